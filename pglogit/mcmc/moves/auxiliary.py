"""Steps on the auxiliary parameters, with ω integrated out.

Slice steps (Neal 2003) follow a long tail and need no tuning. A random walk takes fewer passes.
"""

import numpy as np

from pglogit.compiled.jit import Floats, helper
from pglogit.compiled.products import add_multiple, copy
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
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
from pglogit.priors.distributions.slice_step import slice_step

_WIDTH = 3.0
_FIRST_STEP, _PROPOSALS = 2.3, 2


class Slices(Struct):
    directions: Matrix  # in x, each about a standard deviation long
    direction: Vector  # the one being followed
    query: Query


def new_slices(directions: Floats) -> Move:
    """A step along each of these directions."""
    query = new_query(LOG_LIKELIHOOD, None, np.zeros((1, directions.shape[1])))
    return Move(slice_auxiliary, Slices(directions=directions, query=query))


@routine
def slice_auxiliary(chain: Chain, move: Slices) -> None:
    for a in range(move.directions.shape[0]):
        move.direction = move.directions[a]
        if slice_step(chain.stream, _log_density, (chain, move), 0.0, _WIDTH) != 0.0:
            take_point(chain, move.query, 0)  # the last point tried


class Walk(Struct):
    line: Slices
    steps: list[Step]  # by direction


def new_auxiliary_walk(directions: Floats, tuning: Tuning) -> Move:
    """Metropolis steps along each of these directions."""
    steps = [tuning.new_step("auxiliary", _FIRST_STEP) for _ in directions]
    return Move(walk_auxiliary, Walk(line=new_slices(directions).state, steps=steps))


@routine
def walk_auxiliary(chain: Chain, move: Walk) -> None:
    line = move.line
    for a in range(line.directions.shape[0]):
        line.direction = line.directions[a]
        for _ in range(_PROPOSALS):
            here = _log_density_at(chain, line, 0.0)
            log_ratio = _log_density_at(chain, line, draw_step(chain.stream, move.steps[a])) - here
            adapt(move.steps[a], log_ratio)
            if accepts(chain.stream, log_ratio):
                take_point(chain, line.query, 0)


@helper
def _log_density(distance: float, context: tuple[Chain, Slices]) -> float:
    return _log_density_at(context[0], context[1], distance)


@routine
def _log_density_at(chain: Chain, move: Slices, distance: float) -> float:
    if distance == 0.0:
        return state_score(chain) + prior_at(chain, chain.x)
    point = move.query.points[0]
    copy(point, chain.x)
    add_multiple(point, distance, move.direction)
    score_points(chain, move.query, 1)
    return move.query.values[0] + prior_at(chain, point)
