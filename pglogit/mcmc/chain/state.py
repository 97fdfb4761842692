"""The state of one chain, the questions that its moves ask, and the loop that runs them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from pglogit.compiled.callbacks import CallbackFailed, call_c
from pglogit.compiled.products import copy
from pglogit.compiled.routines import caller, entry_point, routine
from pglogit.compiled.signatures import IntegerMatrix, Vector, Words
from pglogit.compiled.structs import Struct, struct_at
from pglogit.distribution.streams.stream import exponential, normal
from pglogit.families.family import call_response_terms
from pglogit.mcmc.rows.packing import Rows
from pglogit.mcmc.rows.query import GRADIENT, LOG_LIKELIHOOD, Query
from pglogit.mcmc.rows.reduction import Workspace, clear, reduce_rows
from pglogit.priors.state.prior_state import PriorState, log_auxiliary_prior, log_prior

_PASSES = (1.0, 2.0, 6.0, 6.0, 6.0)  # that each kind of query is worth
_PRODUCT_WORK = 0.02  # for a row, and each pair of dense columns
_QUERY_WORK, _EFFECT_WORK = 300.0, 8.0  # of what a move does with an answer


class AuxiliaryTerms(Struct):
    """The terms in the auxiliary parameters that need no pass over the rows."""

    of_responses: int  # the slot of the family's routine, or 0 if there are no such terms
    responses: Vector
    weights: Vector


class Chain(Struct):
    """ω is no part of a chain's state: each sweep draws it afresh."""

    x: Vector
    prior: PriorState
    # The log-likelihood of x, with the prior of the auxiliary parameters; NaN when it is stale.
    score: float
    stream: Words
    rows: Rows
    work: Workspace
    barrier: int  # the address to call for an answer, where the rows are in a store
    terms: AuxiliaryTerms
    at_state: Query  # whose one point is x itself
    n_sweeps: int
    effort: float  # the work that it has done, in rough nanoseconds


class Move(NamedTuple):
    """A routine of (chain, state) that leaves the posterior invariant, and that state."""

    run: Callable[..., None]
    state: Any  # a `Struct`
    period: int = 1  # it runs once in so many sweeps,
    phase: int = 0  # and this one among them


_call_move = caller(None, Chain, Struct)


@entry_point
def advance(chain: Chain, moves: IntegerMatrix, n_sweeps: int) -> None:
    """Run moves in turn, `n_sweeps` times. Each is a slot, an address, a period and a phase."""
    for _ in range(n_sweeps):
        for i in range(moves.shape[0]):
            if moves[i, 2] == 1 or chain.n_sweeps % moves[i, 2] == moves[i, 3]:
                _call_move(moves[i, 0], chain, struct_at(moves[i, 1]))
        chain.n_sweeps += 1


@routine
def ask(chain: Chain, query: Query) -> None:
    """Put a query to the rows."""
    work, n_rows = chain.work, chain.work.n_rows if chain.barrier else chain.rows.sizes.size
    of_rows = n_rows * work.row_work * len(work.predictors) * _PASSES[query.kind]
    if query.kind > GRADIENT:
        of_rows += n_rows * _PRODUCT_WORK * query.scope.width**2
    chain.effort += query.n_points * (_QUERY_WORK + of_rows + _EFFECT_WORK * work.n_own)
    if chain.barrier:
        query.is_answered = False
        call_c(chain.barrier, (query.number,))
        if not query.is_answered:
            raise CallbackFailed
    else:
        clear(query)
        reduce_rows(chain.rows, 0, query, chain.work)


@routine
def score_points(chain: Chain, query: Query, n_points: int) -> None:
    """Fill the query's values with the scores of its first points."""
    query.kind, query.n_points = LOG_LIKELIHOOD, n_points
    ask(chain, query)
    for i in range(n_points if chain.terms.of_responses else 0):
        query.values[i] += auxiliary_terms(chain, query.points[i], chain.prior.no_gradient)


@routine
def differentiate(chain: Chain, query: Query) -> None:
    """Fill in the gradient of the score at the query's first point."""
    query.kind, query.n_points = GRADIENT, 1
    ask(chain, query)
    if chain.terms.of_responses:
        auxiliary_terms(chain, query.points[0], query.gradient)


@routine
def auxiliary_terms(chain: Chain, x: Vector, gradient: Vector) -> float:
    """The part of the score that needs no rows. It adds to `gradient`, unless that is empty."""
    terms, first = chain.terms, chain.work.n_effects
    likelihood = call_response_terms(
        terms.of_responses, terms.responses, terms.weights, x[first:], gradient[first:]
    )
    return likelihood + log_auxiliary_prior(chain.prior, x, gradient)


@routine
def state_score(chain: Chain) -> float:
    """The score of the chain's state, from the rows only if it is stale."""
    if math.isnan(chain.score):
        score_points(chain, chain.at_state, 1)
        chain.score = chain.at_state.values[0]
    return chain.score


@routine
def take_point(chain: Chain, query: Query, point: int) -> None:
    """Move the chain to a point that has been scored."""
    copy(chain.x, query.points[point])
    chain.score = query.values[point]


@routine
def prior_at(chain: Chain, x: Vector) -> float:
    """The log prior of these effects and the present scales."""
    return log_prior(chain.prior, x, chain.prior.no_gradient)


@routine
def fill_normal(stream: Words, out: Vector) -> None:
    """Draw standard normals."""
    for i in range(out.size):
        out[i] = normal(stream)


@routine
def accepts(stream: Words, log_ratio: float) -> bool:
    """Metropolis's decision, which is no for NaN."""
    return -exponential(stream) < log_ratio
