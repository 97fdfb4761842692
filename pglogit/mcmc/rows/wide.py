"""The design matrix row by row, for models with more columns than rows."""

from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.products import add_combination, add_gram, add_product, fill
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Positions, Vector
from pglogit.distribution.default.block import BLOCK
from pglogit.mcmc.rows.packing import PADDED, Rows


class WideRows(NamedTuple):
    """X with the prior's anchor as one more row, and one chain's room for its n by n system."""

    dense: Matrix
    starts: IntegerVector
    columns: Positions
    entries: Vector
    first_spread: float  # of the first column
    system: Matrix
    tiles: Matrix
    vectors: Matrix


def no_wide_rows() -> WideRows:
    """What every other model holds."""
    matrix, columns = np.zeros((0, 0)), np.zeros(0, np.uint32)
    starts = np.zeros(0, np.int64)
    return WideRows(matrix, starts, columns, np.zeros(0), 1.0, matrix, matrix, matrix)


def widen(rows: Rows, anchor: Floats, first_spread: float) -> WideRows:
    """Unpack the rows. `with_room` completes them for each chain."""
    n, n_dense = rows.sizes.size, rows.dense.shape[1]
    dense = np.hstack([*rows.dense[:, :, :BLOCK]])[:, :n].T
    starts = rows.starts.astype(np.int64) if rows.starts.size else np.zeros(n + 1, np.int64)
    last = np.arange(n_dense, anchor.size, dtype=np.uint32)
    return no_wide_rows()._replace(
        dense=np.ascontiguousarray(np.vstack([dense, anchor[:n_dense]])),
        starts=np.append(starts, starts[-1] + last.size),
        columns=np.append(rows.columns, last),
        entries=np.append(rows.entries, anchor[n_dense:]),
        first_spread=first_spread,
    )


def with_room(wide: WideRows) -> WideRows:
    """The same rows with fresh working space."""
    n = len(wide.dense)
    return wide._replace(
        system=np.zeros((n, n)), tiles=np.zeros((2 * n, PADDED)), vectors=np.zeros((3, n))
    )


@routine
def fill_row_gram(wide: WideRows, variance: Vector, work: Vector) -> None:
    """Put X·diag(variance)·Xᵀ in the lower triangle of the system."""
    dense, system, starts, columns = wide.dense, wide.system, wide.starts, wide.columns
    n = dense.shape[0]
    left, right = wide.tiles[:n], wide.tiles[n:]
    for i in range(n):
        fill(system[i], 0.0)
    for first in range(0, dense.shape[1], BLOCK):
        size, weights = min(BLOCK, dense.shape[1] - first), variance[first:]
        for i in range(n):
            row = dense[i, first:]
            for j in range(size):
                left[i, j], right[i, j] = weights[j] * row[j], row[j]
        add_gram(system, 1.0, left, right, size)
    for i in range(n if columns.size else 0):
        fill(work, 0.0)
        for a in range(starts[i], starts[i + 1]):
            work[columns[a]] = variance[columns[a]] * wide.entries[a]
        for j in range(i + 1):
            for a in range(starts[j], starts[j + 1]):
                system[i, j] += work[columns[a]] * wide.entries[a]


@routine
def multiply(wide: WideRows, vector: Vector, out: Vector) -> None:
    """out = X·vector."""
    fill(out, 0.0)
    add_product(out, wide.dense, vector[: wide.dense.shape[1]])
    for i in range(out.size):
        for a in range(wide.starts[i], wide.starts[i + 1]):
            out[i] += wide.entries[a] * vector[wide.columns[a]]


@routine
def multiply_transposed(wide: WideRows, vector: Vector, out: Vector) -> None:
    """out = Xᵀ·vector."""
    fill(out, 0.0)
    add_combination(out[: wide.dense.shape[1]], vector, wide.dense)
    for i in range(vector.size):
        for a in range(wide.starts[i], wide.starts[i + 1]):
            out[wide.columns[a]] += wide.entries[a] * vector[i]
