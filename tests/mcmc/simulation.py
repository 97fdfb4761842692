"""Responses drawn by NumPy's and SciPy's own samplers, which share no code with the families."""

import numpy as np
from scipy import special

from pglogit.families import Binomial, Hurdle, Multinomial, NegBinomial, Ordinal

CDFS = {"logit": special.expit, "probit": special.ndtr, "cloglog": lambda x: -np.expm1(-np.exp(x))}


def respond(rng, problem, eta, auxiliary):
    """Responses for η as (row, predictor), before the offsets, and r or the cutpoints."""
    family, n = problem.family, len(eta)
    offsets = [np.zeros(n) if each.offset is None else each.offset for each in problem.designs]
    eta = eta + np.column_stack(offsets)
    if isinstance(family, Multinomial):
        utility = rng.gumbel(size=(n, eta.shape[1] + 1))
        utility[:, 1:] += eta
        return utility.argmax(axis=1)
    precision = np.exp(eta[:, 1]) if problem.dispersion else None
    if isinstance(family, Ordinal):
        noise = {"logit": rng.logistic, "probit": rng.normal, "cloglog": rng.gumbel}
        noise = noise[family.link.name](size=n) * (-1 if family.link.name == "cloglog" else 1)
        return np.searchsorted(
            auxiliary, eta[:, 0] + noise / (1 if precision is None else precision)
        )
    if isinstance(family, Binomial):
        p = CDFS[family.link.name](eta[:, 0])
        if problem.dispersion:
            p = rng.beta(p * precision + 1e-300, (1 - p) * precision + 1e-300)
        return rng.binomial(1 if problem.trials is None else problem.trials, p)
    law, mean = family.count_law or family, np.exp(eta[:, 0])
    shape = None
    if isinstance(law, NegBinomial):
        shape = precision if problem.dispersion else np.full(n, auxiliary or law.r)
        shape = shape * mean if law.variance == "linear" else shape

    def draw(rows):
        if shape is None:
            return rng.poisson(mean[rows])
        return rng.negative_binomial(shape[rows], (shape / (shape + mean))[rows])

    counts = draw(np.arange(n))
    while isinstance(family, Hurdle) and not counts.all():
        zeros = np.flatnonzero(counts == 0)
        tries = draw(np.tile(zeros, (30, 1)))
        counts[zeros] = tries[(tries > 0).argmax(axis=0), np.arange(zeros.size)]
    return counts * (rng.logistic(size=n) > eta[:, -1]) if problem.zero else counts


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
