"""Structured group effects: one chain of 100 warm-up sweeps and 50 draws, as the levels grow."""

import argparse
import time
import tracemalloc
import warnings
from typing import Any

import numpy as np
import pandas as pd

import pglogit
from benchmarks.report import Table, chosen, machine

KINDS = ("AR1", "BYM2")
WARMUP, DRAWS = 100, 50
SHAPES = ((25, 50), (50, 100), (100, 200))


def simulated(kind: str, n_rows: int, n_columns: int) -> tuple[pd.DataFrame, Any]:
    """One count for each level: a series with a slow wave, or a lattice with hills."""
    rng, level = np.random.default_rng(1), np.arange(n_rows * n_columns)
    if kind == "AR1":
        structure, pattern = pglogit.AR1(), np.sin(level / 7)
    else:
        at = level.reshape(n_rows, n_columns)
        sides = (at[1:], at[:-1]), (at[:, 1:], at[:, :-1])
        structure = pglogit.BYM2(np.vstack([np.c_[a.ravel(), b.ravel()] for a, b in sides]))
        pattern = np.sin(level // n_columns / 6) * np.cos(level % n_columns / 9)
    counts = rng.poisson(5 * np.exp(0.5 * pattern + 0.2 * rng.normal(size=level.size)))
    return pd.DataFrame({"y": counts, "g": level}), structure


def short_fit(frame: pd.DataFrame, structure: Any) -> float:
    """The seconds for one chain."""
    options = {"chains": 1, "warmup": WARMUP, "draws": DRAWS, "random_state": 1, "progress": False}
    with warnings.catch_warnings(action="ignore"):  # it is too short to converge
        start = time.perf_counter()
        pglogit.pg_poisson("y ~ (1 | g)", frame, group_structure={"g": structure}, **options)
        return time.perf_counter() - start


def growth(kinds: list[str]) -> None:
    columns = ["structure", "levels", "seconds", "growth in time", "peak, MB", "growth in memory"]
    table = Table("structures", columns)
    for kind in kinds:
        short_fit(*simulated(kind, 20, 20))  # compiles the kernels
        last = None
        for shape in SHAPES:
            problem = simulated(kind, *shape)
            seconds = short_fit(*problem)
            tracemalloc.start()
            short_fit(*problem)
            memory = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            slower, larger = (seconds / last[0], memory / last[1]) if last else (None, None)
            table.add(kind, len(problem[0]), seconds, slower, memory, larger)
            last = seconds, memory


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="STRUCTURE", help=f"of {', '.join(KINDS)}")
    kinds = chosen(parser, parser.parse_args().kinds, KINDS)
    print(machine())
    growth(kinds)
