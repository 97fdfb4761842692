"""Products of one block of a design matrix, X, with vectors and with another such block.

X has dense columns, sparse columns, and for each group term an entry in every row.
"""

import numpy as np

from pglogit.compiled.jit import inlined
from pglogit.compiled.lanes import PADDING, WIDTH, flat, transpose
from pglogit.compiled.products import (
    add_combination,
    add_gram,
    add_multiple,
    add_product,
    add_row,
    dot,
    fill,
)
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Positions, Vector
from pglogit.compiled.structs import Struct
from pglogit.distribution.default.block import BLOCK
from pglogit.mcmc.rows.layout import Predictor
from pglogit.mcmc.rows.packing import Columns, Rows
from pglogit.mcmc.rows.scope import Part, Scope, Symmetric, add_entry


class Gram(Struct):
    """A sum XᵀWX in the making, with working space."""

    rows: Rows
    block: int
    weight: Vector
    scope: Scope
    sums: Symmetric
    by_column: Matrix  # the weighted dense columns, padded both ways
    n_weighted: int  # of those columns; the others are zero
    by_row: Matrix  # their transpose


@routine
def predict(columns: Columns, b: int, predictor: Predictor, x: Vector, eta: Vector) -> None:
    """eta = offset + X·x on block b."""
    fill(eta, 0.0)
    add_combination(eta, x[predictor.first :], columns.dense[b])
    predict_rest(columns, b, predictor, x, eta)


@inlined
def predict_rest(columns: Columns, b: int, predictor: Predictor, x: Vector, eta: Vector) -> None:
    """Add all to η but the dense columns' part."""
    if columns.offset.size:
        add_multiple(eta, 1.0, columns.offset[b * BLOCK :])
    if columns.entries.size:
        _predict_sparse(columns, b * BLOCK, x[predictor.first :], eta)
    if columns.values.size:
        _predict_groups(columns, b * BLOCK, x[predictor.first_effect :], eta)


@routine
def _predict_sparse(columns: Columns, first: int, beta: Vector, eta: Vector) -> None:
    starts, places, entries = columns.starts[first:], columns.columns, columns.entries
    for i in range(eta.size):
        total = eta[i]
        for a in range(starts[i], starts[i + 1]):
            total += entries[a] * beta[places[a]]
        eta[i] = total


@inlined
def _group_entries(columns: Columns, e: int, first: int) -> tuple[Positions, Vector]:
    """A term's places and values from this row on. Constant values are read from the cache."""
    return columns.effects[e, first:], columns.values[e, first * columns.varies[e] :]


@routine
def _predict_groups(columns: Columns, first: int, effects: Vector, eta: Vector) -> None:
    n_entries = columns.values.shape[0]
    for e in range(1, n_entries, 2):
        places, values = _group_entries(columns, e - 1, first)
        next_places, next_values = _group_entries(columns, e, first)
        for i in range(eta.size):
            eta[i] += values[i] * effects[places[i]] + next_values[i] * effects[next_places[i]]
    if n_entries % 2:
        places, values = _group_entries(columns, n_entries - 1, first)
        for i in range(eta.size):
            eta[i] += values[i] * effects[places[i]]


@routine
def add_transposed(columns: Columns, b: int, part: Part, residual: Vector, out: Vector) -> None:
    """out += Xᵀ·residual, for the columns in the part."""
    add_product(out[part.predictor.first :], columns.dense[b], residual)
    transpose_rest(columns, b, part, residual, out)


@inlined
def transpose_rest(columns: Columns, b: int, part: Part, residual: Vector, out: Vector) -> None:
    """The same, but for the dense columns."""
    if columns.entries.size:
        _transpose_sparse(columns, b * BLOCK, residual, out[part.predictor.first :])
    if part.entries.size:
        _transpose_groups(columns, b * BLOCK, part, residual, out[part.predictor.first_effect :])


