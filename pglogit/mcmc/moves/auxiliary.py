"""Slice steps on the auxiliary parameters, with ω integrated out (Neal 2003)."""

import numpy as np

from pglogit.compiled.jit import Floats, helper
from pglogit.compiled.products import add_multiple, copy
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.mcmc.chain.state import Chain, Move, prior_at, score_points, state_score, take_point
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD, Query, new_query
from pglogit.priors.slice_step import slice_step

_WIDTH = 3.0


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
