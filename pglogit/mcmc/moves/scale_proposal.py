"""Random-walk proposals for scales, which three moves share."""

import math

from pglogit.compiled.routines import routine
from pglogit.distribution.streams.stream import normal, uniform
from pglogit.mcmc.chain.state import FIRST_TURN, Chain
from pglogit.priors.state import apply_scales


@routine
def next_scale(chain: Chain, move: int) -> int:
    """The scales take turns."""
    chain.counters[FIRST_TURN + move] += 1
    return chain.counters[FIRST_TURN + move] % chain.prior.scales.size


@routine
def draw_step(chain: Chain, move: int, h: int) -> float:
    """A step with two humps, so that few are wasted on tiny changes (Yang and Rodríguez 2013)."""
    hump = 0.85 if uniform(chain.stream) < 0.5 else -0.85
    return chain.tuning.steps[move, h] * (hump + 0.55 * normal(chain.stream))


@routine
def propose_scale(chain: Chain, move: int, h: int) -> float:
    """Change scale h, and give the log of the Hastings factor.

    A standard deviation steps on its value, reflected at 0, and so leaves the long tail of its
    logarithm in one go.
    """
    scales, on_value = chain.prior.scales, chain.tuning.on_values[h]
    before, step = scales[h], draw_step(chain, move, h)
    scales[h] = math.log(abs(math.exp(before) + step)) if on_value else before + step
    apply_scales(chain.prior)
    return before - scales[h] if on_value else 0.0


@routine
def undo_scale(chain: Chain, h: int, before: float) -> None:
    """Take back a proposal."""
    chain.prior.scales[h] = before
    apply_scales(chain.prior)
