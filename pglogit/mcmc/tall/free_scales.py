"""Propose scales from their marginal under the surrogate, which reads no rows.

Slice steps run in one order or the other, at random. So the whole is reversible for that marginal,
and a Metropolis test can correct it (Liu's surrogate transitions).
"""

from pglogit.compiled.jit import helper
from pglogit.compiled.products import copy
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector
from pglogit.compiled.structs import Struct
from pglogit.distribution.streams.stream import uniform
from pglogit.mcmc.chain.state import Chain
from pglogit.mcmc.gaussian.factorisation import factorise
from pglogit.mcmc.gaussian.surrogate import Surrogate
from pglogit.priors.distributions.slice_step import slice_step
from pglogit.priors.state.prior_state import set_scale

FACTORISATIONS_A_SCALE = 7  # that a slice step takes


class FreeScales(Struct):
    surrogate: Surrogate
    before: Vector  # the scales, before the pending proposal


@routine
def log_volume(chain: Chain, free: FreeScales) -> float:
    """Factor the surrogate. Give the Jacobian of its coordinates, over the scales' marginal."""
    gaussian = free.surrogate.gaussian
    return -factorise(gaussian, gaussian.root, chain.prior) - gaussian.root.log_determinant


@routine
def redraw_scales(chain: Chain, free: FreeScales) -> None:
    """A step on each."""
    scales, is_forward = chain.prior.scales, uniform(chain.stream) < 0.5
    copy(free.before, scales)
    for i in range(scales.size):
        h = i if is_forward else scales.size - 1 - i
        value = slice_step(chain.stream, _log_marginal, (chain, free, h), scales[h], 1.0)
        set_scale(chain.prior, h, value)


@helper
def _log_marginal(value: float, context: tuple[Chain, FreeScales, int]) -> float:
    prior, gaussian = context[0].prior, context[1].surrogate.gaussian
    set_scale(prior, context[2], value)
    return factorise(gaussian, gaussian.root, prior)
