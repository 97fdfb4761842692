"""Random-walk proposals for one scale, shared by the collapsed and the transported moves."""

import math

from pglogit.compiled.routines import routine
from pglogit.distribution.stream import normal, uniform
from pglogit.mcmc.chain import FIRST_TURN, Chain
from pglogit.priors.state import apply_scales


@routine
def next_scale(chain: Chain, move: int) -> int:
    """The scales take turns."""
    chain.counters[FIRST_TURN + move] += 1
    return chain.counters[FIRST_TURN + move] % chain.prior.scales.size


@routine
def propose_scale(chain: Chain, move: int, h: int) -> float:
    """Change scale h, and give the log of the Hastings factor.

    The step has two humps, so few are wasted on tiny changes (Yang and Rodríguez 2013). A standard
    deviation steps on its value, reflected at 0, which leaves the long tail of its log in one go.
    """
    scales, stream = chain.prior.scales, chain.stream
    before = scales[h]
    hump = 0.85 if uniform(stream) < 0.5 else -0.85
    step = chain.tuning.steps[move, h] * (hump + 0.55 * normal(stream))
    on_log = chain.tuning.on_logs[h]
    scales[h] = before + step if on_log else math.log(abs(math.exp(before) + step))
    apply_scales(chain.prior)
    return 0.0 if on_log else before - scales[h]


@routine
def undo_scale(chain: Chain, h: int, before: float) -> None:
    """Take back a proposal."""
    chain.prior.scales[h] = before
    apply_scales(chain.prior)
