"""Metropolis steps on the scales that carry the effects along, with ω integrated out.

The effects keep their standard coordinates under the surrogate, a map whose Jacobian is a ratio of
determinants. It acts as a non-centred update on effects that the data say little about, and leaves
well-measured ones in place.
"""

import math

import numpy as np

from pglogit.compiled.products import copy
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector
from pglogit.compiled.structs import Struct
from pglogit.mcmc.chain.state import Chain, Move, prior_at, score_points, state_score, take_point
from pglogit.mcmc.gaussian.factorisation import factorise
from pglogit.mcmc.gaussian.surrogate import Surrogate, is_factored, locate, place
from pglogit.mcmc.moves.scale_walk import ScaleWalk, propose_scale, settle_scale
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD, Query, new_query


class Transport(Struct):
    surrogate: Surrogate
    walk: ScaleWalk
    query: Query
    e: Vector


def new_transport(surrogate: Surrogate, walk: ScaleWalk) -> Move:
    """The move on one scope."""
    n, (n_auxiliary, size) = surrogate.gaussian.scope.members.size, surrogate.directions.shape
    query, e = new_query(LOG_LIKELIHOOD, None, np.zeros((1, size))), np.zeros(n + n_auxiliary)
    return Move(transport_scales, Transport(surrogate=surrogate, walk=walk, query=query, e=e))


@routine
def transport_scales(chain: Chain, move: Transport) -> None:
    surrogate, gaussian, query = move.surrogate, move.surrogate.gaussian, move.query
    if not is_factored(surrogate, chain.prior):
        return
    point = query.points[0]
    locate(surrogate, chain.x, move.e)
    copy(point, chain.x)
    weight = state_score(chain) + prior_at(chain, chain.x) - gaussian.root.log_determinant
    for _ in range(move.walk.n_proposals):
        log_ratio, root, proposed = propose_scale(chain, move.walk), gaussian.spare, -math.inf
        if factorise(gaussian, root, chain.prior) > -math.inf:
            place(surrogate, root, move.e, point)
            score_points(chain, query, 1)
            proposed = query.values[0] + prior_at(chain, point) - root.log_determinant
        if settle_scale(chain, move.walk, gaussian, log_ratio + proposed - weight):
            take_point(chain, query, 0)
            weight = proposed
