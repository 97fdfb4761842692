"""Find the mode at plausible scales, and start the chains widely around it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.model import Model
from pglogit.mcmc.setup.probe import Probe
from pglogit.priors.positive import scalar_log_density
from pglogit.priors.state import FIRST_SCALE

_MOST_ITERATIONS = 60
_MOST_HALVINGS = 60
_SETTLED = 0.01  # a gain in the log posterior
_OVERDISPERSION = 2.0


@dataclass(frozen=True)
class Mode:
    """The highest point of the posterior at fixed scales. The model's surrogate is fitted there."""

    x: Floats
    own: float
    own_spread: float  # from the curvature in the own parameter alone
    scales: Floats
    log_posterior: float


def find_mode(probe: Probe) -> Mode:
    """Newton's method on the effects, where the log posterior is concave, and on log r in turn."""
    model = probe.model
    scales = _first_scales(model)
    probe.set_scales(scales)
    x, own, spread = np.zeros(model.layout.size), model.family.log_own, 0.0
    if model.structure.has_intercept:
        heads = x[: model.layout.n_predictors * model.layout.width]
        heads[:: model.layout.width] = model.summary.typical_intercept(model.family)
    height = probe.log_posterior(x, own)
    for _ in range(_MOST_ITERATIONS):
        before = height
        probe.fit_surrogate(x[None], np.array([own]))
        step = probe.around_surrogate(0.0) - x
        x, height = climb(partial(probe.log_posterior, own=own), x, step, height)
        if model.family.own_name:
            own, spread, height = _improve_own(probe, x, own, height)
        if not height - before > _SETTLED:
            break
    if not math.isfinite(height):
        raise ValueError(
            "The log posterior is not finite; look for huge offsets, weights or counts"
        )
    probe.fit_surrogate(x[None], np.array([own]))
    return Mode(x, own, spread, scales, height)


def climb(
    height_at: Callable[..., float], start: Any, step: Any, floor: float
) -> tuple[Any, float]:
    """Halve a step until it ends no lower than `floor`. Give that point and its height."""
    for halvings in range(_MOST_HALVINGS):
        point = start + 0.5**halvings * step
        if (height := height_at(point)) >= floor - 1e-14 * abs(floor):
            return point, height
    return start, height_at(start)


def scatter(probe: Probe, mode: Mode, rng: np.random.Generator) -> None:
    """Put the chain twice as far out as a posterior draw, or less where that hits a wall."""
    probe.set_scales(mode.scales)
    step = probe.around_surrogate(_OVERDISPERSION * rng.normal(size=mode.x.size)) - mode.x
    own_step = _OVERDISPERSION * min(mode.own_spread, 0.5) * rng.normal()
    lowest = mode.log_posterior - _OVERDISPERSION**2 * (mode.x.size + 6)

    def move_out(share: float) -> float:
        return probe.log_posterior(mode.x + share * step, mode.own + share * own_step)

    climb(move_out, 0.0, 1.0, lowest)  # which leaves the chain at the last point tried
    probe.set_scales(mode.scales + 0.5 * rng.normal(size=mode.scales.size))


def _improve_own(probe: Probe, x: Floats, own: float, height: float) -> tuple[float, float, float]:
    gap = 0.05
    below, above = (probe.log_posterior(x, own + side * gap) for side in (-1, 1))
    slope, curvature = (above - below) / (2 * gap), (2 * height - above - below) / gap**2
    curvature = curvature if curvature > 0.01 else 0.01
    step = float(np.clip(np.nan_to_num(slope / curvature), -2.0, 2.0))
    own, height = climb(partial(probe.log_posterior, x), own, step, height)
    return own, curvature**-0.5, height


def _first_scales(model: Model) -> Floats:
    """The modes of their priors, but no group's effects that change η by more than about 1."""
    scales = np.array([_peak(form) for form in model.prior.scale_priors])
    for first, moments in zip(
        model.prior.factors[:, FIRST_SCALE], model.summary.groups, strict=True
    ):
        log_sds = scales[first : first + moments.mean.size]
        np.minimum(log_sds, -np.log(np.hypot(moments.spread, moments.mean)), out=log_sds)
    return scales


def _peak(form: Floats) -> float:
    """Every scale's prior has one mode on the log scale."""
    at = 0.0
    for step in (64.0, 32.0, 16.0, 8.0, 4.0, 2.0, 1.0, 0.5, 0.25):
        at = max(at, at - step, at + step, key=lambda x: scalar_log_density(x, form))
    return at
