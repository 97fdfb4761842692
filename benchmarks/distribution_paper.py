"""Table 1 of Windle, Polson and Scott (2014) on our samplers, with the default beside it."""

from functools import partial

import numpy as np

from benchmarks.report import machine, print_header, print_row
from benchmarks.timing import best_times
from pglogit import random_polyagamma

SHAPES = (1, 2, 3, 4, 10, 12, 14, 16, 18, 20, 30, 40, 50, 100)
TILTS = (0, 0.1, 0.5, 1, 2, 10)  # of J*(n, z) = 4 PG(n, 2z)
METHODS = {"DV": "devroye", "AL": "alternate", "SP": "saddle", "GA": "gamma", "default": "auto"}
DRAWS = 10_000


def cell(n: int, z: float, rng: np.random.Generator) -> str:
    """The best of the paper's methods and its speed-up over DV; then the default's speed-up."""
    draw = partial(random_polyagamma, n, 2 * z, size=DRAWS, random_state=rng)
    calls = (partial(draw, method=method) for method in METHODS.values())
    times = dict(zip(METHODS, best_times(calls, rounds=3), strict=True))
    default = times.pop("default")
    best = min(times, key=times.__getitem__)
    return f"{best} {times['DV'] / times[best]:.1f} ({times['DV'] / default:.0f})"


def main() -> None:
    rng = np.random.default_rng(2014)
    print(machine())
    print_header(["n", *(f"z = {z}" for z in TILTS)])
    for n in SHAPES:
        print_row([n, *(cell(n, z, rng) for z in TILTS)])


if __name__ == "__main__":
    main()