@routine
def _transpose_sparse(columns: Columns, first: int, residual: Vector, out: Vector) -> None:
    starts, places, entries = columns.starts[first:], columns.columns, columns.entries
    for i in range(residual.size):
        for a in range(starts[i], starts[i + 1]):
            out[places[a]] += entries[a] * residual[i]


@routine
def _transpose_groups(columns: Columns, first: int, part: Part, r: Vector, out: Vector) -> None:
    for e in part.entries:
        places, values = _group_entries(columns, e, first)
        for i in range(r.size):
            out[places[i]] += values[i] * r[i]


@routine
def add_weighted_products(gram: Gram, left: Part, right: Part) -> None:
    """sums += XᵀWY, for the columns X and Y of two parts, or of one part twice.

    For two parts some entries land above the diagonal of the dense part, and are left there.
    """
    n = _weigh(gram, _columns(gram, right))
    if gram.scope.is_diagonal:
        _add_diagonal(gram, _columns(gram, left), gram.sums.diagonal[left.column :])
        return
    head, dense = gram.sums.border[gram.scope.n_sparse :], _columns(gram, left).dense[gram.block]
    weighted = gram.by_column[: _columns(gram, right).dense.shape[1]]
    corner = flat(head)[left.column * head.shape[1] + right.column :]
    add_gram(corner, head.shape[1], left.column - right.column, dense, weighted, n)
    if _is_scattered(gram, left):
        _add_scattered(gram, left, right)
    if left.column != right.column and _is_scattered(gram, right):
        _weigh(gram, _columns(gram, left))
        _add_scattered(gram, right, left)


