"""A small part of the sweep: whole fits of random models put the truth at a uniform rank."""

from benchmarks import sweep
from benchmarks.sweep_models import REGIMES

SMALL = {name: each._replace(n_rows=60, n_levels=6) for name, each in REGIMES.items()}
SMALL = {name: each for name, each in SMALL.items() if each.n_categories < 5 and "tall" not in name}


def outcomes(count, **options):
    return [sweep.run(seed, SMALL, chains=1, draws=200, **options) for seed in range(count)]


def test_the_ranks_of_the_truth_are_uniform():
    found = outcomes(50)
    # A wide prior on a calendar year can give data so extreme that the fit is refused.
    assert all("ill-conditioned" in each.faults[0] for each in found if not each.ranks)
    assert sum(bool(each.ranks) for each in found) >= 45
    assert sweep.uniformity(found).keys() >= {"beta", "sd", "corr", "u", "r", "rho", "smooth"}
    assert sweep.least_p_value(found) > sweep.LEVEL


def test_overconfident_fits_are_caught():
    assert sweep.least_p_value(outcomes(16, weight=9.0)) < sweep.LEVEL
