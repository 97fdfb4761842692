"""All priors as the moves see them: a Gaussian on the effects, given the scales.

The vector x holds each predictor's coefficients, then each predictor's group effects, and last the
family's auxiliary parameters.
"""

import math

from pglogit.compiled.products import fill
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.priors.distributions.positive import LOG_BOUND, scalar_log_density, scalar_log_slope
from pglogit.priors.state.coefficients import Coefficients, apply_horseshoe, log_coefficient_density
from pglogit.priors.state.cutpoints import Cutpoints, log_cutpoint_density
from pglogit.priors.state.effect_blocks import (
    EffectBlock,
    apply_block_scales,
    log_block_density,
    log_combined_sd,
)

OF_HORSESHOE = -1


class PriorState(Struct):
    """One chain's."""

    coefficients: list[Coefficients]  # by predictor
    blocks: list[EffectBlock]
    n_before: int  # the first and last blocks that `log_prior` leaves out, while they stand still
    n_after: int
    scales: Vector  # logs of τ, c and standard deviations; coordinates of correlations
    is_log: IntegerVector  # which of the two each is
    owners: IntegerVector  # the block of each, or OF_HORSESHOE
    scale_priors: Matrix  # a LogDensity for each
    log_scale_densities: Vector
    version: int  # changes with the scales, so that a factorisation can tell when it is stale
    auxiliary_priors: Matrix  # a LogDensity for each positive auxiliary parameter
    has_cutpoints: bool
    cutpoints: Cutpoints
    no_gradient: Vector  # empty


@routine
def log_prior(prior: PriorState, x: Vector, gradient: Vector) -> float:
    """The log density of the effects and the scales, up to a constant.

    Unless `gradient` is empty, it is set to that of the effects.
    """
    total = 0.0
    fill(gradient, 0.0)
    for coefficients in prior.coefficients:
        total += log_coefficient_density(coefficients, x, gradient)
    for b in range(prior.n_before, len(prior.blocks) - prior.n_after):
        total += log_block_density(prior.blocks[b], x, gradient)
    for h in range(prior.scales.size):
        total += prior.log_scale_densities[h]
    return total


@routine
def log_auxiliary_prior(prior: PriorState, x: Vector, gradient: Vector) -> float:
    """What the auxiliary parameters add to the log density, and to `gradient` if not empty."""
    if prior.has_cutpoints:
        return log_cutpoint_density(prior.cutpoints, x, gradient)
    forms, total = prior.auxiliary_priors, 0.0
    for a in range(forms.shape[0]):
        at = x.size - forms.shape[0] + a
        total += scalar_log_density(x[at], forms[a])
        if gradient.size:
            gradient[at] += scalar_log_slope(x[at], forms[a])
    return total


@routine
def set_scale(prior: PriorState, h: int, value: float) -> None:
    """Change one scale, and all that follows from it."""
    prior.scales[h] = value
    prior.log_scale_densities[h] = scalar_log_density(value, prior.scale_priors[h])
    prior.version += 1
    if prior.owners[h] != OF_HORSESHOE:
        block = prior.blocks[prior.owners[h]]
        apply_block_scales(block, prior.scales)
        if block.rho >= 0 or block.combinations.size:
            _set_sd_densities(prior, block)
        return
    for coefficients in prior.coefficients:
        if coefficients.log_locals.size:
            apply_horseshoe(coefficients, prior.scales)


@routine
def set_every_scale(prior: PriorState, values: Vector) -> None:
    """All at once, so that no block is worked out from a mixture of old and new."""
    for h in range(values.size):
        prior.scales[h] = values[h]
    for h in range(values.size):
        set_scale(prior, h, values[h])


@routine
def _set_sd_densities(prior: PriorState, block: EffectBlock) -> None:
    """Where a prior is not on the sampled scale itself, its density moves with the block's others.

    Combinations have a determinant of 1, so the two covariances have one density and determinant.
    All that differs between their priors is then in the standard deviations.
    """
    for term in range(block.n_terms):
        k = block.first_scale + term
        sampled = prior.scales[k] + block.log_spread
        log_sd = log_combined_sd(block, term) if block.combinations.size else sampled
        density = scalar_log_density(log_sd, prior.scale_priors[k])
        density -= block.sd_powers[term] * (log_sd - sampled)
        is_in_range = abs(sampled) < LOG_BOUND and density < math.inf
        prior.log_scale_densities[k] = density if is_in_range else -math.inf
