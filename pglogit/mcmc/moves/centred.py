"""The prior's scales given the effects. These updates read no rows."""

from pglogit.compiled.jit import helper
from pglogit.compiled.routines import routine
from pglogit.mcmc.chain.state import Chain, prior_at
from pglogit.mcmc.gaussian.system import FRESH
from pglogit.priors.slice_step import slice_step
from pglogit.priors.state import apply_scales, update_locals


@routine
def local_scales(chain: Chain) -> None:
    """Draw the scale that each coefficient has to itself under a shrinkage prior."""
    update_locals(chain.prior, chain.x, chain.stream)
    chain.surrogate.flags[FRESH] = False


@routine
def shared_scales(chain: Chain) -> None:
    """Take a slice step on each scale that many effects share."""
    scales = chain.prior.scales
    for h in range(scales.size):
        scales[h] = slice_step(chain.stream, _log_density, (chain, h), scales[h], 1.0)
    apply_scales(chain.prior)
    chain.surrogate.flags[FRESH] = False


@helper
def _log_density(value: float, context: tuple[Chain, int]) -> float:
    chain, h = context
    chain.prior.scales[h] = value
    apply_scales(chain.prior)
    return prior_at(chain, chain.x)
