"""Metropolis steps that trade a count law's dispersion for the variance of effects.

Where a factor has about a level for each row, the data tell only sd² + 1/r, so the two lie along a
bent ridge. A step follows it. The effects keep their standard coordinates, as in the transport,
but under a quadratic that is fitted anew for each r, since r sets how well the rows measure them.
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
    ask,
    prior_at,
    score_points,
    state_score,
    take_point,
)
from pglogit.mcmc.chain.tuning import Step, Tuning, adapt
from pglogit.mcmc.gaussian.coordinates import colour, whiten
from pglogit.mcmc.gaussian.factorisation import factorise
from pglogit.mcmc.gaussian.surrogate import Quadratic
from pglogit.mcmc.gaussian.system import Gaussian, new_gaussian
from pglogit.mcmc.moves.scale_walk import draw_step
from pglogit.mcmc.rows.query import CURVATURE, LOG_LIKELIHOOD, Query, new_query
from pglogit.priors.state.prior_state import set_scale

_PROPOSALS, _NEWTON_STEPS = 3, 2


class Trade(Struct):
    scale: int  # its place
    rate: float  # the variance that it gains as 1/r loses 1
    centre: Vector  # where the effects start for Newton's method
    gaussian: Gaussian
    curvature: Query
    query: Query
    step: Step  # of log r
    e: Vector
    zeros: Vector


def new_trade(chain: Chain, quadratic: Quadratic, scale: int, rate: float, tuning: Tuning) -> Move:
    """The move on the scope that has this scale's effects."""
    scope, size = quadratic.scope, chain.x.size
    query = new_query(CURVATURE, scope, np.zeros((1, size)))
    state = Trade(
        scale=scale,
        rate=rate,
        centre=quadratic.centre,
        gaussian=new_gaussian(scope, chain.prior, query.sums, query.gradient, query.points[0]),
        curvature=query,
        query=new_query(LOG_LIKELIHOOD, None, np.zeros((1, size))),
        step=tuning.new_step("trade", 0.3, most=2.0),
        e=np.zeros(scope.members.size),
        zeros=np.zeros(scope.members.size),
    )
    return Move(trade_dispersion, state)


@routine
def trade_dispersion(chain: Chain, move: Trade) -> None:
    prior, gaussian, point, h = chain.prior, move.gaussian, move.query.points[0], move.scale
    if not _approximate(chain, move, chain.x):
        return
    whiten(gaussian, gaussian.root, chain.x, move.e)
    weight = state_score(chain) + _log_weight(chain, move, chain.x)
    for _ in range(_PROPOSALS):
        copy(point, chain.x)
        point[-1] += draw_step(chain.stream, move.step)
        before, version, proposed = prior.scales[h], prior.version, -math.inf
        freed = move.rate * (math.exp(-chain.x[-1]) - math.exp(-point[-1]))
        variance = math.exp(2.0 * before) + freed
        if variance > 0.0:
            set_scale(prior, h, 0.5 * math.log(variance))
            if _approximate(chain, move, point):
                colour(gaussian, gaussian.root, move.e, point)
                score_points(chain, move.query, 1)
                proposed = move.query.values[0] + _log_weight(chain, move, point)
        adapt(move.step, proposed - weight)
        if accepts(chain.stream, proposed - weight):
            take_point(chain, move.query, 0)
            weight = proposed
        else:
            set_scale(prior, h, before)
            prior.version = version


@routine
def _log_weight(chain: Chain, move: Trade, x: Vector) -> float:
    """The prior of the variance and of the effects' standard coordinates."""
    jacobian = move.gaussian.root.log_determinant + 2.0 * chain.prior.scales[move.scale]
    return prior_at(chain, x) - jacobian


@routine
def _approximate(chain: Chain, move: Trade, x: Vector) -> bool:
    """Fit the Gaussian, given all of x but the scope's members. Say whether that could be done."""
    gaussian, point = move.gaussian, move.curvature.points[0]
    copy(point, x)
    for member in gaussian.scope.members:
        point[member] = move.centre[member]
    for i in range(_NEWTON_STEPS):
        if i:
            colour(gaussian, gaussian.root, move.zeros, point)
        ask(chain, move.curvature)
        chain.effort += gaussian.scope.work
        if factorise(gaussian, gaussian.root, chain.prior) == -math.inf:
            return False
    return True
