"""Sparse positive definite matrices on a graph: a factor with little fill, and their variances."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from pglogit.compiled.jit import Floats, Integers
from pglogit.compiled.routines import entry_point
from pglogit.compiled.signatures import IntegerVector, Vector


def factored(matrix: sparse.sparray) -> SuperLU:
    """L·D·Lᵀ under the minimum-degree order, in which row i has the place `perm_c[i]`."""
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)


def order_of(factor: SuperLU) -> Integers:
    """The matrix's rows, in the order of their elimination."""
    return np.argsort(factor.perm_c)


def inverse_diagonal(factor: SuperLU) -> Floats:
    """The diagonal of the matrix's inverse, for about the work of the factorisation."""
    lower = sparse.csc_array(sparse.tril(factor.L, -1))
    diagonal, below = 1.0 / factor.U.diagonal(), np.zeros(lower.nnz)
    pattern = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
    _invert_on_pattern(*pattern, lower.data, diagonal, below, np.full(diagonal.size, -1))
    return diagonal[factor.perm_c]


@entry_point
def _invert_on_pattern(
    starts: IntegerVector,
    rows: IntegerVector,
    lower: Vector,
    diagonal: Vector,
    below: Vector,
    places: IntegerVector,
) -> None:
    """Takahashi's equations: Z = D⁻¹L⁻¹ + (I - Lᵀ)·Z needs Z only where L has entries.

    `diagonal` comes in as D⁻¹, and `places` is scratch: where column j has each row.
    """
    for j in range(diagonal.size - 1, -1, -1):
        first, end = starts[j], starts[j + 1]
        for a in range(first, end):
            places[rows[a]] = a
        for a in range(first, end):
            k = rows[a]
            below[a] -= diagonal[k] * lower[a]
            for b in range(starts[k], starts[k + 1]):
                other = places[rows[b]]
                if first <= other < end:
                    below[other] -= below[b] * lower[a]
                    below[a] -= below[b] * lower[other]
        for a in range(first, end):
            diagonal[j] -= lower[a] * below[a]
