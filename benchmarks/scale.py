"""Time and memory on large data, on one machine.

A sweep's time is the difference between two fits that share a seed and differ only in length, so
it leaves out the set-up and the warm-up.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import footprint
from benchmarks.large_fits import formula_of, tall_frame, timed_fit
from benchmarks.report import machine, print_header, print_row

FEW_DRAWS, WARMUP = 4, 10
LONG_RUN = 3000  # sweeps enough to outweigh the noise in the time of a whole warm-up


def sweep_seconds(formula: str, frame: pd.DataFrame, **options: Any) -> float:
    options = {"chains": 1, "n_jobs": 1, **options}
    timed_fit(formula, frame[:20_000], draws=FEW_DRAWS, **options)  # compiles the kernels
    short, _ = timed_fit(formula, frame, draws=FEW_DRAWS, **options)
    long, _ = timed_fit(formula, frame, draws=FEW_DRAWS + LONG_RUN, **options)
    return (long - short) / LONG_RUN


def linear(size: float) -> None:
    """A default fit on all cores, with 20 columns, as the rows grow tenfold."""
    print_header(["rows", "fit, s", "growth"])
    last, small = None, tall_frame(50_000, 20)
    timed_fit(formula_of(small), small)  # compiles the kernels
    for rows in (1e5, 1e6, 1e7):
        frame = tall_frame(int(rows * size), 20)
        seconds, _ = timed_fit(formula_of(frame), frame)
        print_row([len(frame), seconds, last and seconds / last])
        last = seconds


def threads(size: float) -> None:
    """One chain of 60 draws, with 20 columns, on one thread and on two."""
    frame = tall_frame(int(1e6 * size), 20)
    print_header(["rows", "sampler", "1 thread, s", "2 threads, s", "speed-up", "same draws"])
    for sampler in ("auto", "gibbs"):
        options = {"sampler": sampler, "chains": 1, "warmup": WARMUP, "draws": 60}
        timed_fit(formula_of(frame), frame[:50_000], **options)
        (one, first), (two, second) = (
            timed_fit(formula_of(frame), frame, n_jobs=n_jobs, **options) for n_jobs in (1, 2)
        )
        same = "yes" if np.array_equal(first, second) else "NO"
        print_row([len(frame), sampler, one, two, one / two, same])


def levels(size: float) -> None:
    """A plain sweep on one thread, without and with a factor with a level for every ten rows."""
    rows = int(1e5 * size)
    print_header(["rows", "levels", "columns", "without, ms", "with, ms", "ratio"])
    for columns in (5, 20):
        frame, rng = tall_frame(rows, columns), np.random.default_rng(2)
        frame["g"] = rng.permutation(rows) // 10
        eta = 0.5 * frame["x0"] - 1 + rng.normal(0, 0.7, rows)[frame["g"]]
        frame["y"] = (rng.logistic(size=rows) < eta).astype(int)
        without, grouped = (
            sweep_seconds(formula, frame, sampler="gibbs")
            for formula in (formula_of(frame), formula_of(frame) + " + (1 | g)")
        )
        times = [1e3 * without, 1e3 * grouped, grouped / without]
        print_row([rows, frame["g"].nunique(), columns, *times])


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
