"""The benchmarks' judgements can fail, and their scripts keep up with the package."""

import numpy as np
import pytest

from benchmarks import efficiency, regression


@pytest.fixture
def draws():
    rng = np.random.default_rng(1)
    return {("beta", name): rng.normal(size=(4, 1000)) for name in ("Intercept", "x0", "x1", "x2")}


def test_the_worst_parameter_sets_the_effective_size(draws):
    assert efficiency.worst_ess(draws) > 3000
    draws["beta", "x1"] = np.repeat(draws["beta", "x1"][:, :100], 10, axis=1)
    assert 250 < efficiency.worst_ess(draws) < 550


def test_a_shifted_mean_is_a_disagreement(draws):
    others = dict(zip(draws, reversed(draws.values()), strict=True))
    assert efficiency.compare_means(draws, others)[1]
    others["beta", "x2"] = others["beta", "x2"] + 0.2
    assert not efficiency.compare_means(draws, others)[1]


def test_signals_and_nulls_are_counted_apart(draws):
    for name in ("Intercept", "x0", "x2"):
        draws["beta", name] -= 3
    assert efficiency.selected(draws, signals=2) == {"signals_found": 1, "nulls_found": 1}


@pytest.mark.parametrize(("case", "parameters"), [("seatbelts", 4), ("beps", 14), ("cbpp", 5)])
def test_a_case_gives_every_parameter(case, parameters):
    problem = regression.CASES[case]
    posterior = regression.fit(problem, problem.frame(), "auto", regression.DRAWS, seed=1)
    assert len(efficiency.scalar_draws(posterior)) == parameters
