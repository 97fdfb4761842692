"""A scope: effects that are drawn together given all others, and how their precision is stored.

Its members are numbered in the order of elimination. First comes a sparse part, the effects of
large factors. Then comes a dense part: each predictor's coefficients, and small factors' effects.
"""

import numpy as np

from pglogit.compiled.jit import Floats, inlined
from pglogit.compiled.lanes import aligned_zeros
from pglogit.compiled.signatures import IntegerMatrix, IntegerVector, Matrix, Positions, Vector
from pglogit.compiled.structs import Struct
from pglogit.mcmc.rows.layout import Predictor


class Pattern(Struct):
    """Where the sparse part's Cholesky factor has entries below its diagonal, column by column."""

    starts: Positions  # of each column
    rows: Positions  # ascending within a column
    columns: Positions
    row_starts: Positions  # of each row in `by_row`
    by_row: Positions  # the entries again, row by row


class Part(Struct):
    """What a scope has of one predictor."""

    predictor: Predictor
    column: int  # of its first coefficient: in the dense part or, in a diagonal scope, the sparse
    entries: IntegerVector  # which of a row's group entries belong to the scope


class Scope(Struct):
    """All chains share one."""

    members: Positions  # in x
    places: Positions  # for each of x, its number as a member
    parts: list[Part]
    pairs: IntegerMatrix  # of parts whose block of the precision is not zero, the later one first
    blocks: IntegerVector  # the prior's effect blocks that it holds
    n_sparse: int
    n_leaves: int  # the first members, which no earlier one meets
    width: int  # of the dense part, with padding
    pattern: Pattern
    is_diagonal: bool  # all is in the sparse part, and what is off the diagonal is dropped
    work: float  # roughly the nanoseconds that a factorisation takes


class Symmetric(Struct):
    """The lower triangle of a matrix on a scope."""

    diagonal: Vector  # of the sparse part
    below: Vector  # its other entries, by the pattern
    border: Matrix  # (member, member of the dense part)


def new_symmetric(scope: Scope) -> Symmetric:
    """A matrix of zeros."""
    return Symmetric(
        diagonal=np.zeros(scope.n_sparse),
        below=np.zeros(scope.pattern.rows.size),
        border=aligned_zeros(scope.members.size, scope.width),
    )


def symmetric_size(scope: Scope) -> int:
    """The number of floats in a `Symmetric`."""
    return scope.n_sparse + scope.pattern.rows.size + scope.members.size * scope.width


def arrays_of(matrix: Symmetric) -> list[Floats]:
    """Its three parts."""
    return [matrix.diagonal, matrix.below, matrix.border]


def symmetric(lower: Floats) -> Floats:
    """The matrix with this lower triangle, whose rows may be padded."""
    square = lower[:, : len(lower)]
    return np.where(np.tri(len(lower), dtype=bool), square, square.T)


def in_full(matrix: Symmetric, scope: Scope) -> Floats:
    """Its entry for each pair of members."""
    n, lower = scope.n_sparse, np.zeros((scope.members.size, scope.members.size))
    lower[range(n), range(n)], border = matrix.diagonal, matrix.border[:, : len(lower) - n]
    lower[scope.pattern.rows, scope.pattern.columns] = matrix.below
    lower[n:, :n], lower[n:, n:] = border[:n].T, border[n:]
    return symmetric(lower)


@inlined
def add_entry(
    diagonal: Vector,
    below: Vector,
    border: Matrix,
    starts: Positions,
    rows: Positions,
    first: int,
    second: int,
    value: float,
) -> None:
    """Add to the entry of two members. It takes arrays, which a loop can keep in registers."""
    low, high, n_sparse = (
        np.uint64(min(first, second)),
        np.uint64(max(first, second)),
        diagonal.size,
    )
    if max(first, second) >= n_sparse:
        if min(first, second) >= n_sparse:
            low, high = high, low
        border[low, high - np.uint64(n_sparse)] += value
    elif low == high:
        diagonal[low] += value
    else:
        at, count = np.uint64(starts[low]), np.uint64(starts[low + np.uint64(1)] - starts[low])
        while count > 1:  # a binary search
            half = count >> np.uint64(1)
            at += half if rows[at + half] <= high else np.uint64(0)
            count -= half
        below[at] += value
