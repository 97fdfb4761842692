"""Time and memory on large data, on one machine."""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import footprint
from benchmarks.efficiency import scalar_draws, worst_ess
from benchmarks.large_fits import choice_frame, formula_of, grouped_frame, quiet_fit, tall_frame
from benchmarks.processes import MEGABYTE, in_new_process, once, warm
from benchmarks.report import Table, chosen, machine

SHORT_GIBBS = {"sampler": "gibbs", "chains": 1, "warmup": 10}
FEW_DRAWS, MORE_SWEEPS, SOME_DRAWS = 4, 400, 250


def least_ess(fit: Any) -> float:
    return worst_ess(scalar_draws(fit.idata_.posterior))


def linear(size: float) -> None:
    """A default fit on all cores, with 20 columns, as the rows grow tenfold."""
    table, last = Table("scale_linear", ["rows", "fit, s", "growth", "ESS"]), None
    for rows in (1e5, 1e6, 1e7):
        frame = tall_frame(int(rows * size), 20)
        fit, seconds, _ = warm(partial(quiet_fit, formula_of(frame), frame))
        table.add(len(frame), seconds, last and seconds / last, least_ess(fit))
        last = seconds


def threads(size: float) -> None:
    """A fit with 20 columns, on one thread and on two."""
    frame = tall_frame(int(1e6 * size), 20)
    columns = ["rows", "fit", "1 thread, s", "2 threads, s", "speed-up", "same draws"]
    table = Table("scale_threads", columns)
    fits = {"default": {}, "plain Gibbs, one chain of 40 sweeps": SHORT_GIBBS | {"draws": 30}}
    for name, options in fits.items():
        fit = partial(quiet_fit, formula_of(frame), frame, **options)
        two, one = warm(partial(fit, n_jobs=2)), once(partial(fit, n_jobs=1))
        same = np.array_equal(*(run.result.idata_.posterior["beta"] for run in (one, two)))
        times = one.seconds, two.seconds, one.seconds / two.seconds
        table.add(len(frame), name, *times, "yes" if same else "NO")


def sweep_seconds(formula: str, frame: pd.DataFrame) -> float:
    """The difference between two fits that differ only in length, which leaves out the set-up."""
    fit = partial(quiet_fit, formula, frame, n_jobs=1, **SHORT_GIBBS)
    short = warm(partial(fit, draws=FEW_DRAWS)).seconds
    return (once(partial(fit, draws=FEW_DRAWS + MORE_SWEEPS)).seconds - short) / MORE_SWEEPS


def levels(size: float) -> None:
    """A plain sweep on one thread, without and with a factor with a level for every ten rows."""
    table = Table("scale_levels", ["rows", "levels", "columns", "without, ms", "with, ms", "ratio"])
    for columns in (5, 20):
        frame = grouped_frame(int(1e5 * size), columns, g=10)
        without, grouped = (1e3 * sweep_seconds(formula_of(frame, *g), frame) for g in ([], ["g"]))
        table.add(len(frame), frame["g"].nunique(), columns, without, grouped, grouped / without)


def crossed_fit(rows: int) -> list[float]:
    frame = grouped_frame(rows, 2, a=20, b=20)
    formula = formula_of(frame, "a", "b")
    fit, seconds, megabytes = warm(partial(quiet_fit, formula, frame, draws=SOME_DRAWS))
    kept = fit.idata_.posterior.nbytes / MEGABYTE
    return [frame["a"].nunique(), seconds, megabytes, kept, least_ess(fit)]


def crossed(size: float) -> None:
    """Two crossed factors, each with a level for every 20 rows: 4 chains of 250 draws."""
    columns = ["rows", "levels of each", "fit, s", "peak growth, MB", "kept draws, MB", "ESS"]
    table, last = Table("scale_crossed", [*columns, "growth in time", "growth in memory"]), None
    for rows in (int(1e5 * size), int(1e6 * size)):
        _, seconds, megabytes, *_ = figures = in_new_process(crossed_fit, rows)
        growths = (seconds / last[0], megabytes / last[1]) if last else (None, None)
        table.add(rows, *figures, *growths)
        last = seconds, megabytes


def categories(size: float) -> None:
    """A multinomial with 5 columns, without and with 50 groups: 4 chains of 250 draws."""
    table = Table("scale_categories", ["rows", "groups", "categories", "fit, s", "growth", "ESS"])
    for factors in ([], ["g"]):
        last = None
        for count in (10, 20, 40):
            frame = choice_frame(int(3000 * size), 5, count, levels=50)
            problem = formula_of(frame, *factors), frame, "multinomial"
            fit, seconds, _ = warm(partial(quiet_fit, *problem, draws=SOME_DRAWS))
            figures = seconds, last and seconds / last, least_ess(fit)
            table.add(len(frame), 50 * len(factors), frame["y"].nunique(), *figures)
            last = seconds


PARTS = {
    "linear": linear,
    "threads": threads,
    "levels": levels,
    "crossed": crossed,
    "categories": categories,
    "memory": footprint.memory,
    "sparse": footprint.sparse_rows,
    "refusals": footprint.refusals,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--size", type=float, default=1.0, help="a factor on the numbers of rows")
    arguments = parser.parse_args()
    parts = chosen(parser, arguments.parts, list(PARTS))
    print(machine())
    for part in parts:
        print(f"\n{PARTS[part].__doc__}")
        PARTS[part](arguments.size)
