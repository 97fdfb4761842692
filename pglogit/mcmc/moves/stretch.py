"""Metropolis steps that multiply all effects and all scales by one factor (Liu and Sabatti 2000).

Where the effects nearly separate the outcomes, the posterior is long in this direction, and moves
on the effects or on the scales alone cross it slowly. The gaps between cutpoints stretch too.
"""

import math

import numpy as np

from pglogit.compiled.products import copy
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector
from pglogit.compiled.structs import Struct
from pglogit.mcmc.chain.state import (
    Chain,
    Move,
    accepts,
    prior_at,
    score_points,
    state_score,
    take_point,
)
from pglogit.mcmc.chain.tuning import Step, Tuning, adapt
from pglogit.mcmc.moves.scale_walk import draw_step
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD, Query, new_query
from pglogit.priors.state.prior_state import set_scale


class Stretch(Struct):
    query: Query
    step: Step
    n_proposals: int
    before: Vector  # the scales


def new_stretch(chain: Chain, tuning: Tuning, n_rows: int) -> Move:
    """A move whose first step size suits so many rows."""
    state = Stretch(
        query=new_query(LOG_LIKELIHOOD, None, np.zeros((1, chain.x.size))),
        step=tuning.new_step("stretch", 1.0 / math.sqrt(n_rows)),
        n_proposals=2,
        before=chain.prior.scales.copy(),
    )
    return Move(stretch, state)


@routine
def stretch(chain: Chain, move: Stretch) -> None:
    prior, x, point, n_effects = chain.prior, chain.x, move.query.points[0], chain.work.n_effects
    for _ in range(move.n_proposals):
        step, version = draw_step(chain.stream, move.step), prior.version
        log_ratio, factor = (
            n_effects * step - state_score(chain) - prior_at(chain, x),
            math.exp(step),
        )
        for i in range(n_effects):
            point[i] = factor * x[i]
        for i in range(n_effects, x.size):
            point[i] = x[i] + step * prior.has_cutpoints
        score_points(chain, move.query, 1)
        copy(move.before, prior.scales)
        _shift_log_scales(chain, move.before, step)
        log_ratio += move.query.values[0] + prior_at(chain, point)
        adapt(move.step, log_ratio)
        if accepts(chain.stream, log_ratio):
            take_point(chain, move.query, 0)
        else:
            _shift_log_scales(chain, move.before, 0.0)
            prior.version = version


@routine
def _shift_log_scales(chain: Chain, scales: Vector, step: float) -> None:
    for h in range(scales.size):
        if chain.prior.is_log[h]:
            set_scale(chain.prior, h, scales[h] + step)
