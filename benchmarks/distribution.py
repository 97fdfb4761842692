"""The default sampler against the `polyagamma` package, on one core."""

from concurrent.futures import ThreadPoolExecutor
from statistics import geometric_mean

import numpy as np
import polyagamma

from benchmarks.report import machine, print_header, print_row
from benchmarks.timing import best_times
from pglogit import random_polyagamma

SHAPES = (0.1, 0.5, 1, 2, 2.7, 4, 10, 20, 50)
LARGE_SHAPES = (100, 1000)
FIXED_TILTS = (0.0, 1.5, 10.0)
DRAWS = 100_000
RNG = np.random.default_rng(2014)


def compare(h: float, z: float | np.ndarray, size: int | None = None) -> list[float]:
    """Nanoseconds a draw for us and for the peer, and the ratio."""
    count = size or np.size(z)
    calls = (
        lambda draw=draw: draw(h, z, size=size, random_state=RNG)
        for draw in (random_polyagamma, polyagamma.random_polyagamma)
    )
    ours, theirs = best_times(calls, rounds=9, number=max(1, 3000 // count))
    return [ours / count, theirs / count, theirs / ours]


def varying_tilts() -> None:
    print_header(["h", "pglogit, ns", "`polyagamma`, ns", "ratio"])
    z, ratios = RNG.normal(0, 2, DRAWS), {}
    for h in (*SHAPES, *LARGE_SHAPES):
        *times, ratios[h] = compare(h, z)
        print_row([h, *times, ratios[h]])
    print_row(["geometric mean, h ≤ 50", None, None, geometric_mean(ratios[h] for h in SHAPES)])


def fixed_tilts() -> None:
    print_header(["h", *(f"z = {z:g}" for z in FIXED_TILTS), "scalar call"])
    for h in SHAPES:
        ratios = [compare(h, z, DRAWS)[2] for z in FIXED_TILTS]
        print_row([h, *ratios, min(compare(h, z)[2] for z in FIXED_TILTS)])


def small_calls() -> None:
    print_header(["call at h = 1", "pglogit, ns a draw", "`polyagamma`, ns a draw", "ratio"])
    print_row(["scalar", *compare(1, 1.5)])
    with ThreadPoolExecutor(1) as pool:
        print_row(["scalar, from a second thread", *pool.submit(compare, 1, 1.5).result()])
    for count in (10, 100, 1000):
        print_row([f"{count:,} tilts", *compare(1, RNG.normal(0, 2, count))])


if __name__ == "__main__":
    print(machine("polyagamma"))
    varying_tilts()
    fixed_tilts()
    small_calls()
