"""The defaults mix where the plain cycle crawls, and name what the data leave undecided."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import expit

from pglogit import pg_negbin
from pglogit.families import Multinomial, NegBinomial
from pglogit.priors import Horseshoe, Normal, PriorChoice
from pglogit.results.posterior.diagnostics import diagnose
from tests.mcmc.harness import LIMIT, Problem, intercepts, mean_and_error
from tests.mcmc.simulation import flatten, respond


def simulated(rows, slopes, intercept, family=None, r=None, group=None, **parts):
    rng = np.random.default_rng(0)
    problem = Problem(np.c_[np.ones(rows), rng.normal(size=(rows, len(slopes)))], None, **parts)
    problem = replace(problem, family=family or problem.family)
    eta = (problem.matrix[:, 1:] @ slopes)[:, None] + intercept
    if group:
        codes = np.arange(rows) % group[0]
        eta += rng.normal(0, group[1], (group[0], 1))[codes]
        problem = replace(problem, groups=(intercepts(codes),))
    return replace(problem, response=respond(rng, problem, eta, r))


def empty_levels():
    levels = np.arange(400) % 20
    dummies = np.c_[np.ones(400), levels[:, None] == np.arange(1, 20)]
    return Problem(dummies, (np.arange(400) < 60) & (levels < 12))


HARD = {
    "rare events": simulated(4000, [0.8, 0.0], -6.5),
    "large trials": simulated(30, [1.0], -8, trials=np.full(30, 10**7)),
    "separation": simulated(200, [500.0, 300.0], 0, choice=PriorChoice(Normal(0, 20))),
    "levels without events": empty_levels(),
    "100 weak coefficients": simulated(200, np.full(100, 0.1), 0),
    "large counts": simulated(200, [0.5], 9, NegBinomial(), 20),
    "near-Poisson counts": simulated(200, [0.5], 4, NegBinomial(), 1e9),
    "r below 1": simulated(300, [0.5], 5, NegBinomial(), 0.1),
    "rare categories": simulated(500, [0.5], np.array([-5, 1, -4]), Multinomial(4)),
    "a scale near 0": simulated(500, [0.5], 0, group=(25, 0.0)),
    "large groups": simulated(40, [0.5], -5, group=(8, 1.0), trials=np.full(40, 10**5)),
    "groups of Poisson counts": simulated(300, [0.5], 12, NegBinomial(), 1e15, group=(10, 2.0)),
    "groups of large counts": simulated(200, [0.5], 7, NegBinomial(), 2, group=(20, 1.0)),
}


def worst_ess_and_r_hat(run):
    found = diagnose(flatten(run.parameters).reshape(4, 1000, -1))
    return min(found.ess_bulk.min(), found.ess_tail.min()), found.r_hat.max()


@pytest.mark.parametrize("name", HARD)
def test_the_defaults_mix(name):
    ess, r_hat = worst_ess_and_r_hat(HARD[name].sample())
    assert ess > 800
    assert r_hat < 1.01


def test_the_plain_cycle_does_not():
    run = HARD["rare events"].sample(sampler="gibbs")
    assert run.moves == "gibbs"
    assert worst_ess_and_r_hat(run)[0] < 200


def test_scale_moves_are_tuned_in_any_unit():
    plain = simulated(400, [0.5], 0)
    for unit in (1e-4, 1e4):
        slopes = np.arange(400) % 20, unit * plain.matrix[:, 1:], (0,)
        stats = replace(plain, groups=(slopes,)).sample(draws=200).stats
        assert 0.2 < stats["acceptance_collapsed_scales"].mean() < 0.5


def test_an_exposure_that_lacks_its_logarithm_is_pointed_out():
    frame = pd.DataFrame({"y": [1, 4, 9, 30], "months": [10, 50, 100, 300]})
    with pytest.warns(UserWarning, match=r"offset\(log\(exposure"):
        pg_negbin("y ~ offset(months)", frame, random_state=0)
    pg_negbin("y ~ offset(log(months))", frame, random_state=0)


def test_the_horseshoe_finds_signals_among_more_columns_than_rows():
    problem = simulated(100, np.r_[3.0, -3.0, np.zeros(198)], 0, choice=PriorChoice(Horseshoe()))
    run = problem.sample(chains=2, draws=200)
    assert "wide_gibbs" in run.moves
    low, high = np.quantile(flatten(run.parameters)[:, 1:], [0.025, 0.975], axis=0)
    assert np.flatnonzero(low * high > 0).tolist() == [0, 1]


def test_columns_near_1e9_under_a_prior_on_the_raw_intercept():
    """That prior pins β₁ + β₂ at 0, and leaves η at the origin 1e9 free."""
    near = simulated(300, [1.0, -1.0], 0.5, choice=PriorChoice(Normal(0, 10)))
    far = flatten(
        replace(near, matrix=near.matrix + np.array([0, 1e9, 1e9])).sample(draws=5000).parameters
    )
    mean, error = mean_and_error(np.c_[far[:, 0] + 1e9 * far[:, 1:].sum(axis=1), far[:, 1]])
    a, b = np.meshgrid(np.linspace(-1, 2, 151), np.linspace(-0.5, 2.5, 151))
    eta = a[..., None] + b[..., None] * (near.matrix[:, 1] - near.matrix[:, 2])
    mass = np.exp(np.log(expit((2 * near.response - 1) * eta)).sum(axis=-1) - b**2 / 100)
    exact = np.array([(a * mass).sum(), (b * mass).sum()]) / mass.sum()
    assert np.abs((mean - exact) / error).max() < LIMIT


PLAIN = simulated(300, [1.0, 0.0], 0)
X, Y = PLAIN.matrix, PLAIN.response
FLAG = np.arange(300) < 12
EXTRA = np.c_[X, X[:, 1] - 2 * X[:, 2], np.full(300, 0.1), FLAG, np.zeros(300), ~FLAG]


@pytest.mark.parametrize(
    ("problem", "aliased", "separated"),
    [
        (PLAIN, (), ()),
        (replace(PLAIN, matrix=X * [0, 1, 1], has_intercept=False), (0,), ()),
        (HARD["rare events"], (), ()),
        (replace(PLAIN, matrix=np.c_[X[:, 0], np.exp(4 * X[:, 1])]), (), ()),
        (replace(PLAIN, matrix=EXTRA), (3, 4, 6, 7), ()),
        (replace(PLAIN, matrix=sparse.csr_array(EXTRA)), (3, 4, 6, 7), ()),
        (
            Problem(np.random.default_rng(1).normal(size=(3, 6)), [0, 1, 1], has_intercept=False),
            (3, 4, 5),
            (),
        ),
        (replace(PLAIN, matrix=X[:, :1], response=0 * Y), (), (0,)),
        (replace(PLAIN, matrix=X[:, :2], response=X[:, 1] > 0), (), (1,)),
        (Problem(np.c_[X, FLAG], Y * ~FLAG), (), (3,)),
        (Problem(np.c_[X, FLAG], Y * ~FLAG, weight=np.full(300, 1e-4)), (), (3,)),
        (Problem(np.c_[X, FLAG], (Y + 3) * ~FLAG, NegBinomial(2)), (), (3,)),
        (Problem(np.c_[X, FLAG], np.where(FLAG, Y, np.arange(300) % 3), Multinomial(3)), (), (3,)),
    ],
)
def test_undecided_columns_are_named(problem, aliased, separated):
    run = problem.sample(draws=1, warmup=0, chains=1)
    assert (run.aliased, run.separated) == (aliased, separated)
