"""Simulation-based calibration (Talts and others 2018) of whole runs, warm-up and all.

Unlike the sweep, it repeats a few small models many times, on responses that NumPy simulates.
"""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from pglogit.families import (
    BetaBinomial,
    Binomial,
    DispersedNegBinomial,
    Hurdle,
    Multinomial,
    NegBinomial,
    Ordinal,
    PoissonLaw,
    ScaledOrdinal,
    ZeroInflated,
)
from pglogit.mcmc import draw_prior
from pglogit.priors import Gamma, HalfNormal, Normal, PriorChoice
from pglogit.priors.outline import SmoothShape
from pglogit.priors.structures.field import Field
from pglogit.priors.structures.walk import Walk
from tests.mcmc.harness import Problem, intercepts
from tests.mcmc.simulation import flatten, linear_predictors, respond

N_DRAWS, N_BINS, LEVEL = 39, 10, 1e-3
_X = np.c_[np.ones(40), np.random.default_rng(0).normal(size=(40, 2))]
_PRIOR = Normal([-1.0, 0.0, 0.0], [1.5, 1.0, 1.0])
_ZERO_PRIOR = {"zero": Normal([-1.0, 0.0], 1.0)}
_BASE = Problem(_X, np.ones(40), choice=PriorChoice(_PRIOR))
_LEVELS = np.arange(8)
_DISPERSED = replace(
    _BASE,
    choice=PriorChoice(_PRIOR, more={"dispersion": Normal([1.0, 0.0], [1.0, 0.5])}),
    dispersion=Problem(_X[:, :2], None),
)
_PENALTIES = ("x", (1.0, 0.0, 4.0, 1.0)), ("z", (0.0, 1.0, 1.0, 9.0))
_BENDS = np.random.default_rng(1).normal(size=(40, 4))
_SMOOTH = PriorChoice(Normal(), smooth_prior=HalfNormal(1))


@dataclass(frozen=True)
class Penalised(Problem):
    """Its groups are the bends of shared smooths, and all its smooths have these penalties."""

    penalties: tuple = ()

    @property
    def outline(self):
        plain = super().outline
        groups = tuple(
            replace(group, smooth=SmoothShape(group.name, range(4), self.penalties))
            for group in plain.groups
        )
        smooths = tuple(each._replace(penalties=self.penalties) for each in plain.smooths)
        return replace(plain, groups=groups, smooths=smooths)


_SHARED = Penalised(
    _X[:, :1], np.ones(40), choice=_SMOOTH, groups=((np.arange(40) % 3, _BENDS, (0, 1, 2, 3)),)
)
PROBLEMS = {
    "tensor product": Penalised(
        np.c_[_X[:, :1], _BENDS],
        np.ones(40),
        PoissonLaw(),
        _SMOOTH,
        smooths=(range(1, 5),),
        penalties=_PENALTIES,
    ),
    "shared smooth": _SHARED,
    "shared tensor product": replace(_SHARED, trials=np.full(40, 3), penalties=_PENALTIES),
    "binomial": replace(_BASE, trials=np.arange(40) % 3 + 1),
    "negative binomial": replace(
        _BASE,
        family=NegBinomial(),
        choice=PriorChoice(_PRIOR, Gamma(2, 1)),
        offset=np.full(40, 2.0),
    ),
    "multinomial": replace(_BASE, family=Multinomial(3)),
    "ordinal": replace(
        _BASE, family=Ordinal(4), choice=PriorChoice(Normal(), cutpoint_prior=Normal(0, 1.5))
    ),
    "poisson": replace(_BASE, family=PoissonLaw(), offset=np.full(40, 1.0)),
    "zero-inflated": replace(
        _BASE,
        family=ZeroInflated(NegBinomial()),
        choice=PriorChoice(_PRIOR, Gamma(4, 2), more=_ZERO_PRIOR),
        offset=np.full(40, 2.0),
        zero=Problem(_X[:, :2], None),
    ),
    "hurdle": replace(
        _BASE,
        family=Hurdle(PoissonLaw()),
        choice=PriorChoice(_PRIOR, more=_ZERO_PRIOR),
        offset=np.full(40, 2.0),
        zero=Problem(_X[:, :2], None),
    ),
    "probit": replace(_BASE, family=Binomial("probit")),
    "beta-binomial": replace(
        _DISPERSED, family=BetaBinomial("cloglog"), trials=np.arange(40) % 9 + 1
    ),
    "linear variance": replace(
        _DISPERSED, family=DispersedNegBinomial(variance="linear"), offset=np.full(40, 2.0)
    ),
    "scaled ordinal": replace(
        _BASE,
        family=ScaledOrdinal(4, "probit"),
        choice=PriorChoice(Normal(), cutpoint_prior=Normal(), more={"dispersion": Normal(0, 0.5)}),
        dispersion=Problem(_X[:, 1:2], None, has_intercept=False),
    ),
    "multinomial groups": replace(
        _BASE,
        family=Multinomial(3),
        groups=(intercepts(np.arange(40) % 5),),
        choice=PriorChoice(_PRIOR, group_prior=HalfNormal(1)),
    ),
    "a field and walks": replace(
        _BASE,
        family=PoissonLaw(),
        offset=np.full(40, 1.0),
        groups=(
            (*intercepts(np.arange(40) % 8), Field(_X[:8, 1:], _LEVELS, 0 * _LEVELS, 1.5, 1.0)),
            (*intercepts(np.arange(40) // 5), Walk(_LEVELS.reshape(2, 4), 2)),
        ),
        choice=PriorChoice(_PRIOR, group_prior=HalfNormal(0.5)),
    ),
    "group effects": replace(
        _BASE,
        groups=(intercepts(np.arange(40) % 5),),
        choice=PriorChoice(_PRIOR, group_prior=HalfNormal(1)),
    ),
}


def ranks(problem, n_replications, fitted_prior=None):
    """The rank of each true parameter, and of the squared length of β, among thinned draws."""
    rng, priors = np.random.default_rng(2), problem.model().priors
    choice = replace(problem.choice, prior=fitted_prior or problem.choice.prior)
    found = []
    for _ in range(n_replications):
        true = draw_prior(priors, problem.outline, problem.family, rng, 1)
        auxiliary = next((each[0, 0] for each in true.auxiliary.values()), None)
        response = respond(rng, problem, linear_predictors(problem, true), auxiliary)
        fit = replace(problem, response=response, choice=choice)
        draws = fit.sample(chains=1, draws=N_DRAWS, thin=5, random_state=rng).parameters
        both = [np.c_[flatten(p), (p.beta[0] ** 2).sum(axis=(1, 2))] for p in (draws, true)]
        found.append((both[0] < both[1]).sum(axis=0))
    return np.array(found)


def uniformity(found):
    """The least p-value of a chi-squared test over the parameters, times their number."""
    counts = [np.bincount(each * N_BINS // (N_DRAWS + 1), minlength=N_BINS) for each in found.T]
    return min(stats.chisquare(counts, axis=1).pvalue.min() * len(counts), 1.0)


@pytest.mark.parametrize("name", PROBLEMS)
def test_ranks_are_uniform(name):
    assert uniformity(ranks(PROBLEMS[name], 200)) > LEVEL


def test_a_wrong_prior_is_caught():
    assert uniformity(ranks(PROBLEMS["binomial"], 200, Normal(0, 0.5))) < LEVEL
