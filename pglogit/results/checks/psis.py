"""Pareto-smoothed importance sampling for many rows at once.

It follows Vehtari, Simpson, Gelman, Yao and Gabry (2024), as ArviZ does, which takes one row at a
time and needs all of them in memory.
"""

import numpy as np
from scipy.special import boxcox, softmax

from pglogit.compiled.jit import Floats

_LEAST_TAIL = 5
_PRIOR_SHAPE, _PRIOR_DRAWS = 0.5, 10  # the estimate of the shape is shrunk towards this one


def leave_one_out(log_likelihood: Floats, efficiency: float) -> tuple[Floats, Floats]:
    """Each row's log score and Pareto shape, from an array of (row, draw).

    `efficiency` is the effective sample size over the number of draws.
    """
    n_draws = log_likelihood.shape[1]
    n_tail = int(np.ceil(min(n_draws / 5, 3 * np.sqrt(n_draws / efficiency))))
    least = log_likelihood.min(axis=1, keepdims=True)
    ratios = np.exp(least - log_likelihood)
    total, weighted = ratios.sum(axis=1), np.full(len(least), float(n_draws))
    shape = np.full(len(least), np.inf)
    if n_tail >= _LEAST_TAIL:
        ratios.partition(n_draws - n_tail - 1, axis=1)
        top = np.sort(ratios[:, -n_tail - 1 :], axis=1)
        # A draw that a chain has repeated may tie with the cutoff, and is then not in the tail.
        lengths = (top > top[:, :1]).sum(axis=1)
        for length in np.unique(lengths[lengths >= _LEAST_TAIL]):
            rows = lengths == length
            tail = top[rows, -length:]
            smooth, shape[rows] = _smoothed(tail, top[rows, :1])
            # A raw ratio times its likelihood is the same for all draws.
            weighted[rows] += (smooth / tail).sum(axis=1) - length
            total[rows] += (smooth - tail).sum(axis=1)
    return least[:, 0] + np.log(weighted / total), shape


def _smoothed(tail: Floats, cutoff: Floats) -> tuple[Floats, Floats]:
    """The quantiles of a generalised Pareto law in place of each sorted tail, and its shape."""
    n = tail.shape[1]
    with np.errstate(all="ignore"):  # where ratios tie or underflow, no law is fitted
        shape, scale = _fitted(tail - cutoff)
        shape = (n * shape + _PRIOR_DRAWS * _PRIOR_SHAPE) / (n + _PRIOR_DRAWS)
        smooth = np.minimum(cutoff + scale * boxcox(n / np.arange(n - 0.5, 0, -1), shape), 1.0)
    is_fitted = np.isfinite(smooth).all(axis=1, keepdims=True) & (cutoff > 0)
    return np.where(is_fitted, smooth, tail), np.where(is_fitted, shape, np.inf)[:, 0]


def _fitted(excess: Floats) -> tuple[Floats, Floats]:
    """Shape and scale by Zhang and Stephens (2009): a posterior mean of θ = -shape / scale."""
    n = excess.shape[1]
    n_grid, quartile = 30 + int(np.sqrt(n)), excess[:, [int(n / 4 + 0.5) - 1]]
    grid = 1 / excess[:, -1:] + (1 - np.sqrt(n_grid / np.arange(0.5, n_grid))) / (3 * quartile)

    def shape_at(theta: Floats) -> Floats:
        return np.log(1.0 - theta[:, None] * excess).mean(axis=1)

    shapes = np.column_stack([shape_at(theta) for theta in grid.T])
    theta = (grid * softmax(n * (np.log(-grid / shapes) - shapes), axis=1)).sum(axis=1)
    shape = shape_at(theta)
    return shape[:, None], -(shape / theta)[:, None]
