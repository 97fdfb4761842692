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
from pglogit.mcmc.chain.state import (
    Chain,
    Move,
    accepts,
    prior_at,
    score_points,
    state_score,
    take_point,
)
from pglogit.mcmc.chain.tuning import count_proposal
from pglogit.mcmc.gaussian.factorisation import factorise
from pglogit.mcmc.gaussian.surrogate import Surrogate, is_factored, locate, place
from pglogit.mcmc.moves.scale_jump import ScaleJump, exchange_scales, propose_scales
from pglogit.mcmc.moves.scale_walk import ScaleWalk, adopt_spare, propose_scale, settle_scale
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD, Query, new_query


class Transport(Struct):
    surrogate: Surrogate
    walk: ScaleWalk
    jump: ScaleJump
    query: Query
    e: Vector


def new_transport(surrogate: Surrogate, walk: ScaleWalk, jump: ScaleJump) -> Move:
    """The move on one scope."""
    n, (n_auxiliary, size) = surrogate.gaussian.scope.members.size, surrogate.directions.shape
    query, e = new_query(LOG_LIKELIHOOD, None, np.zeros((1, size))), np.zeros(n + n_auxiliary)
    state = Transport(surrogate=surrogate, walk=walk, jump=jump, query=query, e=e)
    return Move(transport_scales, state)


@routine
def transport_scales(chain: Chain, move: Transport) -> None:
    surrogate, gaussian, prior, jump = (
        move.surrogate,
        move.surrogate.gaussian,
        chain.prior,
        move.jump,
    )
    if not is_factored(surrogate, prior):
        return
    locate(surrogate, chain.x, move.e)
    copy(move.query.points[0], chain.x)
    weight = state_score(chain) + prior_at(chain, chain.x) - gaussian.root.log_determinant
    for _ in range(jump.n_proposals):
        version, log_ratio = prior.version, propose_scales(chain, jump)
        proposed = _carry(chain, move) if log_ratio > -math.inf else -math.inf
        count_proposal(jump.tally, log_ratio + proposed - weight)
        count_proposal(jump.own_tally, log_ratio + proposed - weight)
        if accepts(chain.stream, log_ratio + proposed - weight):
            adopt_spare(gaussian, prior)
            take_point(chain, move.query, 0)
            weight = proposed
        elif prior.version != version:
            exchange_scales(prior, jump)
            prior.version = version
    for _ in range(move.walk.n_proposals):
        log_ratio = propose_scale(chain, move.walk)
        proposed = _carry(chain, move)
        if settle_scale(chain, move.walk, gaussian, log_ratio + proposed - weight):
            take_point(chain, move.query, 0)
            weight = proposed


@routine
def _carry(chain: Chain, move: Transport) -> float:
    """Put the query's point where the proposed scales take it, and give its log density in e."""
    gaussian, point = move.surrogate.gaussian, move.query.points[0]
    chain.effort += gaussian.scope.work
    if factorise(gaussian, gaussian.spare, chain.prior) == -math.inf:
        return -math.inf
    place(move.surrogate, gaussian.spare, move.e, point)
    score_points(chain, move.query, 1)
    return move.query.values[0] + prior_at(chain, point) - gaussian.spare.log_determinant
