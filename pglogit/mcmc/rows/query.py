"""A question to the rows, with room for its answer."""

from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.signatures import Cube, IntegerVector, Matrix, Vector
from pglogit.mcmc.rows.layout import Layout

KIND, COUNT, PREDICTOR, OTHER, KEY = range(5)  # the places in `Query.order`
# The kinds of question. All after GRADIENT are answered with a matrix too.
LOG_LIKELIHOOD = 0  # at each of COUNT points
GRADIENT = 1  # of the log-likelihood, at one point
AUGMENT = 2  # draw ω at one point; give XᵀΩX and Xᵀ(κ - Ωψ) for one PREDICTOR
CURVATURE = 3  # the sums over COUNT points of the gradient and of one block of minus the Hessian
DESIGN = 4  # XᵀX, with each row counted by its size


class Arrow(NamedTuple):
    """A symmetric matrix, by its lower triangle. A head of one row is a diagonal."""

    head: Matrix
    cross: Matrix  # (head, term and level)
    leaves: Cube  # (term, term, level)


class Query(NamedTuple):
    """The first three fields ask, and the others answer."""

    order: IntegerVector
    points: Matrix  # (point, effect)
    owns: Vector  # the log of the family's own parameter at each
    values: Vector
    gradient: Vector
    sums: Arrow
    by_row: Matrix  # for a wide model, ω and κ - Ωψ in place of their sums


def new_arrow(layout: Layout, size: int, diagonal: bool) -> Arrow:
    """A zero matrix with a head of this size."""
    terms, levels = layout.leaf_terms, layout.leaf_levels
    head = np.zeros((1 if diagonal else size, size))
    return Arrow(head, np.zeros((size, terms * levels)), np.zeros((terms, terms, levels)))


def new_query(layout: Layout, points: Floats, with_sums: bool = True) -> Query:
    """A query about these points."""
    return Query(
        order=np.zeros(5, np.int64),
        points=points,
        owns=np.zeros(len(points)),
        values=np.zeros(len(points)),
        gradient=np.zeros(layout.size),
        sums=new_arrow(layout, layout.width if with_sums else 0, layout.wide),
        by_row=np.zeros((2, layout.n_rows if layout.wide else 0)),
    )


def answer_of(query: Query) -> list[Floats]:
    """The arrays that hold the answer to this kind of query."""
    if query.order[KIND] == LOG_LIKELIHOOD:
        return [query.values[: query.order[COUNT]]]
    return [query.gradient, *(() if query.order[KIND] == GRADIENT else query.sums)]


def symmetric(lower: Floats) -> Floats:
    """The matrix with this lower triangle."""
    return np.where(np.tri(len(lower), dtype=bool), lower, lower.T)
