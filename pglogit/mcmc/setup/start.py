"""Find the mode at plausible scales, and start the chains widely around it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.chain.state import Chain
from pglogit.mcmc.model import Model
from pglogit.mcmc.setup.probe import Probe, set_locals, set_scales
from pglogit.mcmc.setup.quadratics import fit_quadratic
from pglogit.priors.distributions.positive import scalar_log_density

_MOST_ITERATIONS = 60
_MOST_HALVINGS = 60
_SETTLED = 0.01  # a gain in the log posterior
_NEGLIGIBLE = 1e-3
_SETTLED_BY_EFFECT = 1e-3  # as the scales are a guess, the effects of many levels need be no nearer
_LONGEST_AUXILIARY_STEP = 2.0
_OVERDISPERSION = 2.0
_PLAUSIBLE = 15.0  # a fall in a prior's log density


@dataclass(frozen=True)
class Mode:
    """The highest point of the posterior at fixed scales. The quadratics are fitted there."""

    x: Floats
    scales: Floats
    log_locals: Floats  # of the coefficients' own scales, which go with them
    log_posterior: float


def find_mode(probe: Probe) -> Mode:
    """The one that lies uphill from the priors' centres."""
    probe.set_prior(_first_scales(probe.model), probe.log_locals)
    mode = ascend(probe, _first_point(probe.model))
    if not math.isfinite(mode.log_posterior):
        raise ValueError(
            "The log posterior is not finite; look for huge offsets, weights or counts"
        )
    return mode


def ascend(probe: Probe, x: Floats, numbers: Sequence[int] = ()) -> Mode:
    """Newton's method from x and the probe's scales, on each of some scopes in turn, or of all."""
    layout, tails, scales = probe.model.layout, probe.heavy_tails, probe.chain.prior.scales
    height, numbers = probe.log_posterior(x), numbers or range(len(probe.model.quadratics))
    settled = _SETTLED + _SETTLED_BY_EFFECT * (layout.n_effects - layout.n_coefficients)
    for _ in range(_MOST_ITERATIONS):
        start, before = x, height
        for number in numbers:
            x, height = climb(probe.log_posterior, x, _newton_step(probe, number, x), height)
        if tails.exist:
            probe.set_prior(*tails.suited(tails.deviations(x), scales))
            height = probe.log_posterior(x)
        if not abs(height - before) > settled:
            break
    if len(numbers) == 1 and abs(height - before) < _NEGLIGIBLE:
        x, height = start, before  # where the quadratic is fitted already
    else:
        for number in numbers:
            fit_quadratic(probe, number, x[None])
    return Mode(x, scales.copy(), probe.log_locals, height)


def _newton_step(probe: Probe, number: int, x: Floats) -> Floats:
    fit_quadratic(probe, number, x[None])
    quadratic, first = probe.model.quadratics[number], probe.model.layout.n_effects
    step = probe.place(number, np.zeros((1, quadratic.n_coordinates)), x)[0] - x
    if quadratic.directions.size:
        # With the effects at their conditional mode, only this is left of the gradient.
        gaps = 1e-3 * quadratic.directions
        above, below = probe.log_posteriors(np.vstack([x + gaps, x - gaps])).reshape(2, -1)
        with np.errstate(invalid="ignore"):
            slopes = (above - below) / 2e-3
        more = np.where(np.isfinite(slopes), slopes, 0.0) @ quadratic.directions
        step += more / max(np.abs(more[first:]).max() / _LONGEST_AUXILIARY_STEP, 1.0)
    return step


def climb(
    height_at: Callable[[Floats], float], start: Floats, step: Floats, floor: float
) -> tuple[Floats, float]:
    """Halve a step until it ends no lower than `floor`. Give that point and its height."""
    for halvings in range(_MOST_HALVINGS):
        point = start + 0.5**halvings * step
        if (height := height_at(point)) >= floor - 1e-14 * abs(floor):
            return point, height
    return start, height_at(start)


def scatter(probe: Probe, mode: Mode, chain: Chain, rng: np.random.Generator) -> None:
    """Put a chain twice as far out as a posterior draw, or less where that hits a wall."""
    x, first = mode.x, probe.model.layout.n_effects
    for number, quadratic in enumerate(probe.model.quadratics):
        e = _OVERDISPERSION * rng.normal(size=quadratic.n_coordinates)
        spreads = np.linalg.norm(quadratic.directions[:, first:], axis=1)
        e[quadratic.scope.members.size :] /= np.maximum(2.0 * spreads, 1.0)
        x = probe.place(number, e[None], x)[0]
    lowest = mode.log_posterior - _OVERDISPERSION**2 * (x.size + 6)
    chain.x[:], chain.score = climb(probe.log_posterior, mode.x, x - mode.x, lowest)[0], math.nan
    set_scales(chain, mode.scales + 0.5 * rng.normal(size=mode.scales.size))
    set_locals(chain, np.zeros_like(mode.log_locals), mode.log_locals)


def _first_point(model: Model) -> Floats:
    layout, family = model.layout, model.family
    x, typical = np.zeros(layout.size), model.summary.typical_intercepts(family)
    typical[0] = family.first_intercept(typical[0])
    for predictor in layout.predictors:
        if model.outline.designs[predictor.design].has_intercept:
            x[predictor.first] = typical[predictor.design]
    x[layout.n_effects :] = family.auxiliary_start
    return x


def _first_scales(model: Model) -> Floats:
    """The modes of their priors, but no block's effects that change η by more than about 1."""
    scales = np.array([_peak(form) for form in model.prior.scale_priors])
    for d, layout in enumerate(model.layout.designs):
        groups = zip(model.outline.designs[d].groups, layout.centrings, strict=True)
        sizes = [group.spread * centring.sizes for group, centring in groups]
        sizes += [np.ones(len(smooth.scales)) for smooth in model.outline.designs[d].smooths]
        for blocks, size in zip(model.blocks_of(d), sizes, strict=True):
            for log_sds in (scales[block.first_scale :][: size.size] for block in blocks):
                np.minimum(log_sds, -np.log(size), out=log_sds)
    # A prior on the intercepts in the year 0 limits the slopes in the year too.
    for block in (each for each in model.prior.blocks if each.combinations.size):
        own = slice(block.first_scale, block.first_scale + block.n_terms)
        reaches = np.exp([_reach(form) for form in model.prior.scale_priors[own]])
        most = -np.log(np.abs(block.combinations / reaches[:, None]).max(axis=0))
        scales[own] = np.minimum(scales[own], most)
    return scales


def _reach(form: Floats) -> float:
    """The largest log scale that a prior leaves plausible."""
    at = _peak(form)
    floor = scalar_log_density(at, form) - _PLAUSIBLE
    while scalar_log_density(at + 0.25, form) > floor:
        at += 0.25
    return at


def _peak(form: Floats) -> float:
    """Every scale's prior has one mode on the log scale."""
    at = 0.0
    for step in (64.0, 32.0, 16.0, 8.0, 4.0, 2.0, 1.0, 0.5, 0.25):
        at = max(at, at - step, at + step, key=lambda x: scalar_log_density(x, form))
    return at
