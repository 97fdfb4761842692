"""The negative-binomial likelihood with mean exp(η) and dispersion r.

With ψ = η - log r, a row gives count·η - (count + r·size)·log(1 + exp(ψ)), and each response y adds
log[Γ(y + r) / (Γ(r)·r**y)]. Both parts stay finite in the Poisson limit. With a linear variance or
a formula for r, the compiled functions are those of `varying_shape.py`.
"""

import math
from numbers import Real

import numpy as np
from scipy.special import gammaln, log_expit

from pglogit.compiled.elementary import exp, logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats, inlined
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families.counts import MOST_RATE, CountLaw
from pglogit.families.dispersion import Dispersed
from pglogit.families.family import Block, Routines, draw_omega
from pglogit.families.gamma_mixing import MOST_LOG_SHAPE, log_rising, log_risings, rising_slope
from pglogit.families.parts import Outcome, Wording
from pglogit.families.varying_shape import OF_VARYING_SHAPE

_LEAST_R, _MOST_R = 1e-15, 1e15
_LEAST_LOG_SHAPE = -660.0  # at which a count's mean over its shape is still finite
_MOST_LOG_R = 35.0  # beyond it, r + y rounds to one or the other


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
def _zero_chance(block: Block, log_chance: Vector, slopes: Matrix) -> None:
    use_whole_registers()
    eta, log_r = block.eta, _log_r(block)
    r = exp(log_r)
    for i in range(block.sizes.size):
        log_chance[i] = -r * softplus(eta[0, i] - log_r)
        slopes[0, i] = r * logistic(eta[0, i] - log_r)


@summing_routine
def _response_terms(responses: Vector, weights: Vector, log_r: Vector, gradient: Vector) -> float:
    use_whole_registers()
    at, total, slope = log_r[0], 0.0, 0.0
    if not abs(at) < _MOST_LOG_R:
        return -math.inf
    for i in range(responses.size):
        total += weights[i] * log_rising(at, responses[i])
    if gradient.size:
        for i in range(responses.size):
            slope += weights[i] * rising_slope(at, responses[i])
        gradient[0] += slope
    return total


class NegBinomial(CountLaw):
    """Counts with mean μ = exp(η) and variance μ + μ²/r, or μ + μ/r; `r=None` estimates r."""

    name, option_names = "negative_binomial", ("r", "variance")
    routines = Routines(
        log_likelihood=_log_likelihood,
        score=_score,
        curvature=_curvature,
        augment=_augment,
        zero_chance=_zero_chance,
    )

    def __init__(self, r: float | None = None, variance: str = "quadratic") -> None:
        is_number = isinstance(r, Real) and not isinstance(r, bool)
        if r is not None and not (is_number and _LEAST_R <= r <= _MOST_R):
            raise ValueError(
                f"r must be a positive number from {_LEAST_R:g} to {_MOST_R:g}, "
                f"or None to estimate it; got {r!r}"
            )
        if not (isinstance(variance, str) and variance in ("quadratic", "linear")):
            raise ValueError(f"variance must be 'quadratic' or 'linear'; got {variance!r}")
        self.r, self.variance = None if r is None else float(r), str(variance)
        self._is_linear, self._has_formula = variance == "linear", len(self.parts) > 1
        if self._has_formula and r is not None:
            raise ValueError("Give either r= or dispersion=, not both.")
        if r is None and not self._has_formula:
            self.auxiliary_name, self.auxiliary_start = "r", (0.0,)
        self.constants = math.log(r or 1.0), self._is_linear, self._has_formula
        if self._is_linear or self._has_formula:
            self.routines = OF_VARYING_SHAPE
        else:
            self.response_terms = _response_terms

    def wording(self, response: Outcome) -> Wording:
        details = ["variance mean + mean/r"] * self._is_linear
        details += [] if self.r is None else [f"r fixed at {self.r:g}"]
        detail = f", with {' and '.join(details)}" if details else ""
        return Wording("negative-binomial regression", f"mean of {response.name}", detail)

    def labels(self, response: Floats, trials: Floats | None) -> Floats:
        return super().labels(response, trials) if self.is_conjugate else response[None]

    def remarks(self, auxiliary: Floats) -> list[str]:
        if not auxiliary.std() > 3 * (median := np.median(auxiliary)):
            return []
        return [
            "The counts may be Poisson (r is infinite), so ignore the mean and sd of r. "
            f"Its median is {median:.4g}."
        ]

    def log_zero_chance(self, eta: Floats, auxiliary: Floats | None) -> Floats:
        k = self._shape(eta, auxiliary)
        return k * log_expit(np.log(k) - eta[..., 0])

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        log_k, eta = np.log(k := self._shape(eta, auxiliary)), eta[..., 0]
        orderings = log_risings(log_k, response) - gammaln(response + 1.0)
        return orderings + response * eta + (response + k) * log_expit(log_k - eta)

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        k, mean = self._shape(eta, auxiliary), np.minimum(self.mean(eta), MOST_RATE)
        return rng.poisson(np.minimum(mean * rng.gamma(k, 1.0 / k, mean.shape), MOST_RATE))

    def draw_rate_given_event(
        self, rng: np.random.Generator, eta: Floats, auxiliary: Floats | None, log_survival: Floats
    ) -> Floats:
        k, mean = self._shape(eta, auxiliary), np.minimum(self.mean(eta), MOST_RATE)
        odds = mean / k
        # The gamma frailty, given that the first event came at t: (1 + odds·t)**-k survive to then.
        left = (1.0 + odds) * np.exp(log_survival / k) - 1.0
        return np.maximum(left, 0.0) * rng.gamma(k + 1.0, 1.0, mean.shape)

    def _shape(self, eta: Floats, auxiliary: Floats | None) -> Floats:
        """That of the gamma law of the rate: r, or μ·r if the variance is linear."""
        log_r = (
            np.full((1, 1), self.constants[0]) if auxiliary is None else np.log(auxiliary)[:, None]
        )
        log_r = eta[..., 1] if self._has_formula else log_r
        log_k = log_r + eta[..., 0] if self._is_linear else log_r
        return np.exp(np.clip(log_k, _LEAST_LOG_SHAPE, MOST_LOG_SHAPE))


class DispersedNegBinomial(Dispersed, NegBinomial):
    """r = exp(δ)."""
