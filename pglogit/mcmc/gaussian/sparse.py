"""The sparse part's columns of a Cholesky factor: making them, and products with them."""

import math

import numpy as np

from pglogit.compiled.elementary import log
from pglogit.compiled.lanes import WIDTH, load, multiply_add, spread, store, total
from pglogit.compiled.products import add_row, copy, subtract_row_gram
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.mcmc.gaussian.system import Gaussian
from pglogit.mcmc.rows.scope import Symmetric


@routine
def eliminate(gaussian: Gaussian, factor: Symmetric) -> float:
    """Factor the sparse part, and leave its Schur complement in the dense part.

    Give the sum of log Lⱼⱼ, which is NaN unless that part is positive definite.
    """
    scope, inverse = gaussian.scope, factor.diagonal
    log_determinant = _invert_roots(inverse[: scope.n_leaves])
    if scope.n_leaves < scope.n_sparse:
        _eliminate_rest(gaussian, factor)
        log_determinant -= _sum_of_logs(inverse[scope.n_leaves :])
    if scope.width:
        subtract_row_gram(factor.border[scope.n_sparse :], factor.border, inverse)
    return log_determinant


@routine
def _eliminate_rest(gaussian: Gaussian, factor: Symmetric) -> None:
    """The left-looking method: each column takes the updates of the earlier ones that meet it."""
    pattern, work, width = gaussian.scope.pattern, gaussian.vector, gaussian.scope.width
    starts, rows, columns = pattern.starts, pattern.rows, pattern.columns
    row_starts, by_row = pattern.row_starts, pattern.by_row
    inverse, below, border = factor.diagonal, factor.below, factor.border
    for j in range(gaussian.scope.n_leaves, inverse.size):
        pivot = inverse[j]
        for a in range(starts[j], starts[j + 1]):
            work[rows[a]] = below[a]
        for b in range(row_starts[j], row_starts[j + 1]):
            at = by_row[b]
            k = columns[at]
            multiplier = below[at] * inverse[k] * inverse[k]
            pivot -= multiplier * below[at]
            for a in range(np.uint32(at + 1), starts[k + 1]):
                work[rows[a]] -= multiplier * below[a]
            add_row(border, j * width, -multiplier, border, k * width, width)
        for a in range(starts[j], starts[j + 1]):
            below[a] = work[rows[a]]
        inverse[j] = 1.0 / math.sqrt(pivot)


@summing_routine
def _invert_roots(values: Vector) -> float:
    for i in range(values.size):
        values[i] = 1.0 / math.sqrt(values[i])
    return -_sum_of_logs(values)


@summing_routine
def _sum_of_logs(values: Vector) -> float:
    result = 0.0
    for i in range(values.size):
        result += log(values[i]) + 0.0 * values[i]  # which passes on NaN and infinity
    return result


@routine
def solve_sparse(gaussian: Gaussian, factor: Symmetric, v: Vector) -> None:
    """The sparse part's half of v ← L⁻¹v, which comes first."""
    rows, columns = gaussian.scope.pattern.rows, gaussian.scope.pattern.columns
    inverse, below, border, out = (
        factor.diagonal,
        factor.below,
        factor.border,
        gaussian.dense_vector,
    )
    for a in range(below.size):
        k = columns[a]
        v[rows[a]] -= below[a] * inverse[k] * inverse[k] * v[k]
    for k in range(inverse.size):
        v[k] *= inverse[k]
    for j in range(0, out.size, WIDTH):
        even = odd = spread(0.0)  # two sums, so that neither waits for its last addition
        for k in range(inverse.size):
            row = load(border, k * out.size + j)
            even, odd = odd, multiply_add(spread(v[k] * inverse[k]), row, even)
        store(out, j, multiply_add(spread(1.0), even, odd))
    for j in range(v.size - inverse.size):
        v[inverse.size + j] -= out[j]


@routine
def unsolve_sparse(gaussian: Gaussian, factor: Symmetric, v: Vector) -> None:
    """The sparse part's half of v ← L⁻ᵀv, which comes last."""
    rows, columns = gaussian.scope.pattern.rows, gaussian.scope.pattern.columns
    inverse, below = factor.diagonal, factor.below
    _add_border_products(gaussian, factor.border, -1.0, inverse, v)
    for k in range(inverse.size):
        v[k] *= inverse[k]
    for b in range(below.size):
        a = np.uint64(below.size - 1 - b)
        k = columns[a]
        v[k] -= below[a] * inverse[k] * inverse[k] * v[rows[a]]


@routine
def multiply_sparse(gaussian: Gaussian, factor: Symmetric, v: Vector) -> None:
    """The sparse part's half of v ← Lᵀv, which comes first."""
    rows, columns = gaussian.scope.pattern.rows, gaussian.scope.pattern.columns
    inverse, below = factor.diagonal, factor.below
    for a in range(below.size):
        k = columns[a]
        v[k] += below[a] * inverse[k] * inverse[k] * v[rows[a]]
    for k in range(inverse.size):
        v[k] /= inverse[k]
    _add_border_products(gaussian, factor.border, 1.0, inverse, v)


@routine
def _add_border_products(
    gaussian: Gaussian, border: Matrix, sign: float, inverse: Vector, v: Vector
) -> None:
    dense, n = gaussian.dense_vector, v.size - inverse.size
    copy(dense[:n], v[inverse.size :])
    for j in range(n, dense.size):
        dense[j] = 0.0
    for k in range(inverse.size if n else 0):
        products, j = spread(0.0), 0
        while j < dense.size:
            products = multiply_add(load(border, k * dense.size + j), load(dense, j), products)
            j += WIDTH
        v[k] += sign * inverse[k] * total(products)
