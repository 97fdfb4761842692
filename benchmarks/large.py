"""A whole posterior, at our defaults, against the time that other tools take for a point estimate.

Each fit has a new process, and is timed with its code compiled and loaded. Memory is the peak
beyond the frame. ESS and R-hat are the worst over all parameters but group effects.
"""

import argparse
import sys
from pathlib import Path
from statistics import geometric_mean

from benchmarks.efficiency import widest_gap, worst_ess, worst_rhat
from benchmarks.large_cases import LARGE_CASES
from benchmarks.large_peers import PEERS, by_pglogit, misses
from benchmarks.processes import in_new_process
from benchmarks.report import (
    BUILD,
    Record,
    append_record,
    chosen,
    machine,
    print_header,
    print_row,
    read_records,
)

ROOT, DRAWS = Path(__file__).resolve().parents[1], 1000
KINDS = {name: case.kind for name, case in LARGE_CASES.items()}
COLUMNS = [
    *("case", "rows", "pglogit s", "MB", "warned", "ESS", "R-hat"),
    *("peer", "peer s", "peer MB", "pglogit s / peer s"),
]


def run_case(name: str, arguments: argparse.Namespace) -> Record:
    record, draws = in_new_process(by_pglogit, name, ROOT, arguments.draws)
    record |= {"case": name, "ess": worst_ess(draws), "rhat": worst_rhat(draws), "peers": {}}
    for peer in LARGE_CASES[name].peers:
        if peer not in arguments.skip:
            about, estimates = in_new_process(PEERS[peer], name)
            record["peers"][peer] = about | {"misses": misses(draws, estimates)}
    if arguments.checkout:
        length = arguments.checkout_draws or arguments.draws
        about, theirs = in_new_process(by_pglogit, name, arguments.checkout.resolve(), length)
        gaps = {moment: widest_gap(draws, theirs, moment) for moment in ("mean", "sd")}
        about |= {"gaps": gaps, "ess": worst_ess(theirs), "rhat": worst_rhat(theirs)}
        record["peers"][f"{arguments.checkout.resolve().name}, {length} draws"] = about
    return record | {"machine": machine()}


def print_case(record: Record) -> None:
    warned = ", ".join(sorted({text.split(":")[0] for text in record["warnings"]})) or "no"
    ours = [record[key] for key in ("case", "rows", "seconds", "megabytes")]
    ours += [warned, record["ess"], f"{record['rhat']:.3f}"]
    if not record["peers"]:
        print_row([*ours, None, None, None, None])
    for peer, theirs in record["peers"].items():
        ratio = record["seconds"] / theirs["seconds"]
        print_row([*ours, peer, theirs["seconds"], theirs.get("megabytes"), ratio])
        ours = [None] * len(ours)


def pairs(records: list[Record], having: str) -> list[tuple[Record, str, Record]]:
    """Give our record, the peer's name and its record, for each peer with such a figure."""
    every = [(ours, *peer) for ours in records for peer in ours["peers"].items()]
    return [pair for pair in every if having in pair[2]]


def print_conclusions(records: list[Record]) -> None:
    print()
    ratios: dict[str, dict[str, float]] = {}
    for ours, peer, theirs in pairs(records, "seconds"):
        if "threads" in theirs:
            peer = f"{peer} {theirs['version']} (threads: {theirs['threads']:.0f})"
        peer += f", {KINDS[ours['case']]}"
        ratios.setdefault(peer, {})[ours["case"]] = ours["seconds"] / theirs["seconds"]
    for peer, each in ratios.items():
        worst = max(each, key=each.__getitem__)
        print(
            f"- Our time over that of {peer}: {geometric_mean(each.values()):.3g} in geometric "
            f"mean ({len(each)} run), and at most {each[worst]:.3g}, on {worst}."
        )
    for ours, peer, theirs in pairs(records, "converged"):
        if not theirs["converged"]:
            print(f"- {ours['case']}: {peer} did not converge.")
    for record in records:
        for text in record["warnings"]:
            print(f"- {record['case']}: {' '.join(text.split())}")


def print_misses(records: list[Record]) -> None:
    if not (estimated := pairs(records, "misses")):
        return
    print("\nEach scale and r, and the coefficient that lies farthest from the posterior mean:")
    print_header(["case", "peer", "parameter", "estimate", "posterior mean", "sd", "miss, in sds"])
    for ours, peer, theirs in estimated:
        ranked = sorted(theirs["misses"], key=lambda each: -abs(each["miss"]))
        farthest = next(each for each in ranked if each["name"][0] == "beta")
        for each in [each for each in ranked if each["name"][0] != "beta"] + [farthest]:
            figures = (each[key] for key in ("estimate", "mean", "sd", "miss"))
            print_row([ours["case"], peer, " ".join(each["name"]), *figures])


def print_gaps(records: list[Record]) -> bool:
    """Say whether chance covers them all."""
    if compared := pairs(records, "gaps"):
        print("\nThe widest gaps from the other checkout's posterior, in Monte Carlo errors:")
        print_header(["case", "checkout", "its ESS", "its R-hat", "means", "sds", "within chance"])
    agreements = []
    for ours, peer, theirs in compared:
        gaps, covered = zip(*theirs["gaps"].values(), strict=True)
        agreements.append(all(covered))
        mixing = theirs["ess"], f"{theirs['rhat']:.3f}"
        print_row([ours["case"], peer, *mixing, *gaps, "yes" if all(covered) else "NO"])
    return all(agreements)


def stored_records(path: Path, names: list[str], draws: int) -> list[Record]:
    """Read each case's latest run of that length, with the latest run of each of its peers."""
    latest: dict[str, Record] = {}
    for run in read_records(path):
        if run["draws"] == draws:
            earlier = latest.get(run["case"], {}).get("peers", {})
            latest[run["case"]] = run | {"peers": earlier | run["peers"]}
    return [latest[name] for name in names if name in latest]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    names = ", ".join([*KINDS, *dict.fromkeys(KINDS.values())])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"a case or a kind: {names}")
    parser.add_argument("--skip", action="append", default=[], choices=PEERS)
    parser.add_argument("--checkout", type=Path, help="another copy of the repository, as a peer")
    parser.add_argument("--checkout-draws", type=int, help="fewer, for that copy alone")
    parser.add_argument("--draws", type=int, default=DRAWS, help="fewer, to try the script")
    parser.add_argument("--results", type=Path, default=BUILD / "large.jsonl", help="to append to")
    parser.add_argument("--stored", action="store_true", help="print that file; run nothing")
    arguments = parser.parse_args()
    arguments.cases = chosen(parser, arguments.cases, KINDS)
    if arguments.checkout and not (arguments.checkout / "pglogit" / "__init__.py").exists():
        parser.error(f"{arguments.checkout} holds no package pglogit")
    return arguments


def main() -> int:
    arguments, records = parse_arguments(), []
    print_header(COLUMNS)
    if arguments.stored:
        records = stored_records(arguments.results, arguments.cases, arguments.draws)
        for record in records:
            print_case(record)
    else:
        for name in arguments.cases:
            records.append(run_case(name, arguments))
            append_record(arguments.results, records[-1])
            print_case(records[-1])
    print_conclusions(records)
    print_misses(records)
    agrees = print_gaps(records)
    print("", *sorted({record["machine"] for record in records}), sep="\n")
    return int(not agrees)


if __name__ == "__main__":
    sys.exit(main())
