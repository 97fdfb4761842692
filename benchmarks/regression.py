"""Effective draws a second, against nutpie on the same posterior.

The figure is the worst bulk or tail ESS over all parameters but group effects, from 4
chains of 1,000 draws on two cores. Our time is the whole pg_* call, with its kernels already
compiled; the peer's leaves out building and compiling its model. Quick cases give the median of
five seeds.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import pandas as pd
import xarray as xr

import pglogit
from benchmarks import cases
from benchmarks.cases import CASES, Case
from benchmarks.efficiency import measure, selected, widest_gap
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

RESULTS = BUILD / "regression.jsonl"
KINDS = {name: case.kind for name, case in CASES.items()}
CORES, DRAWS = 2, 1000
SAMPLERS = ("auto", "gibbs", "nutpie")
COLUMNS = [
    *("case", "rows", "parameters", "pglogit ESS/s", "plain Gibbs ESS/s", "nutpie ESS/s"),
    *("pglogit / nutpie", "pglogit ESS", "pglogit s", "nutpie s", "widest gap in means (MCSE)"),
]


def model_options(case: Case) -> dict[str, Any]:
    options: dict[str, Any] = {"prior": pglogit.Normal(0, case.prior_sd)}
    if case.signals:
        shrinkage = pglogit.Horseshoe(
            expected_nonzero=case.signals, slab_scale=cases.SLAB_SCALE, slab_df=cases.SLAB_DF
        )
        options["prior"] = {"Intercept": options["prior"], "*": shrinkage}
    if case.trials:
        options["trials"] = case.trials
    if case.groups:
        options["group_prior"] = pglogit.HalfNormal(cases.GROUP_SCALE)
    if case.link != "logit":
        options["link"] = case.link
    if case.family == "negbin":
        options["variance"] = case.variance
        options["dispersion_prior"] = pglogit.Gamma(cases.DISPERSION_SHAPE, cases.DISPERSION_RATE)
    if case.family == "ordinal":
        options["cutpoint_prior"] = pglogit.Normal(0, case.prior_sd)
        options["order"] = case.order and list(case.order)
    for part in filter(None, (case.dispersion, case.zero)):
        options[part.option] = part.formula
        options[f"{part.name}_prior"] = pglogit.Normal(0, cases.PART_PRIOR_SD)
    return options


def fit(
    case: Case,
    frame: pd.DataFrame,
    relations: list[pd.DataFrame],
    sampler: str,
    draws: int,
    seed: int,
) -> xr.Dataset:
    options = model_options(case)
    if case.structure:  # built anew, so that whatever it works out is timed
        structure, (*units, key) = (
            getattr(pglogit, case.structure)(*relations),
            case.groups[0].split(":"),
        )
        options["group_structure"] = {case.groups[0]: {key: structure} if units else structure}
    if sampler == "gibbs" and draws < DRAWS:
        options["warmup"] = draws  # it tunes nothing, so a short run reaches all of its kernels
    options |= {"sampler": sampler, "draws": draws, "n_jobs": CORES, "random_state": seed}
    function = getattr(pglogit, f"pg_{case.family}")
    return function(case.formula, frame, progress=False, **options).idata_.posterior


def prepare(case: Case, frame: pd.DataFrame, sampler: str) -> Callable[[int, int], xr.Dataset]:
    """Compile a sampler by a short run, and give it as a function of the draws and the seed."""
    if sampler == "nutpie":
        from benchmarks.peer import Peer  # PyMC need not be installed for the other two

        sample = Peer(case, frame, CORES).sample
    else:
        sample = partial(fit, case, frame, [case.relations()] if case.relations else [], sampler)
    sample(10, 1)  # the first timed seed, so that the same moves are chosen and compiled
    return sample


def run_case(name: str, samplers: list[str], draws: int) -> Record:
    case, kept = CASES[name], {}
    frame = case.frame()
    record: Record = {"case": name, "kind": case.kind, "rows": len(frame), "draws": draws}
    for sampler in samplers:
        start = time.perf_counter()
        sample = prepare(case, frame, sampler)
        record[sampler] = {"preparation_seconds": time.perf_counter() - start}
        figures, kept[sampler] = measure(partial(sample, draws))
        record[sampler] |= figures | (selected(kept[sampler], case.signals) if case.signals else {})
        record["parameters"] = len(kept[sampler])
    if "nutpie" in kept:
        record["ratio"] = record["auto"]["ess_per_second"] / record["nutpie"]["ess_per_second"]
        record["gap"], record["agrees"] = widest_gap(kept["auto"], kept["nutpie"])
    return record


def print_case(record: Record) -> None:
    ours, gibbs, peer = (record.get(sampler, {}) for sampler in SAMPLERS)
    print_row(
        [
            *(record["case"], record["rows"], record["parameters"]),
            *(figures.get("ess_per_second") for figures in (ours, gibbs, peer)),
            *(record.get("ratio"), ours["ess"], ours["seconds"], peer.get("seconds")),
            record.get("gap"),
        ]
    )


def print_conclusions(records: list[Record]) -> None:
    print()
    for kind in dict.fromkeys(record["kind"] for record in records):
        alike = [record for record in records if record["kind"] == kind]
        means = {
            sampler: geometric_mean(record[sampler]["ess_per_second"] for record in alike)
            for sampler in SAMPLERS
            if all(sampler in record for record in alike)
        }
        if means:
            listed = ", ".join(f"{sampler} {mean:,.1f}" for sampler, mean in means.items())
            print(f"- Geometric mean of ESS/s ({kind}, {len(alike)} run): {listed}.")
        if "nutpie" in means:
            least = min(record["ratio"] for record in alike)
            print(f"  That is {means['auto'] / means['nutpie']:.1f}x nutpie; least {least:.1f}x.")
    for record in records:
        for remark in remarks(record):
            print(f"- {record['case']}: {remark}.")


def remarks(record: Record) -> list[str]:
    found = [] if record.get("agrees", True) else ["OUR MEANS AND THE PEER'S DISAGREE"]
    for sampler in SAMPLERS:
        figures = record.get(sampler, {})
        if figures.get("rhat", 1) > 1.02:
            found.append(f"{sampler} has R-hat {figures['rhat']:.2f}")
        if figures.get("divergences"):
            found.append(f"{sampler} has {figures['divergences']} divergences")
        if "signals_found" in figures:
            found.append(
                f"{sampler}'s 95% intervals leave out zero for {figures['signals_found']} of the "
                f"{CASES[record['case']].signals} signals and {figures['nulls_found']} null slopes"
            )
    return found


def stored_records(path: Path) -> list[Record]:
    """Read each case's latest full-length run against the peer."""
    records = read_records(path)
    latest = {run["case"]: run for run in records if "nutpie" in run and run["draws"] == DRAWS}
    if not latest:
        sys.exit(f"{path} holds no full-length run against the peer")
    return [latest[name] for name in CASES if name in latest]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    names = ", ".join([*CASES, *dict.fromkeys(KINDS.values())])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"a case or a kind: {names}")
    parser.add_argument("--gibbs", action="store_true", help="run plain Gibbs too")
    parser.add_argument("--alone", action="store_true", help="leave nutpie out")
    parser.add_argument("--draws", type=int, default=DRAWS, help="fewer, to try the script")
    parser.add_argument("--results", type=Path, default=RESULTS, help="the file to append to")
    parser.add_argument("--stored", action="store_true", help="print that file; run nothing")
    arguments = parser.parse_args()
    arguments.cases = chosen(parser, arguments.cases, KINDS)
    return arguments


def main() -> int:
    arguments = parse_arguments()
    warnings.simplefilter("ignore")  # poor mixing is a finding here, and `remarks` reports it
    print_header(COLUMNS)
    records = []
    if arguments.stored:
        records = stored_records(arguments.results)
        for record in records:
            print_case(record)
    else:
        samplers = ["auto"] + ["gibbs"] * arguments.gibbs + ["nutpie"] * (not arguments.alone)
        where = machine("nutpie", "pymc") if "nutpie" in samplers else machine()
        for name in arguments.cases:
            records.append(run_case(name, samplers, arguments.draws) | {"machine": where})
            append_record(arguments.results, records[-1])
            print_case(records[-1])
    print_conclusions(records)
    print("", *sorted({record["machine"] for record in records}), sep="\n")
    return int(not all(record.get("agrees", True) for record in records))


if __name__ == "__main__":
    sys.exit(main())
