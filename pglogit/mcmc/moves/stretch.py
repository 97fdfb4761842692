"""Metropolis steps that multiply all effects and all scales by one factor (Liu and Sabatti 2000).

Where the effects nearly separate the outcomes, the posterior is long in this direction, and moves
on the effects or on the scales alone cross it slowly. The gaps between cutpoints stretch too.
In a visit to one of competing predictors, only its own effects and scales do, about even odds.
"""

import math

import numpy as np

from pglogit.compiled.jit import Integers
from pglogit.compiled.products import copy
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Vector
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
    places: IntegerVector  # of the effects in x
    scales: IntegerVector  # the places of the log scales
    before: Vector  # their values


def new_stretch(
    chain: Chain, tuning: Tuning, n_rows: int, places: Integers, scales: Integers
) -> Move:
    """A move on these effects and scales, whose first step size suits so many rows."""
    scales = scales[chain.prior.is_log[scales] > 0]
    state = Stretch(
        query=new_query(LOG_LIKELIHOOD, None, np.zeros((1, chain.x.size))),
        step=tuning.new_step("stretch", 1.0 / math.sqrt(n_rows)),
        n_proposals=2,
        places=places,
        scales=scales,
        before=np.zeros(scales.size),
    )
    return Move(stretch, state)


@routine
def stretch(chain: Chain, move: Stretch) -> None:
    prior, x, point, n_effects = chain.prior, chain.x, move.query.points[0], chain.work.n_effects
    first, even = chain.work.predictors[0].first, 0.0
    if chain.work.competitors.size and move.places[0] == first:
        even = chain.work.competitors.sum() / chain.work.competitors.size
    for _ in range(move.n_proposals):
        step, version = draw_step(chain.stream, move.step), prior.version
        log_ratio = move.places.size * step - state_score(chain) - prior_at(chain, x)
        copy(point, x)
        factor = math.exp(step)
        for i in move.places:
            point[i] *= factor
        if even:
            point[first] += (1.0 - factor) * even
        for i in range(n_effects, x.size):
            point[i] += step * prior.has_cutpoints
        score_points(chain, move.query, 1)
        for i in range(move.scales.size):
            move.before[i] = prior.scales[move.scales[i]]
        _shift_log_scales(chain, move, step)
        log_ratio += move.query.values[0] + prior_at(chain, point)
        adapt(move.step, log_ratio)
        if accepts(chain.stream, log_ratio):
            take_point(chain, move.query, 0)
        else:
            _shift_log_scales(chain, move, 0.0)
            prior.version = version


@routine
def _shift_log_scales(chain: Chain, move: Stretch, step: float) -> None:
    for i in range(move.scales.size):
        set_scale(chain.prior, move.scales[i], move.before[i] + step)
