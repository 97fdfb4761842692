"""The negative-binomial likelihood with mean exp(η) and dispersion r.

With ψ = η - log r, a row gives count·η - (count + r·size)·log(1 + exp(ψ)), and each response y adds
log[Γ(y + r) / (Γ(r)·r**y)]. Both parts stay finite in the Poisson limit.
"""

import math
from numbers import Real

import numpy as np
from scipy.special import betaln, expit, log_expit

from pglogit.compiled.elementary import exp, log, logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats, inlined
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Vector
from pglogit.families.counts import MOST_RATE, CountLaw
from pglogit.families.family import Block, Routines, draw_omega
from pglogit.families.parts import Outcome, Wording

_LEAST_R, _MOST_R = 1e-15, 1e15
_MOST_LOG_R = 35.0  # beyond it, r + y rounds to one or the other
_SHIFT = 8  # from here on, Stirling's series below is good to 1e-13


@inlined
def _log_r(block: Block) -> float:
    return block.auxiliary[0] if block.auxiliary.size else block.constants[0]


@routine
def _augment(block: Block, k: int) -> None:
    eta, counts, sizes, log_r = block.eta, block.responses, block.sizes, _log_r(block)
    shape, tilt, kappa, r = block.shape, block.tilt, block.residual[0], exp(log_r)
    for i in range(sizes.size):
        shape[i] = counts[0, i] + r * sizes[i]
        tilt[i] = eta[0, i] - log_r
        kappa[i] = 0.5 * (counts[0, i] - r * sizes[i])
    draw_omega(block, block.weight, kappa)


@summing_routine
def _log_likelihood(block: Block) -> float:
    use_whole_registers()
    eta, counts, sizes, log_r = block.eta, block.responses, block.sizes, _log_r(block)
    r, total = exp(log_r), 0.0
    for i in range(sizes.size):
        shape = counts[0, i] + r * sizes[i]
        total += counts[0, i] * eta[0, i] - shape * softplus(eta[0, i] - log_r)
    return total


@summing_routine
def _score(block: Block) -> None:
    use_whole_registers()
    eta, counts, sizes, log_r = block.eta, block.responses, block.sizes, _log_r(block)
    residual, r, of_log_r = block.residual, exp(log_r), 0.0
    for i in range(sizes.size):
        tilt, prior_size = eta[0, i] - log_r, r * sizes[i]
        expected = (counts[0, i] + prior_size) * logistic(tilt)
        residual[0, i] = counts[0, i] - expected
        of_log_r += expected - prior_size * softplus(tilt)
    if block.auxiliary.size:
        block.auxiliary_score[0] += of_log_r


@routine
def _curvature(block: Block, k: int, j: int, weight: Vector) -> None:
    eta, counts, sizes, log_r = block.eta, block.responses, block.sizes, _log_r(block)
    r = exp(log_r)
    for i in range(sizes.size):
        weight[i] += (counts[0, i] + r * sizes[i]) * logistic_slope(eta[0, i] - log_r)


@routine
def _zero_chance(block: Block, log_chance: Vector, information: Vector) -> None:
    use_whole_registers()
    eta, log_r = block.eta, _log_r(block)
    r = exp(log_r)
    for i in range(block.sizes.size):
        log_chance[i] = -r * softplus(eta[0, i] - log_r)
        information[i] = r * logistic(eta[0, i] - log_r)


@inlined
def _log_growth(x: float, y: float) -> float:
    """log(1 + y/x). Division is the slow part, and callers need both of these reciprocals."""
    share = y * (1.0 / x)
    rounded = 1.0 + share
    return log(rounded) + (share - (rounded - 1.0)) * x * (1.0 / (x + y))


@inlined
def _stirling_remainder(x: float) -> float:
    inverse = 1.0 / x
    s = inverse * inverse
    return (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s * (1 / 1188))))) * inverse


@inlined
def _rising(x: float) -> float:
    """x(x + 1)...(x + 7)."""
    ends = x * (x + 7.0)
    return ends * (ends + 6.0) * (ends + 10.0) * (ends + 12.0)


@inlined
def _digamma_remainder(x: float) -> float:
    """The digamma function at x, less log(x + 8)."""
    ends, shifted = x * (x + 7.0), x + _SHIFT
    outer, inner = ends * (ends + 6.0), (ends + 10.0) * (ends + 12.0)
    pairs = ((2.0 * ends + 6.0) * inner + (2.0 * ends + 22.0) * outer) / (outer * inner)
    inverse = 1.0 / shifted
    s = inverse * inverse
    return -(2.0 * x + 7.0) * pairs - 0.5 * inverse - s * (1 / 12 - s * (1 / 120 - s * (1 / 252)))


