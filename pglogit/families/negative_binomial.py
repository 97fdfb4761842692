"""The negative-binomial likelihood with mean exp(η) and dispersion r.

With ψ = η - log r, a row gives count·η - (count + r·size)·log(1 + exp(ψ)), and each response y adds
log[Γ(y + r) / (Γ(r)·r**y)]. Both parts stay finite in the Poisson limit.
"""

import math
from numbers import Real

import numpy as np
from scipy.special import betaln, log_expit

from pglogit.compiled.elementary import exp, log, logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats, inlined
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families.family import Block, Family, RowRoutines

_LEAST_R, _MOST_R = 1e-15, 1e15
_MOST_RATE = 1e18  # NumPy's Poisson sampler refuses larger ones
_SHIFT = 8  # from here on, Stirling's series below is good to 1e-13


@routine
def _augment(block: Block, counts: Matrix, sizes: Vector, own: float, k: int) -> None:
    eta, shape, tilt, kappa, r = block.eta, block.shape, block.tilt, block.residual, exp(own)
    for i in range(sizes.size):
        shape[i] = counts[0, i] + r * sizes[i]
        tilt[i] = eta[0, i] - own
        kappa[0, i] = 0.5 * (counts[0, i] - r * sizes[i])


@summing_routine
def _log_likelihood(block: Block, counts: Matrix, sizes: Vector, own: float) -> float:
    eta, r, total = block.eta, exp(own), 0.0
    for i in range(sizes.size):
        shape = counts[0, i] + r * sizes[i]
        total += counts[0, i] * eta[0, i] - shape * softplus(eta[0, i] - own)
    return total


@routine
def _score(block: Block, counts: Matrix, sizes: Vector, own: float) -> None:
    eta, residual, r = block.eta, block.residual, exp(own)
    for i in range(sizes.size):
        residual[0, i] = counts[0, i] - (counts[0, i] + r * sizes[i]) * logistic(eta[0, i] - own)


@routine
def _curvature(block: Block, counts: Matrix, sizes: Vector, own: float, k: int, j: int) -> None:
    eta, weight, r = block.eta, block.weight, exp(own)
    for i in range(sizes.size):
        weight[i] += (counts[0, i] + r * sizes[i]) * logistic_slope(eta[0, i] - own)


@inlined
def _log1p(x: float) -> float:
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded


@inlined
def _stirling_remainder(x: float) -> float:
    s = 1.0 / (x * x)
    return (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s * (1 / 1188))))) / x


@inlined
def _rising(x: float) -> float:
    """x(x + 1)...(x + 7)."""
    ends = x * (x + 7.0)
    return ends * (ends + 6.0) * (ends + 10.0) * (ends + 12.0)


@summing_routine
def _own_log_likelihood(responses: Vector, weights: Vector, own: float) -> float:
    """Stirling's series at r + 8, as a difference of log Γ would cancel for large r."""
    r, total = exp(own), 0.0
    shifted = r + _SHIFT
    slope, base, divisor = _log1p(_SHIFT / r) - 1.0, _stirling_remainder(shifted), _rising(r)
    for i in range(responses.size):
        y = responses[i]
        main = (shifted + y - 0.5) * _log1p(y / shifted) + y * slope
        rest = _stirling_remainder(shifted + y) - base - log(_rising(r + y) / divisor)
        total += weights[i] * (main + rest)
    return total


class NegBinomial(Family):
    """Counts with mean μ = exp(η) and variance μ + μ²/r; `r=None` estimates r."""

    routines = RowRoutines(_augment, _log_likelihood, _score, _curvature)
    own_log_likelihood = staticmethod(_own_log_likelihood)

    def __init__(self, r: float | None = None) -> None:
        if r is None:
            self.own_name = "r"
        elif isinstance(r, Real) and not isinstance(r, bool) and _LEAST_R <= r <= _MOST_R:
            self.log_own = math.log(r)
        else:
            raise ValueError(
                f"r must be a positive number from {_LEAST_R:g} to {_MOST_R:g}, "
                f"or None to estimate it; got {r!r}"
            )

    def typical_intercept(self, count: float, mean_offset: float, log_exposure: float) -> float:
        return math.log(count + 0.5) - log_exposure

    def mean(self, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(eta[..., 0])

    def mean_slope(self, eta: Floats, direction: Floats) -> Floats:
        return self.mean(eta) * direction[..., 0]

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, own: Floats | None
    ) -> Floats:
        r = self._dispersion(own)
        tilt = eta[..., 0] - np.log(r)
        distinct, position = np.unique(response, return_inverse=True)
        orderings = -betaln(distinct + 1.0, r) - np.log(distinct + r)
        return orderings[:, position] + response * log_expit(tilt) + r * log_expit(-tilt)

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, own: Floats | None
    ) -> np.ndarray:
        r, mean = self._dispersion(own), np.minimum(self.mean(eta), _MOST_RATE)
        return rng.poisson(np.minimum(mean * rng.gamma(r, 1.0 / r, mean.shape), _MOST_RATE))

    def _dispersion(self, own: Floats | None) -> Floats:
        return np.full((1, 1), math.exp(self.log_own)) if own is None else own[:, None]
