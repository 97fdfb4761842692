"""A Metropolis step whose test reads a Poisson number of rows (Prado, Nemeth and Sherlock 2024).

The log-likelihood is a quadratic plus a remainder for each row. The quadratic and the heavy rows
are evaluated, and a sample of the light rows stands in for all of them, with no error.
"""

import math

import numpy as np

from pglogit.compiled.lanes import aligned_zeros
from pglogit.compiled.products import add_combination, add_multiple, copy, dot, fill
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Cube, IntegerVector, Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.distribution.default.block import BLOCK
from pglogit.distribution.streams.stream import exponential, gamma, uniform
from pglogit.families.family import PADDED
from pglogit.families.remainders.remainder import N_SCRATCH, call_remainders
from pglogit.mcmc.chain.state import (
    Chain,
    Move,
    accepts,
    auxiliary_terms,
    fill_normal,
    prior_at,
    score_points,
)
from pglogit.mcmc.chain.tuning import Step, Tuning, adapt
from pglogit.mcmc.gaussian.surrogate import locate, place
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD, Query, new_query
from pglogit.mcmc.tall.free_scales import FreeScales, log_volume, redraw_scales
from pglogit.mcmc.tall.supply import Supply, pick_rows
from pglogit.mcmc.tall.warps import unwarp, warp
from pglogit.priors.state.prior_state import set_every_scale

QUARTER_TURN = math.pi / 2  # at which a proposal is independent of the state
WIDEST_ANGLE = math.pi  # as angles vary by half either way
_ACCEPTANCE = 0.45
_SHORT_SHARE = 0.25  # of turns without warps, which lead a chain back out of a long tail


class Expansion(Struct):
    """What the chains share. A point is centre + e·root, which is x but for the gaps."""

    centre: Vector
    root: Matrix
    whitener: Matrix  # its inverse
    radius: float  # of e, within which the bounds hold
    level: float  # the rows' log-likelihood at the centre
    gradient: Vector
    curvature: Matrix  # half the Hessian
    remainders: int  # the slot of the family's routine
    n_leading: int  # of a table's columns: those of the coefficients
    n_placed: int  # entries of a row that follow them, as places and then as values
    n_effects: int  # coordinates that have columns
    n_gaps: int  # between cutpoints; x ends in their logarithms
    heavy: Cube  # (block, column of the table, row)
    n_heavy: int
    # Proposals are reversible for a t law of u, which the warps turn into e.
    warps: Matrix
    mean: Vector
    degrees: float
    step_work: float


class Point(Struct):
    x: Vector
    deviation: Vector  # from the centre
    e: Vector
    u: Vector
    log_jacobian: float
    score: float  # without the light rows' remainders
    remainders: Vector  # of a block of rows


class Subsampler(Struct):
    """One chain's."""

    expansion: Expansion
    supply: Supply
    angle: Step
    follows_surrogate: bool  # u is then in its coordinates, and a step moves the scales too
    free: FreeScales
    here: Point
    there: Point
    query: Query
    n_passes: int  # steps that read all the rows
    # Scratch.
    vector: Vector
    picks: IntegerVector
    block: Matrix  # (column of the table, row)
    moves: Matrix  # (predictor or scratch, row)


def new_subsampled(
    expansion: Expansion, supply: Supply, n_predictors: int, angle: float, tuning: Tuning
) -> Move:
    """One step."""
    size = expansion.centre.size

    def point() -> Point:
        x, deviation, e, u = np.full((4, size), np.nan)
        return Point(x=x, deviation=deviation, e=e, u=u, remainders=aligned_zeros(PADDED))

    state = Subsampler(
        expansion=expansion,
        supply=supply,
        angle=tuning.new_step("subsampled", angle, _ACCEPTANCE, WIDEST_ANGLE),
        here=point(),
        there=point(),
        query=new_query(LOG_LIKELIHOOD, None, np.zeros((2, size))),
        vector=np.zeros(size),
        picks=np.zeros(BLOCK, np.int64),
        block=aligned_zeros(expansion.heavy.shape[1], PADDED),
        moves=aligned_zeros(n_predictors + N_SCRATCH, PADDED),
    )
    return Move(subsampled, state)


@routine
def subsampled(chain: Chain, move: Subsampler) -> None:
    """It leaves the chain a score without the light rows' remainders, which only `lp` may use."""
    here, there = move.here, move.there
    _catch_up(chain, move)
    log_ratio = -prior_at(chain, here.x)
    log_ratio += _propose_scales(chain, move) if move.follows_surrogate else _propose(chain, move)
    log_ratio += prior_at(chain, there.x)
    near, far = math.sqrt(dot(here.e, here.e)), math.sqrt(dot(there.e, there.e))
    if max(near, far) <= move.expansion.radius:
        log_ratio += there.score - here.score + _of_light_rows(chain, move, near**3 + far**3)
    else:
        copy(move.query.points[0], here.x)
        copy(move.query.points[1], there.x)
        score_points(chain, move.query, 2)
        log_ratio += move.query.values[1] - move.query.values[0]
        move.n_passes += 1
    adapt(move.angle, log_ratio)
    chain.effort += move.expansion.step_work
    if accepts(chain.stream, log_ratio):
        move.here, move.there = there, here
        copy(chain.x, there.x)
    elif move.follows_surrogate:
        set_every_scale(chain.prior, move.free.before)
    chain.score = move.here.score


@routine
def _catch_up(chain: Chain, move: Subsampler) -> None:
    """Take in what other moves have done to the state."""
    here, expansion, has_moved = move.here, move.expansion, False
    for j in range(here.x.size):
        has_moved |= here.x[j] != chain.x[j]
    if has_moved:
        copy(here.x, chain.x)
        _whiten(expansion, here)
        unwarp(expansion.warps, here.e, here.u)
        here.log_jacobian = warp(expansion.warps, here.u, here.e)
        _score(chain, move, here)


