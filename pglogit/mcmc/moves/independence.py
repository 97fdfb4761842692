"""Metropolis steps from a multivariate t around the surrogate, with ω integrated out.

The proposals do not depend on the state, so one pass over the rows scores them all (Tierney 1994).
The auxiliary parameters, which are few and skewed, have a t of their own with longer tails.
"""

import math

import numpy as np

from pglogit.compiled.products import copy, dot
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.compiled.structs import Struct
from pglogit.distribution.streams.stream import gamma
from pglogit.mcmc.chain.state import (
    Chain,
    Move,
    accepts,
    fill_normal,
    prior_at,
    score_points,
    take_point,
)
from pglogit.mcmc.chain.tuning import Tally, Tuning, count_proposal
from pglogit.mcmc.gaussian.surrogate import Surrogate, is_factored, locate, place
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD, Query, new_query

MOST_PROPOSALS = 4


class Proposals(Struct):
    surrogate: Surrogate
    query: Query
    count: int
    n_free: int  # the coordinates that are proposed; the others are held
    e: Vector
    log_weights: Vector
    tally: Tally


def new_independence(surrogate: Surrogate, tuning: Tuning, moves_auxiliary: bool) -> Move:
    """Two proposals a sweep."""
    n, (n_auxiliary, size) = surrogate.gaussian.scope.members.size, surrogate.directions.shape
    state = Proposals(
        surrogate=surrogate,
        query=new_query(LOG_LIKELIHOOD, None, np.zeros((MOST_PROPOSALS + 1, size))),
        count=2,
        n_free=n + n_auxiliary * moves_auxiliary,
        e=np.zeros(n + n_auxiliary),
        log_weights=np.zeros(MOST_PROPOSALS + 1),
        tally=tuning.tallies["independence"],
    )
    return Move(independence, state)


@routine
def independence(chain: Chain, move: Proposals) -> None:
    """Score the state and the proposals, then take or leave each proposal in turn."""
    surrogate, query, log_weights = move.surrogate, move.query, move.log_weights
    if not is_factored(surrogate, chain.prior):
        return
    locate(surrogate, chain.x, move.e)
    n = surrogate.gaussian.scope.members.size
    effects, auxiliary = move.e[:n], move.e[n : move.n_free]
    for i in range(move.count + 1):
        copy(query.points[i], chain.x)
        if i:
            draw_t(chain.stream, effects)
            draw_t(chain.stream, auxiliary)
            place(surrogate, surrogate.gaussian.root, move.e, query.points[i])
        log_weights[i] = prior_at(chain, query.points[i]) - log_t(effects) - log_t(auxiliary)
    score_points(chain, query, move.count + 1)
    held = 0
    for i in range(1, move.count + 1):
        log_ratio = query.values[i] - query.values[held] + log_weights[i] - log_weights[held]
        count_proposal(move.tally, log_ratio)
        if accepts(chain.stream, log_ratio):
            held = i
    take_point(chain, query, held)


@routine
def _degrees(size: int) -> float:
    """Degrees of freedom grow with the dimension, or the proposals' radii would spread too far."""
    return 3.0 * size + 4.0


@routine
def draw_t(stream: Words, out: Vector) -> None:
    """Draw from the standard t of this dimension."""
    if not out.size:
        return
    half = 0.5 * _degrees(out.size)
    stretch = math.sqrt(half / gamma(stream, half))
    fill_normal(stream, out)
    for i in range(out.size):
        out[i] *= stretch


@routine
def log_t(e: Vector) -> float:
    """Its log density, up to a constant."""
    degrees = _degrees(e.size)
    return -0.5 * (degrees + e.size) * math.log1p(dot(e, e) / degrees) if e.size else 0.0
