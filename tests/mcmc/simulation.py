"""Responses drawn by NumPy's and SciPy's own samplers, which share no code with the families."""

import numpy as np
from scipy import special

from pglogit.families import Binomial, Hurdle, Multinomial, NegBinomial, Ordinal


def respond(rng, problem, eta, auxiliary):
    """Responses for η as (row, predictor), before the offsets, and r or the cutpoints."""
    family, n = problem.family, len(eta)
    offsets = [np.zeros(n) if each.offset is None else each.offset for each in problem.designs]
    eta = eta + np.column_stack(offsets)
    if isinstance(family, Multinomial):
        utility = rng.gumbel(size=(n, eta.shape[1] + 1))
        utility[:, 1:] += eta
        return utility.argmax(axis=1)
    if isinstance(family, Ordinal):
        return np.searchsorted(auxiliary, eta[:, 0] + rng.logistic(size=n))
    if isinstance(family, Binomial):
        return rng.binomial(
            1 if problem.trials is None else problem.trials, special.expit(eta[:, 0])
        )
    law, mean = family.count_law or family, np.exp(eta[:, 0])
    r = (auxiliary or np.exp(law.constants[0])) if isinstance(law, NegBinomial) else None

    def draw(mean):
        return rng.poisson(mean) if r is None else rng.negative_binomial(r, r / (r + mean))

    counts = draw(mean)
    while isinstance(family, Hurdle) and not counts.all():
        zeros = counts == 0
        tries = draw(np.tile(mean[zeros], (30, 1)))
        counts[zeros] = tries[(tries > 0).argmax(axis=0), np.arange(zeros.sum())]
    return counts * (rng.logistic(size=n) > eta[:, 1]) if problem.zero else counts


def linear_predictors(problem, parameters):
    """η of the first draw, as (row, predictor)."""
    parts = []
    for design, own in zip(problem.designs, parameters.designs, strict=True):
        parts.append(design.matrix @ own.beta[0, 0].T)
        for (codes, values, *_), group in zip(design.groups, own.groups, strict=True):
            parts[-1] += np.einsum("krt,rt->rk", group.effects[0, 0][:, codes], values)
    return np.hstack(parts)


def flatten(parameters):
    """All parameters as (chain and draw, parameter), but an intercept that cutpoints replace."""
    parts = []
    for own in parameters.designs:
        parts += [own.beta[..., "cutpoints" in own.auxiliary :], *own.auxiliary.values()]
        for group in own.groups:
            parts += [
                group.sd,
                group.corr,
                group.effects,
                *([] if group.rho is None else [group.rho]),
            ]
        parts += own.smooth_sds
    n_draws = np.prod(parameters.beta.shape[:2])
    return np.hstack([part.reshape(n_draws, -1) for part in parts])
