"""A count's mean over all the levels that a row could be in, whose effects are normal."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, roots_hermitenorm

from pglogit.compiled.jit import Floats
from pglogit.families import Family, Hurdle
from pglogit.families.excess_zeros import ExcessZeros

_N_NODES = 40
_MOST_ETA = 700.0


def mean_over_levels(
    family: Family, eta: Floats, variance: Floats, auxiliary: Floats | None
) -> Floats:
    """The mean response, if independent normals of this variance are added to the predictors."""
    with np.errstate(over="ignore"):
        mean = np.exp(eta[..., 0] + variance[..., 0] / 2)  # that of a log-normal
    if isinstance(family, Hurdle):

        def gain_by_cutting(at: Floats) -> Floats:
            at = np.minimum(at, _MOST_ETA)
            return family.count_mean(at[..., None], auxiliary) - np.exp(at)

        mean += _expected(gain_by_cutting, eta[..., 0], variance[..., 0])
    if isinstance(family, ExcessZeros):
        mean *= _expected(expit, -eta[..., 1], variance[..., 1])
    return mean


def _expected(function: Callable[[Floats], Floats], centre: Floats, variance: Floats) -> Floats:
    """By Gauss-Hermite quadrature."""
    if not variance.any():
        return function(centre)
    total, sd = np.zeros_like(centre), np.sqrt(variance)
    for node, weight in zip(*roots_hermitenorm(_N_NODES), strict=True):
        total += weight * function(centre + node * sd)
    return total / np.sqrt(2 * np.pi)
