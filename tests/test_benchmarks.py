"""The benchmarks' judgements can fail, and their scripts keep up with the package."""

import warnings

import numpy as np
import pytest

from benchmarks import efficiency, large_peers, regression
from benchmarks.large_cases import LARGE_CASES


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
    assert efficiency.widest_gap(draws, others)[1]
    others["beta", "x2"] = others["beta", "x2"] + 0.2
    assert not efficiency.widest_gap(draws, others)[1]


def test_a_wider_posterior_is_a_disagreement_in_sds_alone(draws):
    others = dict(zip(draws, reversed(draws.values()), strict=True))
    assert efficiency.widest_gap(draws, others, "sd")[1]
    others["beta", "x2"] = 1.2 * others["beta", "x2"]
    assert efficiency.widest_gap(draws, others, "mean")[1]
    assert not efficiency.widest_gap(draws, others, "sd")[1]


def test_estimates_named_by_r_meet_their_own_draws():
    spread = np.array([[-2.0, 2.0]])
    ours = [("beta", "Intercept"), ("beta", "C(sex)[T.male]"), ("sd_a:b",), ("sd_a",)]
    theirs = [("beta", "(Intercept)"), ("beta", "C(sex)male"), ("sd_b:a",), ("sd_a",)]
    draws = {name: spread + 2 * number for number, name in enumerate(ours)}
    found = large_peers.misses(draws, dict.fromkeys(theirs, 0.0))
    assert [(each["name"], each["miss"]) for each in found] == [
        (name, -number) for number, name in enumerate(ours)
    ]


def test_a_formula_comes_apart_for_a_peer_that_takes_matrices():
    case = LARGE_CASES["movielens"]
    assert case.fixed_part == "I(rating >= 4) ~ scale(year)"
    assert case.intercept_factors == ["userId", "movieId"]


def test_signals_and_nulls_are_counted_apart(draws):
    for name in ("Intercept", "x0", "x2"):
        draws["beta", name] -= 3
    assert efficiency.selected(draws, signals=2) == {"signals_found": 1, "nulls_found": 1}


@pytest.mark.parametrize(
    ("case", "parameters"),
    [("seatbelts", 4), ("beps", 14), ("cbpp", 5), ("wine", 7), ("sids", 4), ("herds", 6)],
)
def test_a_case_gives_every_parameter(case, parameters):
    problem = regression.CASES[case]
    with warnings.catch_warnings(action="ignore"):  # it is too short to converge
        posterior = regression.prepare(problem, problem.frame(), "auto")(10, 1)
    assert len(efficiency.scalar_draws(posterior)) == parameters
