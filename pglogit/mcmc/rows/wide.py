"""The design matrix row by row, for models with more columns than rows."""

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import PADDING, aligned_zeros, flat
from pglogit.compiled.products import add_combination, add_gram, add_product, fill
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Positions, Vector
from pglogit.compiled.structs import Struct
from pglogit.distribution.default.block import BLOCK
from pglogit.families.family import PADDED
from pglogit.mcmc.rows.packing import Rows


class WideRows(Struct):
    """X, with the contrast of the first coefficient's prior as one more row."""

    dense: Matrix
    starts: IntegerVector
    columns: Positions
    entries: Vector


def widen(rows: Rows, contrast: Floats) -> WideRows:
    """Unpack the rows."""
    (design,), n = rows.designs, rows.sizes.size
    n_dense = design.dense.shape[1]
    dense = np.hstack([*design.dense[:, :, :BLOCK]])[:, :n].T
    starts = design.starts.astype(np.int64) if design.starts.size else np.zeros(n + 1, np.int64)
    last = np.arange(n_dense, contrast.size, dtype=np.uint32)
    return WideRows(
        dense=np.ascontiguousarray(np.vstack([dense, contrast[:n_dense]])),
        starts=np.append(starts, starts[-1] + last.size),
        columns=np.append(design.columns, last),
        entries=np.append(design.entries, contrast[n_dense:]),
    )


def new_tiles(wide: WideRows) -> Floats:
    """Working space for `fill_row_gram`."""
    return aligned_zeros(2 * len(wide.dense), PADDED)


@routine
def fill_row_gram(
    wide: WideRows, variance: Vector, out: Matrix, tiles: Matrix, work: Vector
) -> None:
    """Put X·diag(variance)·Xᵀ in the lower triangle of `out`."""
    dense, starts, columns = wide.dense, wide.starts, wide.columns
    n = dense.shape[0]
    left, right = tiles[:n], tiles[n:]
    for i in range(n):
        fill(out[i], 0.0)
    for first in range(0, dense.shape[1], BLOCK):
        size, weights = min(BLOCK, dense.shape[1] - first), variance[first:]
        for i in range(n):
            row = dense[i, first:]
            for j in range(size):
                left[i, j], right[i, j] = weights[j] * row[j], row[j]
            fill(left[i, size:], 0.0)
        add_gram(flat(out), out.shape[1], 0, left, right, -(-size // PADDING) * PADDING)
    for i in range(n if columns.size else 0):
        fill(work, 0.0)
        for a in range(starts[i], starts[i + 1]):
            work[columns[a]] = variance[columns[a]] * wide.entries[a]
        for j in range(i + 1):
            for a in range(starts[j], starts[j + 1]):
                out[i, j] += work[columns[a]] * wide.entries[a]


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