@summing_routine
def _response_terms(responses: Vector, weights: Vector, log_r: Vector, gradient: Vector) -> float:
    """Stirling's series at r + 8, as a difference of log Γ would cancel for large r."""
    use_whole_registers()
    if not abs(log_r[0]) < _MOST_LOG_R:
        return -math.inf
    r, total = exp(log_r[0]), 0.0
    shifted, slope = r + _SHIFT, _log_growth(r, float(_SHIFT)) - 1.0
    base, per_rising = _stirling_remainder(shifted), 1.0 / _rising(r)
    for i in range(responses.size):
        y = responses[i]
        rest = _stirling_remainder(shifted + y) - base - log(_rising(r + y) * per_rising)
        total += weights[i] * ((shifted + y - 0.5) * _log_growth(shifted, y) + y * slope + rest)
    if gradient.size:
        gradient[0] += _response_slope(responses, weights, r)
    return total


@summing_routine
def _response_slope(responses: Vector, weights: Vector, r: float) -> float:
    """The derivative of those terms in log r."""
    shifted, base, total = r + _SHIFT, _digamma_remainder(r), 0.0
    for i in range(responses.size):
        y = responses[i]
        total += weights[i] * (r * (_log_growth(shifted, y) + _digamma_remainder(r + y) - base) - y)
    return total


class NegBinomial(CountLaw):
    """Counts with mean μ = exp(η) and variance μ + μ²/r; `r=None` estimates r."""

    name, option_names = "negative_binomial", ("r",)
    routines = Routines(
        log_likelihood=_log_likelihood,
        score=_score,
        curvature=_curvature,
        augment=_augment,
        zero_chance=_zero_chance,
    )
    response_terms = staticmethod(_response_terms)

    def __init__(self, r: float | None = None) -> None:
        if r is None:
            self.auxiliary_name, self.auxiliary_start = "r", (0.0,)
        elif isinstance(r, Real) and not isinstance(r, bool) and _LEAST_R <= r <= _MOST_R:
            self.constants = (math.log(r),)
        else:
            raise ValueError(
                f"r must be a positive number from {_LEAST_R:g} to {_MOST_R:g}, "
                f"or None to estimate it; got {r!r}"
            )
        self.r = None if r is None else float(r)

    def wording(self, response: Outcome) -> Wording:
        fixed = "" if self.r is None else f", with r fixed at {self.r:g}"
        return Wording("negative-binomial regression", f"mean of {response.name}", fixed)

    def remarks(self, auxiliary: Floats) -> list[str]:
        if not auxiliary.std() > 3 * (median := np.median(auxiliary)):
            return []
        return [
            "The counts may be Poisson (r is infinite), so ignore the mean and sd of r. "
            f"Its median is {median:.4g}."
        ]

    def zero_chance(self, eta: Floats, auxiliary: Floats | None) -> tuple[Floats, Floats]:
        r = self._dispersion(auxiliary)
        tilt = eta[..., 0] - np.log(r)
        return r * log_expit(-tilt), r * expit(tilt)

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        r = self._dispersion(auxiliary)
        tilt = eta[..., 0] - np.log(r)
        distinct, position = np.unique(response, return_inverse=True)
        orderings = -betaln(distinct + 1.0, r) - np.log(distinct + r)
        return orderings[:, position] + response * log_expit(tilt) + r * log_expit(-tilt)

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        r, mean = self._dispersion(auxiliary), np.minimum(self.mean(eta), MOST_RATE)
        return rng.poisson(np.minimum(mean * rng.gamma(r, 1.0 / r, mean.shape), MOST_RATE))

    def draw_rate_given_event(
        self, rng: np.random.Generator, eta: Floats, auxiliary: Floats | None, log_survival: Floats
    ) -> Floats:
        r, mean = self._dispersion(auxiliary), np.minimum(self.mean(eta), MOST_RATE)
        odds = mean / r
        # The gamma frailty, given that the first event came at t: (1 + odds·t)**-r survive to then.
        left = (1.0 + odds) * np.exp(log_survival / r) - 1.0
        return np.maximum(left, 0.0) * rng.gamma(r + 1.0, 1.0, mean.shape)

    def _dispersion(self, auxiliary: Floats | None) -> Floats:
        return (
            np.full((1, 1), math.exp(self.constants[0]))
            if auxiliary is None
            else auxiliary[:, None]
        )
