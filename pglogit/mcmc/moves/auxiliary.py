"""Steps on the auxiliary parameters, with ω integrated out.

Slice steps (Neal 2003) follow a long tail and need no tuning. Where they are near normal,
one independent proposal for them all takes far fewer passes.
"""

import numpy as np

from pglogit.compiled.jit import Floats, helper
from pglogit.compiled.products import add_combination, add_multiple, copy, dot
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
from pglogit.mcmc.chain.tuning import Tally, Tuning, count_proposal
from pglogit.mcmc.gaussian.surrogate import Quadratic
from pglogit.mcmc.moves.independence import draw_t, log_t
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD, Query, new_query
from pglogit.priors.distributions.slice_step import slice_step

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


class Jumps(Struct):
    quadratic_centre: Vector
    directions: Matrix
    whitener: Matrix
    query: Query
    e: Vector
    tally: Tally


def new_auxiliary_jumps(quadratic: Quadratic, tuning: Tuning) -> Move:
    """Proposals for them all at once, which the effects follow as they do on this quadratic."""
    state = Jumps(
        quadratic_centre=quadratic.centre,
        directions=quadratic.directions,
        whitener=quadratic.whitener,
        query=new_query(LOG_LIKELIHOOD, None, np.zeros((2, quadratic.centre.size))),
        e=np.zeros(len(quadratic.directions)),
        tally=tuning.tallies["auxiliary"],
    )
    return Move(jump_auxiliary, state)


@routine
def jump_auxiliary(chain: Chain, move: Jumps) -> None:
    """One pass scores the state and the proposal."""
    x, e, query, first = chain.x, move.e, move.query, chain.work.n_effects
    here, there = query.points[0], query.points[1]
    copy(here, x)
    copy(there, x)
    for a in range(e.size):
        row = move.whitener[a]
        e[a] = dot(row, move.quadratic_centre[first:]) - dot(row, x[first:])
    add_combination(there, e, move.directions)
    log_ratio = log_t(e) - prior_at(chain, x)
    draw_t(chain.stream, e)
    add_combination(there, e, move.directions)
    score_points(chain, query, 2)
    log_ratio += query.values[1] - query.values[0] + prior_at(chain, there) - log_t(e)
    count_proposal(move.tally, log_ratio)
    take_point(chain, query, int(accepts(chain.stream, log_ratio)))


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
