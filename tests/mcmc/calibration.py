"""Simulation-based calibration (Talts and others 2018) of whole runs, warm-up and all.

The long form: python -m tests.mcmc.calibration 5000
"""

import sys
from dataclasses import replace

import numpy as np
from scipy import stats

from pglogit.families import Multinomial, NegBinomial
from pglogit.mcmc import draw_prior
from pglogit.priors import Gamma, HalfNormal, Normal, PriorChoice
from tests.mcmc.harness import Problem, intercepts
from tests.mcmc.simulation import flatten, respond

N_DRAWS, N_BINS, LEVEL = 39, 10, 1e-3
_X = np.c_[np.ones(40), np.random.default_rng(0).normal(size=(40, 2))]
_PRIOR = Normal([-1.0, 0.0, 0.0], [1.5, 1.0, 1.0])
_BASE = Problem(_X, np.ones(40), choice=PriorChoice(_PRIOR))
PROBLEMS = {
    "binomial": replace(_BASE, trials=np.arange(40) % 3 + 1),
    "negative binomial": replace(
        _BASE,
        family=NegBinomial(),
        choice=PriorChoice(_PRIOR, Gamma(2, 1)),
        offset=np.full(40, 2.0),
    ),
    "multinomial": replace(_BASE, family=Multinomial(3)),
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
        true = draw_prior(priors, problem.structure, problem.family, rng, 1)
        eta = problem.matrix @ true.beta[0, 0].T
        for (codes, _, _), group in zip(problem.groups, true.groups, strict=True):
            eta += group.effects[0, 0, codes]
        response = respond(rng, problem, eta, true.own["r"][0, 0] if true.own else None)
        fit = replace(problem, response=response, choice=choice)
        draws = fit.sample(chains=1, draws=N_DRAWS, thin=5, random_state=rng).parameters
        both = [np.c_[flatten(p), (p.beta[0] ** 2).sum(axis=(1, 2))] for p in (draws, true)]
        found.append((both[0] < both[1]).sum(axis=0))
    return np.array(found)


def uniformity(found):
    """The least p-value of a chi-squared test over the parameters, times their number."""
    counts = [np.bincount(each * N_BINS // (N_DRAWS + 1), minlength=N_BINS) for each in found.T]
    return min(stats.chisquare(counts, axis=1).pvalue.min() * len(counts), 1.0)


if __name__ == "__main__":
    values = {name: uniformity(ranks(each, int(sys.argv[1]))) for name, each in PROBLEMS.items()}
    for name, value in values.items():
        print(f"{name:18} p = {value:.3f}")
    sys.exit(int(min(values.values()) < LEVEL))
