"""A slice step on the log of the family's own parameter, with ω integrated out and η held."""

from pglogit.compiled.jit import helper
from pglogit.compiled.routines import routine
from pglogit.mcmc.chain.state import LIKELIHOOD, OWN, Chain, put_state, score_points
from pglogit.mcmc.chain.tuning import OWN_WIDTH
from pglogit.priors.slice_step import slice_step


@routine
def slice_own(chain: Chain) -> None:
    """One step."""
    put_state(chain, 0)
    width = chain.tuning.settings[OWN_WIDTH]
    _log_density(slice_step(chain.stream, _log_density, chain, chain.scalars[OWN], width), chain)


@helper
def _log_density(own: float, chain: Chain) -> float:
    """Move there. The chain remembers its last score, which spares the first and last passes."""
    scalars = chain.scalars
    if own != scalars[OWN] or scalars[LIKELIHOOD] != scalars[LIKELIHOOD]:
        chain.query.owns[0] = own
        score_points(chain, 1)
        scalars[OWN], scalars[LIKELIHOOD] = own, chain.query.values[0]
    return scalars[LIKELIHOOD]
