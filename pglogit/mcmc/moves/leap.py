"""Metropolis leaps between the modes of one parameter, or along its shelf or its long tail.

Stations stand along that parameter, each with a surrogate of its own. A leap takes the state to the
point that has the same standard coordinates at another station, so all that depends on the
parameter comes along. The station of departure is drawn by its share of the stations' mixture at
the parameter's value, which makes the leap and its reverse one reversible move (Green 1995).
"""

import math

from pglogit.compiled.elementary import softplus
from pglogit.compiled.products import copy, dot
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.compiled.structs import Struct
from pglogit.distribution.streams.stream import exponential
from pglogit.mcmc.chain.state import Chain, accepts, prior_at, score_points, state_score, take_point
from pglogit.mcmc.chain.tuning import Tally, count_proposal
from pglogit.mcmc.gaussian.surrogate import Surrogate, is_factored, locate, place
from pglogit.mcmc.rows.query import Query
from pglogit.priors.state.coefficients import HORSESHOE, STUDENT_T, apply_horseshoe
from pglogit.priors.state.prior_state import PriorState, set_scale

_PROPOSALS = 3  # most stay at the chief station, and cost nothing


class Stop(Struct):
    """A station, as one chain has it."""

    surrogate: Surrogate
    at: float  # the parameter's mean there
    width: float  # and its standard deviation
    log_mass: float
    log_volume: float  # the part of the Jacobian that the surrogate's root lacks
    scales: Vector
    log_locals: Vector  # by coefficient


class Leap(Struct):
    stops: list[Stop]
    scale: int  # the parameter's place among the scales, or -1
    combination: Vector  # otherwise, its weight on each of x
    distrusts_score: bool  # which a subsampled step leaves inexact
    query: Query
    e: Vector
    tally: Tally


@routine
def leap(chain: Chain, move: Leap) -> None:
    if move.distrusts_score:
        chain.score = math.nan
    for _ in range(_PROPOSALS):
        a = _draw_stop(chain.stream, move, _parameter(chain.prior, move, chain.x))
        b = _draw_stop(chain.stream, move, math.nan)
        if a != b and is_factored(move.stops[a].surrogate, chain.prior):
            _try_leap(chain, move, move.stops[a], move.stops[b])


@routine
def _try_leap(chain: Chain, move: Leap, here: Stop, there: Stop) -> None:
    prior, version, point = chain.prior, chain.prior.version, move.query.points[0]
    locate(here.surrogate, chain.x, move.e)
    before, after = state_score(chain) + _log_weight(chain, move, here, chain.x), -math.inf
    _shift_prior(prior, move, here, there)
    if is_factored(there.surrogate, prior):
        copy(point, chain.x)
        place(there.surrogate, there.surrogate.gaussian.root, move.e, point)
        score_points(chain, move.query, 1)
        after = move.query.values[0] + _log_weight(chain, move, there, point)
    count_proposal(move.tally, after - before)
    chain.effort += 2.0 * there.surrogate.gaussian.scope.work
    if accepts(chain.stream, after - before):
        take_point(chain, move.query, 0)
    elif prior.version != version:
        _shift_prior(prior, move, there, here)
        prior.version, there.surrogate.gaussian.version = version, -1


@routine
def _log_weight(chain: Chain, move: Leap, stop: Stop, x: Vector) -> float:
    """All that one end of a leap puts into the ratio, but for its score."""
    value, mixture = _parameter(chain.prior, move, x), -math.inf
    for each in move.stops:
        term = _log_chance(each, value)
        mixture = max(mixture, term) + math.log1p(math.exp(-abs(mixture - term)))
    choices = _log_chance(stop, value) - mixture - _log_chance(stop, math.nan)
    volume = stop.log_volume - stop.surrogate.gaussian.root.log_determinant
    return prior_at(chain, x) + choices + volume


@routine
def _parameter(prior: PriorState, move: Leap, x: Vector) -> float:
    return prior.scales[move.scale] if move.scale >= 0 else dot(move.combination, x)


@routine
def _log_chance(stop: Stop, value: float) -> float:
    """Of leaving from it at this value, or for NaN of aiming at it, up to a constant.

    The aim is flatter than the masses, which are only estimates.
    """
    if math.isnan(value):
        return 0.5 * stop.log_mass
    return stop.log_mass - math.log(stop.width) - 0.5 * ((value - stop.at) / stop.width) ** 2


@routine
def _draw_stop(stream: Words, move: Leap, value: float) -> int:
    """The first to ring of exponential clocks."""
    first, soonest = 0, math.inf
    for k in range(len(move.stops)):
        time = math.log(exponential(stream)) - _log_chance(move.stops[k], value)
        if time < soonest:
            first, soonest = k, time
    return first


@routine
def _shift_prior(prior: PriorState, move: Leap, here: Stop, there: Stop) -> None:
    for h in range(prior.scales.size):
        if here.scales[h] != there.scales[h]:
            stretch = there.width / here.width if h == move.scale else 1.0
            set_scale(prior, h, there.scales[h] + stretch * (prior.scales[h] - here.scales[h]))
    shift_locals(prior, here.log_locals, there.log_locals)


@routine
def shift_locals(prior: PriorState, before: Vector, after: Vector) -> None:
    """Add the difference to the logarithm of each coefficient's own scale."""
    for own in prior.coefficients:
        for j in range(own.mean.size):
            step = after[own.first + j] - before[own.first + j]
            if step == 0.0:
                continue
            prior.version += 1
            if own.kinds[j] == HORSESHOE:
                old = own.log_locals[j]
                own.log_locals[j] += step
                own.log_local_density += step + softplus(2.0 * old) - softplus(2.0 * (old + step))
                apply_horseshoe(own, prior.scales)
                continue
            old = own.precision[j]
            own.precision[j] *= math.exp(-2.0 * step)
            if own.kinds[j] == STUDENT_T:  # or else it stands in for the cutpoints' prior
                change = (own.precision[j] - old) * own.widths[j] ** 2
                own.log_local_density -= (own.dfs[j] + 1.0) * step + 0.5 * own.dfs[j] * change
