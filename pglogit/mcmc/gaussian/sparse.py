"""The sparse part's columns of a Cholesky factor: making them, and products with them.

Nothing changes the leaves' rows of the border, so they are read from the precision and not copied.
"""

import math
from typing import Any

import numpy as np

from pglogit.compiled.elementary import log
from pglogit.compiled.jit import inlined
from pglogit.compiled.lanes import WIDTH, load, multiply_add, spread, store, total
from pglogit.compiled.products import add_row, copy, fill, subtract_row_gram
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Matrix, Positions, Vector
from pglogit.mcmc.gaussian.system import Gaussian
from pglogit.mcmc.rows.scope import Pattern, Symmetric

_BUNDLE = 4  # columns that are added up in one loop
_LEAST_TAIL = 8  # entries, below which that does not pay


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
        head, first = factor.border[scope.n_sparse :], scope.n_leaves
        subtract_row_gram(head, gaussian.precision.border, inverse[:first])
        subtract_row_gram(head, factor.border[first:], inverse[first:])
    return log_determinant


@routine
def _eliminate_rest(gaussian: Gaussian, factor: Symmetric) -> None:
    """The left-looking method: each column takes the updates of the earlier ones that meet it."""
    pattern, work, width = gaussian.scope.pattern, gaussian.vector, gaussian.scope.width
    starts, rows, columns = pattern.starts, pattern.rows, pattern.columns
    row_starts, by_row = pattern.row_starts, pattern.by_row
    inverse, below, border = factor.diagonal, factor.below, factor.border
    of_leaves, n_leaves = gaussian.precision.border, gaussian.scope.n_leaves
    for j in range(n_leaves, inverse.size):
        pivot = inverse[j]
        for a in range(starts[j], starts[j + 1]):
            work[rows[a]] = below[a]
        b: Any = np.int64(row_starts[j])
        end = np.int64(row_starts[j + 1])
        while b < end:
            at = by_row[b]
            k = columns[at]
            count = _n_alike(pattern, np.int64(k), j) if starts[k + 1] - at > _LEAST_TAIL else 0
            if count:
                pivot -= _subtract_alike(gaussian, factor, j, b, count)
                b += count
                continue
            multiplier = below[at] * inverse[k] * inverse[k]
            pivot -= multiplier * below[at]
            for a in range(np.uint32(at + 1), starts[k + 1]):
                work[rows[a]] -= multiplier * below[a]
            source = of_leaves if k < n_leaves else border
            add_row(border, j * width, -multiplier, source, k * width, width)
            b += 1
        for a in range(starts[j], starts[j + 1]):
            below[a] = work[rows[a]]
        inverse[j] = 1.0 / math.sqrt(pivot)


@inlined
def _n_alike(pattern: Pattern, k: Any, j: int) -> int:
    """How many columns from k on have the same rows from j down (a supernode), in whole bundles."""
    starts, rows = pattern.starts, pattern.rows
    first, size, count = np.int64(starts[k]), np.int64(starts[k + 1] - starts[k]), 0
    for more in range(_BUNDLE - 1, min(size, j - k), _BUNDLE):
        last = k + more
        if rows[first + more - 1] != last or starts[last + 1] - starts[last] != size - more:
            break
        count += _BUNDLE
    return count


@routine
def _subtract_alike(gaussian: Gaussian, factor: Symmetric, j: int, b: int, count: int) -> float:
    """Add up their updates of column j side by side, and scatter them once. Give the pivot's."""
    pattern, width = gaussian.scope.pattern, gaussian.scope.width
    inverse, below, border = factor.diagonal, factor.below, factor.border
    places, k = pattern.by_row[b : b + count], pattern.columns[pattern.by_row[b]]
    rows = pattern.rows[places[0] : pattern.starts[k + 1]]
    sums, work = gaussian.column_sums[: rows.size], gaussian.vector
    for a in range(sums.size):
        sums[a] = 0.0
    for i in range(0, count, _BUNDLE):
        c0, c1 = below[places[i] :], below[places[i + 1] :]
        c2, c3 = below[places[i + 2] :], below[places[i + 3] :]
        m0, m1 = c0[0] * inverse[k + i] ** 2, c1[0] * inverse[k + i + 1] ** 2
        m2, m3 = c2[0] * inverse[k + i + 2] ** 2, c3[0] * inverse[k + i + 3] ** 2
        for a in range(sums.size):
            sums[a] += m0 * c0[a] + m1 * c1[a] + m2 * c2[a] + m3 * c3[a]
        for other, multiplier in enumerate((m0, m1, m2, m3)):
            at = k + i + other
            source = gaussian.precision.border if at < gaussian.scope.n_leaves else border
            add_row(border, j * width, -multiplier, source, at * width, width)
    for a in range(1, sums.size):
        work[rows[a]] -= sums[a]
    return sums[0]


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
    inverse, below, out = factor.diagonal, factor.below, gaussian.dense_vector
    starts, n_leaves = gaussian.scope.pattern.starts, gaussian.scope.n_leaves
    for a in range(starts[n_leaves] if below.size else 0):  # leaves have short columns
        k = columns[a]
        v[rows[a]] -= below[a] * inverse[k] * inverse[k] * v[k]
    for j in range(n_leaves, inverse.size):
        multiplier = inverse[j] * inverse[j] * v[j]
        for a in range(starts[j], starts[j + 1]):
            v[rows[a]] -= below[a] * multiplier
    for k in range(inverse.size):
        v[k] *= inverse[k]
    fill(out, 0.0)
    _add_rows(out, gaussian.precision.border, inverse[:n_leaves], v)
    _add_rows(out, factor.border[n_leaves:], inverse[n_leaves:], v[n_leaves:])
    for j in range(v.size - inverse.size):
        v[inverse.size + j] -= out[j]


