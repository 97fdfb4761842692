"""The regularised horseshoe: βⱼ is normal with precision 1/c² + 1/(τλⱼ)²."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pglogit.compiled.elementary import exp, log, softplus
from pglogit.compiled.jit import Floats, helper, inlined
from pglogit.priors.distributions.positive import Gamma, HalfStudentT, LogDensity
from pglogit.priors.distributions.prior import CoefficientPrior
from pglogit.priors.distributions.slice_step import slice_step

_NOISE_SD = 2.0  # one Bernoulli trial at even odds tells as much as a normal with this sd


@dataclass(frozen=True, repr=False, kw_only=True)
class Horseshoe(CoefficientPrior):
    """The regularised horseshoe of Piironen and Vehtari (2017), for mostly null slopes.

    βⱼ ~ Normal(0, τλⱼc / √(c² + τ²λⱼ²)), with λⱼ ~ HalfCauchy(1), τ ~ HalfCauchy(global_scale) and
    c² ~ InverseGamma(slab_df/2, slab_df·slab_scale²/2). It applies to the columns as given, so put
    them on one scale first. Given for all coefficients at once, it leaves the intercept its
    default prior.

    Parameters
    ----------
    expected_nonzero : float, optional
        A guess p₀ at how many of the p slopes matter, which sets global_scale to
        p₀/(p - p₀)·2/√n for n trials or rows. The default is a tenth of them.
    global_scale : float, optional
        The scale of τ, in place of `expected_nonzero`.
    slab_scale : float, default 2
        The typical size of the slopes that are not null.
    slab_df : float, default 4
        The degrees of freedom of their t distribution.
    """

    expected_nonzero: float | None = None
    global_scale: float | None = None
    slab_scale: float = 2.0
    slab_df: float = 4.0
    covers_intercept = False

    def __post_init__(self) -> None:
        given = [
            name for name in ("expected_nonzero", "global_scale") if vars(self)[name] is not None
        ]
        if len(given) == 2:
            raise ValueError("Horseshoe: give expected_nonzero or global_scale, not both")
        self._check(positive=" ".join([*given, "slab_scale", "slab_df"]))

    def with_global_scale(self, n_slopes: int, n_trials: float) -> "Horseshoe":
        """This prior with its global scale worked out."""
        if self.global_scale is not None:
            return self
        nonzero = self.expected_nonzero or n_slopes / 10
        if nonzero >= n_slopes:
            raise ValueError(
                f"Horseshoe: expected_nonzero={nonzero:g} must be below "
                f"the {n_slopes} slopes it covers"
            )
        scale = nonzero / (n_slopes - nonzero) * _NOISE_SD / np.sqrt(n_trials)
        return replace(self, expected_nonzero=None, global_scale=scale)

    def hyperpriors(self) -> tuple[LogDensity, LogDensity]:
        """The priors of log τ and log c."""
        return self._global.log_density(), self._slab.log_density()._replace(power=-2.0)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
        shared = (shape[0], 1, 1)
        spread = self._global.draw(rng, shared) * rng.standard_cauchy(shape)
        return rng.normal(size=shape) / np.sqrt(self._slab.draw(rng, shared) + spread**-2)

    @property
    def _global(self) -> HalfStudentT:
        return HalfStudentT(1.0, self.global_scale or 1.0)

    @property
    def _slab(self) -> Gamma:
        """The prior of 1/c²."""
        return Gamma(self.slab_df / 2, self.slab_df * self.slab_scale**2 / 2)


@inlined
def horseshoe_precision(log_spread: float, slab_precision: float) -> float:
    """The precision of a coefficient from log(τλ) and 1/c²."""
    return slab_precision + exp(-2.0 * log_spread)


@inlined
def _log_local_prior(log_local: float) -> float:
    return log_local - softplus(2.0 * log_local)


@helper
def _log_conditional(log_local: float, given: tuple[float, float, float]) -> float:
    beta, log_global, slab_precision = given
    precision = horseshoe_precision(log_local + log_global, slab_precision)
    return 0.5 * (log(precision) - precision * beta * beta) + _log_local_prior(log_local)


@helper
def update_horseshoe(
    stream: Any, log_local: float, beta: float, log_global: float, slab_precision: float
) -> tuple[float, float]:
    """Move log λ given its coefficient; also give its prior log density."""
    moved = slice_step(stream, _log_conditional, (beta, log_global, slab_precision), log_local, 4.0)
    return moved, _log_local_prior(moved)
