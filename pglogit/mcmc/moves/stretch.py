"""Metropolis steps that multiply all effects and all scales by one factor (Liu and Sabatti 2000).

Where the effects nearly separate the outcomes, the posterior is long in this direction, and moves
on the effects or on the scales alone cross it slowly.
"""

import math

from pglogit.compiled.products import add_multiple, fill
from pglogit.compiled.routines import routine
from pglogit.mcmc.chain.state import (
    OWN,
    Chain,
    accepts,
    prior_at,
    score_points,
    state_likelihood,
    take_point,
)
from pglogit.mcmc.chain.tuning import STRETCH, note
from pglogit.mcmc.gaussian.system import FRESH
from pglogit.mcmc.moves.scale_proposal import draw_step
from pglogit.priors.state import PriorState, apply_scales

_PROPOSALS = 2


@routine
def stretch(chain: Chain) -> None:
    """A few proposals."""
    query, point = chain.query, chain.query.points[0]
    for _ in range(_PROPOSALS):
        step = draw_step(chain, STRETCH, 0)
        log_ratio = point.size * step - state_likelihood(chain) - prior_at(chain, chain.x)
        fill(point, 0.0)
        add_multiple(point, math.exp(step), chain.x)
        query.owns[0] = chain.scalars[OWN]
        score_points(chain, 1)
        _shift_log_scales(chain.prior, step)
        log_ratio += query.values[0] + prior_at(chain, point)
        note(chain.tuning, STRETCH, 0, log_ratio)
        if accepts(chain.stream, log_ratio):
            take_point(chain, 0)
            chain.surrogate.flags[FRESH] = False
        else:
            _shift_log_scales(chain.prior, -step)


@routine
def _shift_log_scales(prior: PriorState, step: float) -> None:
    for h in range(prior.scales.size):
        prior.scales[h] += step * prior.is_log[h]
    apply_scales(prior)