@routine
def _add_rows(out: Vector, border: Matrix, inverse: Vector, v: Vector) -> None:
    for j in range(0, out.size, WIDTH):
        even, odd = load(out, j), spread(0.0)  # two sums, so that neither waits for its last term
        for k in range(inverse.size):
            row = load(border, k * out.size + j)
            even, odd = odd, multiply_add(spread(v[k] * inverse[k]), row, even)
        store(out, j, multiply_add(spread(1.0), even, odd))


@routine
def unsolve_sparse(gaussian: Gaussian, factor: Symmetric, v: Vector) -> None:
    """The sparse part's half of v ← L⁻ᵀv, which comes last."""
    rows, columns = gaussian.scope.pattern.rows, gaussian.scope.pattern.columns
    inverse, below = factor.diagonal, factor.below
    _add_border_products(gaussian, factor, -1.0, v)
    for k in range(inverse.size):
        v[k] *= inverse[k]
    starts, n_leaves = gaussian.scope.pattern.starts, gaussian.scope.n_leaves
    for j in range(inverse.size - 1, n_leaves - 1, -1):
        v[j] -= inverse[j] * inverse[j] * _column_product(below, rows, starts[j], starts[j + 1], v)
    for a in range(starts[n_leaves] if below.size else 0):
        k = columns[a]
        v[k] -= below[a] * inverse[k] * inverse[k] * v[rows[a]]


@routine
def multiply_sparse(gaussian: Gaussian, factor: Symmetric, v: Vector) -> None:
    """The sparse part's half of v ← Lᵀv, which comes first."""
    rows, columns = gaussian.scope.pattern.rows, gaussian.scope.pattern.columns
    inverse, below = factor.diagonal, factor.below
    starts, n_leaves = gaussian.scope.pattern.starts, gaussian.scope.n_leaves
    for a in range(starts[n_leaves] if below.size else 0):
        k = columns[a]
        v[k] += below[a] * inverse[k] * inverse[k] * v[rows[a]]
    for j in range(n_leaves, inverse.size):
        v[j] += inverse[j] * inverse[j] * _column_product(below, rows, starts[j], starts[j + 1], v)
    for k in range(inverse.size):
        v[k] /= inverse[k]
    _add_border_products(gaussian, factor, 1.0, v)


@routine
def _add_border_products(gaussian: Gaussian, factor: Symmetric, sign: float, v: Vector) -> None:
    dense, inverse, first = gaussian.dense_vector, factor.diagonal, gaussian.scope.n_leaves
    fill(dense, 0.0)
    copy(dense[: v.size - inverse.size], v[inverse.size :])
    _add_row_products(v, sign, gaussian.precision.border, inverse[:first], dense)
    _add_row_products(v[first:], sign, factor.border[first:], inverse[first:], dense)


@inlined
def _column_product(below: Vector, rows: Positions, first: int, end: int, v: Vector) -> float:
    even = odd = 0.0  # two sums, so that neither waits for its last addition
    for a in range(first, end):
        even, odd = odd, even + below[a] * v[rows[a]]
    return even + odd


@routine
def _add_row_products(
    v: Vector, sign: float, border: Matrix, inverse: Vector, dense: Vector
) -> None:
    for k in range(inverse.size if dense.size else 0):
        products, j = spread(0.0), 0
        while j < dense.size:
            products = multiply_add(load(border, k * dense.size + j), load(dense, j), products)
            j += WIDTH
        v[k] += sign * inverse[k] * total(products)
