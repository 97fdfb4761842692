"""Plot each case's effective draws a second, as a multiple of nutpie's, from a stored run."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.regression import RESULTS, stored_records
from benchmarks.report import Record

SUFFIX = {"groups": " (group effects)", "structures": " (structured effects)"}
SUFFIX["fields"] = SUFFIX["structures"]
BLUE, GREY = "#1f5fa8", "#8c8c8c"


def plot(records: list[Record]) -> Figure:
    records = sorted(records, key=lambda record: record["ratio"])
    figure = Figure(figsize=(7, 1.3 + 0.22 * len(records)), layout="constrained")
    axes = figure.subplots()
    names = [record["case"] + SUFFIX.get(record["kind"], "") for record in records]
    ratios = [record["ratio"] for record in records]
    axes.hlines(names, 1, ratios, color=BLUE, linewidth=1)
    axes.plot(ratios, names, "o", color=BLUE, label="pglogit")
    for name, ratio in zip(names, ratios, strict=True):
        label = f"{ratio:.0f}×" if ratio >= 10 else f"{ratio:.1f}×"
        axes.annotate(label, (ratio, name), (7, 0), textcoords="offset points", va="center")
    plain = {
        name: record["gibbs"]["ess_per_second"] / record["nutpie"]["ess_per_second"]
        for name, record in zip(names, records, strict=True)
        if "gibbs" in record
    }
    if plain:
        axes.plot(list(plain.values()), list(plain), "x", color=GREY, label='sampler="gibbs"')
    axes.axvline(1, color="black", linewidth=1, label="nutpie")
    axes.set(xscale="log", xlabel="worst effective sample size a second, relative to nutpie")
    axes.margins(x=0.1, y=0.7 / len(records))
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=RESULTS)
    parser.add_argument("--image", type=Path, default=Path("docs/speed.png"))
    arguments = parser.parse_args()
    plot(stored_records(arguments.results)).savefig(arguments.image, dpi=130)
