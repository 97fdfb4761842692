"""The prior's scales given the effects. These updates read no rows."""

import math

from pglogit.compiled.jit import helper
from pglogit.compiled.routines import routine
from pglogit.compiled.structs import Struct
from pglogit.mcmc.chain.state import Chain, Move, prior_at
from pglogit.priors.distributions.slice_step import slice_step
from pglogit.priors.state.coefficients import update_locals
from pglogit.priors.state.effect_blocks import log_block_density, sum_of_squares
from pglogit.priors.state.prior_state import OF_HORSESHOE, set_scale


@routine
def local_scales(chain: Chain, stateless: Struct) -> None:
    """Draw the scale that each coefficient has to itself under a shrinkage prior."""
    for coefficients in chain.prior.coefficients:
        update_locals(coefficients, chain.prior.scales, chain.x, chain.stream)
    chain.prior.version += 1


@routine
def shared_scales(chain: Chain, stateless: Struct) -> None:
    """Take a slice step on each scale that many effects share."""
    scales = chain.prior.scales
    for h in range(scales.size):
        context = chain, h, _fixed_squares(chain, h)
        set_scale(chain.prior, h, slice_step(chain.stream, _log_density, context, scales[h], 1.0))


@routine
def _fixed_squares(chain: Chain, h: int) -> float:
    """All that the scale of a block's only term needs of the effects; NaN for other scales."""
    if chain.prior.owners[h] == OF_HORSESHOE:
        return math.nan
    block = chain.prior.blocks[chain.prior.owners[h]]
    is_factor = block.n_terms == 1 and h != block.rho and not block.penalties.size
    return sum_of_squares(block, chain.x) if is_factor else math.nan


@helper
def _log_density(value: float, context: tuple[Chain, int, float]) -> float:
    return _log_density_at(context[0], context[1], context[2], value)


@routine
def _log_density_at(chain: Chain, h: int, squares: float, value: float) -> float:
    prior = chain.prior
    set_scale(prior, h, value)
    if prior.owners[h] == OF_HORSESHOE:
        return prior_at(chain, chain.x)
    block = prior.blocks[prior.owners[h]]
    if math.isnan(squares):
        total = log_block_density(block, chain.x, prior.no_gradient)
    else:
        total = block.log_normaliser - 0.5 * block.precision[0, 0] * squares
    for k in range(block.first_scale, block.first_scale + block.n_scales):
        total += prior.log_scale_densities[k]
    return total


LOCAL_SCALES, SHARED_SCALES = Move(local_scales, Struct()), Move(shared_scales, Struct())
