"""Time and memory on large data, on one machine.

A sweep's time is the difference between two fits that share a seed and differ only in length, so
it leaves out the set-up and the warm-up.
"""

import argparse
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks import footprint
from benchmarks.large_fits import formula_of, tall_frame, timed_fit
from benchmarks.report import machine, print_header, print_row

FEW_DRAWS, WARMUP = 4, 10
LONG_RUN = 3000  # sweeps enough to outweigh the noise in the time of a whole warm-up


class Timing(NamedTuple):
    short_fit: float
    sweep: float
    draws: np.ndarray


def time_sweeps(formula: str, frame: pd.DataFrame, sweeps: int, **options: Any) -> Timing:
    options = {"chains": 1, "warmup": WARMUP, **options}
    timed_fit(formula, frame[:20_000], draws=FEW_DRAWS, **options)  # compiles the kernels
    short, _ = timed_fit(formula, frame, draws=FEW_DRAWS, **options)
    long, draws = timed_fit(formula, frame, draws=FEW_DRAWS + sweeps, **options)
    return Timing(short, (long - short) / sweeps, draws)


def linear(size: float) -> None:
    """One chain on all cores, with 20 columns, as the rows grow tenfold."""
    print_header(
        ["rows", "sweep, ms", "growth", f"fit of {WARMUP + FEW_DRAWS} sweeps, s", "growth"]
    )
    last = None
    for rows, sweeps in ((1e5, 600), (1e6, 100), (1e7, 25)):
        frame = tall_frame(int(rows * size), 20)
        now = time_sweeps(formula_of(frame), frame, sweeps)
        sweep_growth = last and now.sweep / last.sweep
        fit_growth = last and now.short_fit / last.short_fit
        print_row([len(frame), 1e3 * now.sweep, sweep_growth, now.short_fit, fit_growth])
        last = now


def threads(size: float) -> None:
    """One chain, with 20 columns, on one thread and on two."""
    frame = tall_frame(int(1e6 * size), 20)
    print_header(["rows", "sampler", "1 thread, ms", "2 threads, ms", "speed-up", "same draws"])
    for sampler in ("auto", "gibbs"):
        one, two = (
            time_sweeps(formula_of(frame), frame, 60, sampler=sampler, n_jobs=n_jobs)
            for n_jobs in (1, 2)
        )
        same = "yes" if np.array_equal(one.draws, two.draws) else "NO"
        times = [1e3 * one.sweep, 1e3 * two.sweep, one.sweep / two.sweep]
        print_row([len(frame), sampler, *times, same])


def levels(size: float) -> None:
    """A sweep on one thread, without and with a factor that has a level for every ten rows."""
    rows = int(1e5 * size)
    print_header(["rows", "levels", "columns", "sampler", "without, ms", "with, ms", "ratio"])
    for columns in (5, 20):
        frame, rng = tall_frame(rows, columns), np.random.default_rng(2)
        frame["g"] = rng.permutation(rows) // 10
        eta = 0.5 * frame["x0"] - 1 + rng.normal(0, 0.7, rows)[frame["g"]]
        frame["y"] = (rng.logistic(size=rows) < eta).astype(int)
        for sampler in ("auto", "gibbs"):
            without, grouped = (
                time_sweeps(formula, frame, LONG_RUN, sampler=sampler, warmup=None, n_jobs=1).sweep
                for formula in (formula_of(frame), formula_of(frame) + " + (1 | g)")
            )
            times = [1e3 * without, 1e3 * grouped, grouped / without]
            print_row([rows, frame["g"].nunique(), columns, sampler, *times])


PARTS = {
    "linear": linear,
    "threads": threads,
    "levels": levels,
    "memory": footprint.memory,
    "sparse": footprint.sparse_rows,
    "refusals": footprint.refusals,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--size", type=float, default=1.0, help="a factor on the numbers of rows")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is named {', '.join(sorted(unknown))}")
    print(machine())
    for part in arguments.parts or PARTS:
        print(f"\n{PARTS[part].__doc__}")
        PARTS[part](arguments.size)