@routine
def _whiten(expansion: Expansion, point: Point) -> None:
    copy(point.deviation, point.x)
    for j in range(point.x.size - expansion.n_gaps, point.x.size):
        point.deviation[j] = math.exp(point.x[j])
    add_multiple(point.deviation, -1.0, expansion.centre)
    fill(point.e, 0.0)
    add_combination(point.e, point.deviation, expansion.whitener)


@routine
def _propose(chain: Chain, move: Subsampler) -> float:
    """Give the proposal's part of the ratio."""
    expansion, there, of_t = move.expansion, move.there, _turn(chain, move)
    there.log_jacobian = warp(expansion.warps, there.u, there.e)
    fill(there.deviation, 0.0)
    add_combination(there.deviation, there.e, expansion.root)
    copy(there.x, expansion.centre)
    add_multiple(there.x, 1.0, there.deviation)
    _score(chain, move, there)
    return of_t + there.log_jacobian - move.here.log_jacobian


@routine
def _propose_scales(chain: Chain, move: Subsampler) -> float:
    """The same for new scales, and effects from the surrogate under them."""
    surrogate, log_ratio = move.free.surrogate, -log_volume(chain, move.free)
    locate(surrogate, chain.x, move.here.u)
    redraw_scales(chain, move.free)
    log_ratio += log_volume(chain, move.free) + _turn(chain, move)
    place(surrogate, surrogate.gaussian.root, move.there.u, move.there.x)
    _whiten(move.expansion, move.there)
    _score(chain, move, move.there)
    return log_ratio


@routine
def _turn(chain: Chain, move: Subsampler) -> float:
    """Turn u towards a normal draw, given the t's scale. Give the fall in the t's log density."""
    expansion, there, noise, stream = move.expansion, move.there, move.vector, chain.stream
    u, degrees = there.u, expansion.degrees
    copy(u, move.here.u)
    add_multiple(u, -1.0, expansion.mean)
    before, angle = degrees + dot(u, u), move.angle.size * (0.5 + uniform(stream))
    if move.follows_surrogate and uniform(stream) < _SHORT_SHARE:
        angle *= 0.3 * uniform(stream)
    if angle < QUARTER_TURN:
        kept, variance = math.cos(angle), 0.5 * before / gamma(stream, 0.5 * (degrees + u.size))
    else:
        kept, variance = 0.0, 0.5 * degrees / gamma(stream, 0.5 * degrees)
    spread = math.sqrt((1.0 - kept * kept) * variance)
    fill_normal(stream, noise)
    for j in range(u.size):
        u[j] = kept * u[j] + spread * noise[j]
    of_t = 0.5 * (degrees + u.size) * math.log((degrees + dot(u, u)) / before)
    add_multiple(u, 1.0, expansion.mean)
    return of_t


@routine
def _score(chain: Chain, move: Subsampler, point: Point) -> None:
    expansion, slope = move.expansion, move.vector
    copy(slope, expansion.gradient)
    add_combination(slope, point.deviation, expansion.curvature)
    total = dot(slope, point.deviation)
    for b in range(expansion.heavy.shape[0]):
        count = min(expansion.n_heavy - b * BLOCK, BLOCK)
        _find_remainders(move, expansion.heavy[b], count, point)
        for i in range(count):
            total += point.remainders[i]
    if chain.terms.of_responses:
        total += auxiliary_terms(chain, point.x, chain.prior.no_gradient)
    point.score = expansion.level + total


@routine
def _find_remainders(move: Subsampler, block: Matrix, count: int, point: Point) -> None:
    expansion, moves, deviation = move.expansion, move.moves, point.deviation
    p, n_placed = expansion.n_leading, expansion.n_placed
    padded = (count + 7) & ~7  # so that no row is left to a scalar loop
    for k in range(moves.shape[0] - N_SCRATCH):
        fill(moves[k, :padded], 0.0)
        add_combination(moves[k, :padded], deviation[k * p :], block[:p])
    for j in range(p, p + n_placed):
        for i in range(padded):
            moves[0, i] += block[j + n_placed, i] * deviation[np.uint32(block[j, i])]
    of_auxiliary = deviation[-1] if deviation.size > expansion.n_effects else 0.0
    out = point.remainders[:padded]
    call_remainders(expansion.remainders, block[p + 2 * n_placed :], moves, of_auxiliary, out)


@routine
def _of_light_rows(chain: Chain, move: Subsampler, cubes: float) -> float:
    """What stands in for the change in their remainders, each within its bound times `cubes`."""
    stream, supply, block, picks = chain.stream, move.supply, move.block, move.picks
    left, time, total = 0, exponential(stream), 0.0
    while time < cubes * supply.total:
        left, time = left + 1, time + exponential(stream)
    while left:
        count = pick_rows(supply, stream, picks[: min(left, BLOCK)])
        table, left = supply.table, left - count
        for i in range(count):
            row = table[picks[i]]
            for j in range(row.size):
                block[j, i] = row[j]
        _find_remainders(move, block, count, move.here)
        _find_remainders(move, block, count, move.there)
        before, after, bounds, ratio = move.here.remainders, move.there.remainders, block[-1], 1.0
        for i in range(count):
            change = (after[i] - before[i]) / (cubes * bounds[i])
            # A gain counts with the chance `rest`. A loss beyond the bound is a rounding error.
            rest = max(1.0 - abs(change), 0.0)
            gain = 1.0 / rest if uniform(stream) < rest else 1.0
            ratio *= gain if change > 0.0 else rest
        total += math.log(ratio)
    return total
