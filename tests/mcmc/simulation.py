"""Responses drawn by NumPy's own samplers, which share no code with the families."""

import numpy as np
from scipy.special import expit

from pglogit.families import Multinomial, NegBinomial


def respond(rng, problem, eta, r):
    """Responses for η as (row, predictor), before the offset."""
    eta = eta if problem.offset is None else eta + problem.offset[:, None]
    if isinstance(problem.family, Multinomial):
        utility = rng.gumbel(size=(len(eta), eta.shape[1] + 1))
        utility[:, 1:] += eta
        return utility.argmax(axis=1)
    if isinstance(problem.family, NegBinomial):
        return rng.negative_binomial(r, r / (r + np.exp(eta[:, 0])))
    return rng.binomial(1 if problem.trials is None else problem.trials, expit(eta[:, 0]))


def flatten(parameters):
    """All parameters as (chain and draw, parameter)."""
    parts = [parameters.beta, *parameters.own.values()]
    for group in parameters.groups:
        parts += [group.sd, group.corr, group.effects]
    n_draws = np.prod(parameters.beta.shape[:2])
    return np.hstack([part.reshape(n_draws, -1) for part in parts])
