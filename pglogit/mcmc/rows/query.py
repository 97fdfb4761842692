"""A question to the rows, with room for its answer."""

from itertools import count
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import aligned_zeros
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.families.family import PADDED
from pglogit.mcmc.rows.scope import Scope, Symmetric, arrays_of, new_symmetric

# The kinds of question. All after GRADIENT are answered with a matrix too.
LOG_LIKELIHOOD = 0  # at each point
GRADIENT = 1  # of the log-likelihood on the scope, summed over the points
AUGMENT = 2  # draw ω at one point; give XᵀΩX and Xᵀ(κ - Ωψ) on a scope of one predictor
CURVATURE = 3  # the gradient and the information, summed over the points
DESIGN = 4  # XᵀX, with each row counted by its size


class Query(Struct):
    """The first five fields ask, and the next four answer."""

    kind: int
    scope: Scope
    points: Matrix  # (point, x)
    n_points: int  # of those, that are asked about
    key: int  # of the random draws
    values: Vector
    gradient: Vector
    sums: Symmetric
    by_row: Matrix  # where it has room: ω and κ - Ωψ, in place of their sums
    weights: Matrix  # scratch: (pair of parts, row)
    number: int  # by which compiled code names it to Python
    is_answered: bool


queries: WeakValueDictionary[int, Query] = WeakValueDictionary()
_numbers = count()


class Request(NamedTuple):
    """The asking part of a `Query`, as it goes to a store."""

    kind: int
    scope: Scope | None
    points: Floats
    key: int = 0


def new_query(kind: int, scope: Scope | None, points: Floats, key: int = 0) -> Query:
    """A query about these points."""
    query = Query(
        kind=kind,
        scope=scope,
        points=points,
        n_points=len(points),
        key=key,
        values=np.zeros(len(points)),
        gradient=np.zeros(points.shape[1]),
        number=next(_numbers),
    )
    queries[query.number] = query
    if scope and kind > GRADIENT:
        query.sums, query.weights = new_symmetric(scope), aligned_zeros(len(scope.pairs), PADDED)
    return query


def request_of(query: Query) -> Request:
    """What a query asks."""
    scope = None if query.kind == LOG_LIKELIHOOD else query.scope
    return Request(query.kind, scope, query.points[: query.n_points], query.key)


def answer_of(query: Query) -> list[Floats]:
    """The arrays that hold the answer to this kind of query."""
    if query.kind == LOG_LIKELIHOOD:
        return [query.values[: query.n_points]]
    return [query.gradient, *(() if query.kind == GRADIENT else arrays_of(query.sums))]