@routine
def _weigh(gram: Gram, columns: Columns) -> int:
    """Fill `by_column`, and give the padded number of rows."""
    dense, weight, weighted = columns.dense[gram.block], gram.weight, gram.by_column
    n = -(-weight.size // PADDING) * PADDING
    for j in range(dense.shape[0]):
        for i in range(weight.size):
            weighted[j, i] = weight[i] * dense[j, i]
        for i in range(weight.size, n):
            weighted[j, i] = 0.0
    for j in range(dense.shape[0], gram.n_weighted):  # left by a wider design
        fill(weighted[j], 0.0)
    gram.n_weighted = dense.shape[0]
    return n


@routine
def _is_scattered(gram: Gram, part: Part) -> bool:
    return _columns(gram, part).entries.size + part.entries.size > 0


@routine
def _columns(gram: Gram, part: Part) -> Columns:
    return gram.rows.designs[part.predictor.design]


@routine
def _add_diagonal(gram: Gram, columns: Columns, out: Vector) -> None:
    weight, first = gram.weight, gram.block * BLOCK
    for j in range(columns.dense.shape[1]):
        out[j] += dot(gram.by_column[j, : weight.size], columns.dense[gram.block, j])
    for i in range(weight.size if columns.entries.size else 0):
        for a in range(columns.starts[first + i], columns.starts[first + i + 1]):
            out[columns.columns[a]] += weight[i] * columns.entries[a] * columns.entries[a]


@routine
def _add_scattered(gram: Gram, part: Part, other: Part) -> None:
    """The products of a part's sparse and group entries with the other's columns.

    Those of two entries of the same kind are left to the later part.
    """
    theirs, by_row, by_column = _columns(gram, other), gram.by_row, gram.by_column
    width = -(-theirs.dense.shape[1] // WIDTH) * WIDTH
    for j in range(0, width, WIDTH):
        for i in range(0, gram.weight.size, WIDTH):
            transpose(by_row, i * by_row.shape[1] + j, by_column, j * by_column.shape[1] + i)
    if _columns(gram, part).entries.size:
        _add_sparse(gram, part, other, width)
    if part.entries.size:
        _add_groups_by_dense(gram, part, other, width)
        if theirs.entries.size:
            _add_groups_by_sparse(gram, part, other)
        if part.column >= other.column:
            _add_groups_by_groups(gram, part, other)


@routine
def _add_sparse(gram: Gram, part: Part, other: Part, width: int) -> None:
    own, theirs, first = _columns(gram, part), _columns(gram, other), gram.block * BLOCK
    head, by_row, weight = (
        gram.sums.border[gram.scope.n_sparse + part.column :],
        gram.by_row,
        gram.weight,
    )
    starts, places, entries = own.starts[first:], own.columns, own.entries
    their_starts, their_places, their_entries = (
        theirs.starts[first:],
        theirs.columns,
        theirs.entries,
    )
    column, is_same = other.column, part.column == other.column
    meets_sparse = their_entries.size > 0 and part.column >= column
    for i in range(weight.size):
        for a in range(starts[i], starts[i + 1]):
            add_row(
                head,
                places[a] * head.shape[1] + column,
                entries[a],
                by_row,
                i * by_row.shape[1],
                width,
            )
            if meets_sparse:
                out, value = head[places[a], column:], weight[i] * entries[a]
                end = np.uint32(a + 1) if is_same else their_starts[i + 1]
                for c in range(their_starts[i], end):
                    out[their_places[c]] += value * their_entries[c]


@routine
def _add_groups_by_dense(gram: Gram, part: Part, other: Part, width: int) -> None:
    columns, first, border, by_row = (
        _columns(gram, part),
        gram.block * BLOCK,
        gram.sums.border,
        gram.by_row,
    )
    members, column = gram.scope.places[part.predictor.first_effect :], other.column
    for e in part.entries:
        places, values = _group_entries(columns, e, first)
        for i in range(gram.weight.size):
            to = members[places[i]] * border.shape[1] + column
            add_row(border, to, values[i], by_row, i * by_row.shape[1], width)


@routine
def _add_groups_by_sparse(gram: Gram, part: Part, other: Part) -> None:
    columns, theirs, first = _columns(gram, part), _columns(gram, other), gram.block * BLOCK
    starts, their_places, entries = theirs.starts[first:], theirs.columns, theirs.entries
    members, weight = gram.scope.places[part.predictor.first_effect :], gram.weight
    border, column = gram.sums.border, other.column
    for e in part.entries:
        places, values = _group_entries(columns, e, first)
        for i in range(weight.size):
            out, value = border[members[places[i]], column:], weight[i] * values[i]
            for a in range(starts[i], starts[i + 1]):
                out[their_places[a]] += value * entries[a]


@routine
def _add_groups_by_groups(gram: Gram, part: Part, other: Part) -> None:
    own, theirs, first, scope = (
        _columns(gram, part),
        _columns(gram, other),
        gram.block * BLOCK,
        gram.scope,
    )
    members = scope.places[part.predictor.first_effect :]
    their_members = scope.places[other.predictor.first_effect :]
    diagonal, below, border = gram.sums.diagonal, gram.sums.below, gram.sums.border
    starts, rows, weight = scope.pattern.starts, scope.pattern.rows, gram.weight
    entries, n_sparse, width = flat(border), np.uint64(diagonal.size), np.uint64(border.shape[1])
    for e in part.entries:
        places, values = _group_entries(own, e, first)
        for f in other.entries:
            if f > e and part.column == other.column:
                break
            their_places, their_values = _group_entries(theirs, f, first)
            if e == f and part.column == other.column and members[places[0]] < diagonal.size:
                for i in range(weight.size):
                    diagonal[members[places[i]]] += weight[i] * values[i] * values[i]
                continue
            # A term's members are all in the sparse part or all in the dense one.
            n_dense = (members[places[0]] >= n_sparse) + (
                their_members[their_places[0]] >= n_sparse
            )
            if n_dense == 0:
                for i in range(weight.size):
                    a, b = members[places[i]], their_members[their_places[i]]
                    value = weight[i] * values[i] * their_values[i]
                    add_entry(diagonal, below, border, starts, rows, a, b, value)
                continue
            of_low, of_high = (width, np.uint64(1)) if n_dense == 1 else (np.uint64(1), width)
            for i in range(weight.size):
                a, b = members[places[i]], their_members[their_places[i]]
                at = min(a, b) * of_low + max(a, b) * of_high - n_sparse
                entries[at] += weight[i] * values[i] * their_values[i]
