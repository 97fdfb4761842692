"""The state of one chain, the questions that its moves ask, and the loop that runs them."""

import math
from typing import NamedTuple

from pglogit.compiled.callbacks import CallbackFailed, call_c
from pglogit.compiled.products import copy
from pglogit.compiled.routines import caller, entry_point, routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector, Words, borrow
from pglogit.distribution.streams.stream import exponential, normal
from pglogit.families.family import call_own_log_likelihood
from pglogit.mcmc.chain.tuning import Tuning
from pglogit.mcmc.gaussian.algebra import factorise
from pglogit.mcmc.gaussian.system import FRESH, Gaussian, current_root
from pglogit.mcmc.rows.packing import Rows
from pglogit.mcmc.rows.query import COUNT, KIND, LOG_LIKELIHOOD, Query
from pglogit.mcmc.rows.reduction import Workspace, clear, reduce_rows
from pglogit.mcmc.rows.wide import WideRows
from pglogit.mcmc.stores.barrier import ANSWERED
from pglogit.priors.positive import scalar_log_density
from pglogit.priors.state import PriorState, log_prior

OWN, LIKELIHOOD = range(2)  # the places in `Chain.scalars`; a stale LIKELIHOOD is NaN
RECORDED, SINCE_RECORD, THIN, FIRST_TURN = range(4)  # in `Chain.counters`; each move has a turn
_OWN_BOUND = 35.0  # on log r: beyond it, r + y rounds to one or the other


class OwnParameter(NamedTuple):
    """The terms in the family's own parameter that need no pass over the rows."""

    slot: int  # of the family's routine for them, or 0 if the parameter is not estimated
    responses: Vector
    weights: Vector
    prior: Vector


class Chain(NamedTuple):
    """A chain's state and working space. ω is no part of it: each sweep draws it afresh."""

    x: Vector
    scalars: Vector
    prior: PriorState
    stream: Words
    own: OwnParameter
    rows: Rows
    wide: WideRows
    meeting: int  # the address to call for an answer, where the rows are in a store
    query: Query
    work: Workspace
    conditional: Gaussian  # given ω
    surrogate: Gaussian  # with a fixed quadratic in place of the log-likelihood
    vectors: Matrix
    numbers: Vector  # a few, as working space
    moments: Matrix  # of the standard coordinates where paths start: count, sum and squares
    tuning: Tuning
    counters: IntegerVector
    trace: Matrix


_call_move = caller(None, Chain)


@entry_point
def advance(chain: Chain, moves: IntegerVector, n_sweeps: int) -> None:
    """Run the moves with these slots in turn, `n_sweeps` times."""
    reference = borrow(chain)
    for _ in range(n_sweeps):
        for i in range(moves.size):
            _call_move(moves[i], reference)


@routine
def ask(chain: Chain, kind: int, n_points: int) -> None:
    """Put the chain's query to the rows."""
    order = chain.query.order
    order[KIND], order[COUNT] = kind, n_points
    if chain.meeting:
        call_c(chain.meeting, (chain.meeting,))
        if order[KIND] != ANSWERED:
            raise CallbackFailed
    else:
        clear(chain.query)
        reduce_rows(chain.rows, 0, chain.query, chain.work)


@routine
def ask_as_set(chain: Chain) -> None:
    """Ask what Python has put in the query."""
    ask(chain, chain.query.order[KIND], chain.query.order[COUNT])


@routine
def score_points(chain: Chain, n_points: int) -> None:
    """Fill the query's values with the log-likelihood plus the log prior of the own parameter."""
    ask(chain, LOG_LIKELIHOOD, n_points)
    terms = chain.own
    for i in range(n_points if terms.slot else 0):
        chain.query.values[i] += _own_terms(terms, chain.query.owns[i])


@routine
def _own_terms(terms: OwnParameter, own: float) -> float:
    if not abs(own) < _OWN_BOUND:
        return -math.inf
    likelihood = call_own_log_likelihood(terms.slot, terms.responses, terms.weights, own)
    return likelihood + scalar_log_density(own, terms.prior)


@routine
def put_state(chain: Chain, point: int) -> None:
    """Make the chain's state one of the query's points."""
    copy(chain.query.points[point], chain.x)
    chain.query.owns[point] = chain.scalars[OWN]


@routine
def take_point(chain: Chain, point: int) -> None:
    """Move the chain to a point that has been scored."""
    copy(chain.x, chain.query.points[point])
    chain.scalars[OWN] = chain.query.owns[point]
    chain.scalars[LIKELIHOOD] = chain.query.values[point]


@routine
def state_likelihood(chain: Chain) -> float:
    """The score of the chain's state, from the rows only if it is stale."""
    if math.isnan(chain.scalars[LIKELIHOOD]):
        put_state(chain, 0)
        score_points(chain, 1)
        chain.scalars[LIKELIHOOD] = chain.query.values[0]
    return chain.scalars[LIKELIHOOD]


@routine
def prior_at(chain: Chain, x: Vector) -> float:
    """The log prior of these effects and the present scales. It overwrites vectors[-1]."""
    return log_prior(chain.prior, x, chain.vectors[-1])


@routine
def fill_normal(stream: Words, out: Vector) -> None:
    """Draw standard normals."""
    for i in range(out.size):
        out[i] = normal(stream)


@routine
def accepts(stream: Words, log_ratio: float) -> bool:
    """Metropolis's decision, which is no for NaN."""
    return -exponential(stream) < log_ratio


@routine
def has_surrogate(chain: Chain) -> bool:
    """Factor the surrogate if the scales have changed, and say whether that could be done."""
    gaussian = chain.surrogate
    if not gaussian.flags[FRESH]:
        gaussian.flags[FRESH] = factorise(gaussian, current_root(gaussian), chain.prior) > -math.inf
    return gaussian.flags[FRESH] != 0
