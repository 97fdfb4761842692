"""Look for bias in 1e8 default draws, in the moments, the bulk and both tails."""

import sys

import numpy as np
from scipy import stats

from benchmarks.report import print_header, print_row
from pglogit import polyagamma, random_polyagamma

BATCH, BATCHES = 1_000_000, 100
CASES = [(h, z) for h in (1, 2.7) for z in (0, 1.49, 12.1)]  # far from the tables' own tilts too
TAILS = np.array([1e-6, 1e-5, 1e-4, 1e-3])
CHANCES = np.concatenate([TAILS, np.arange(1, 500) / 500, 1 - TAILS[::-1]])


def measure(h: float, z: float, rng: np.random.Generator) -> tuple[list[float], float]:
    """Errors in standard errors (mean, variance, worst of each tail), and the fit's p-value."""
    law, total = polyagamma(h, z), BATCH * BATCHES
    mean, variance, kurtosis = law.stats("mvk")
    edges, below, sums = law.ppf(CHANCES), np.zeros(CHANCES.size), np.zeros(2)
    for _ in range(BATCHES):
        draws = np.sort(random_polyagamma(h, z, size=BATCH, random_state=rng))
        below += np.searchsorted(draws, edges)
        standard = (draws - mean) / np.sqrt(variance)
        sums += standard.sum(), (standard**2 - 1).sum() / np.sqrt(kurtosis + 2)
    errors = (below - total * CHANCES) / np.sqrt(total * CHANCES * (1 - CHANCES))
    tails = (max(part, key=abs) for part in (errors[: TAILS.size], -errors[-TAILS.size :]))
    fit = stats.chisquare(np.diff([0, *below, total]), total * np.diff([0, *CHANCES, 1]))
    return [*sums / np.sqrt(total), *tails], fit.pvalue


def main() -> None:
    rng, biased = np.random.default_rng(2014), False
    print_header(["h", "z", "mean", "variance", "lower tail", "upper tail", "p of χ²"])
    for h, z in CASES:
        errors, p = measure(h, z, rng)
        print_row([h, z, *(f"{error:+.1f}" for error in errors), f"{p:.2f}"])
        biased |= max(map(abs, errors)) > 4.5 or p < 1e-4
    sys.exit("The draws are biased." if biased else None)


if __name__ == "__main__":
    main()
