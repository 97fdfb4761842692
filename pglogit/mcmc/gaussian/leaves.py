"""The largest factor's part of the algebra, with each loop running across its levels.

With leaves R·Rᵀ and cross block C, the whole factor is [[R, 0], [C·R⁻ᵀ, head]].
"""

import math

from pglogit.compiled.elementary import log
from pglogit.compiled.products import (
    add_combination,
    add_gram,
    add_multiple,
    add_product,
    copy,
    fill,
)
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Cube, Matrix, Vector
from pglogit.mcmc.gaussian.sparse_leaves import add_sparse_product, subtract_sparse_gram
from pglogit.mcmc.gaussian.system import TILE, Gaussian, Root


@routine
def eliminate_leaves(gaussian: Gaussian, root: Root, prior_precision: Matrix) -> float:
    """Factor the leaves, take them out of the head and the shift, and give log det R."""
    given, roots, cross = gaussian.precision.leaves, root.leaves, gaussian.precision.cross
    terms, levels, log_determinant = roots.shape[0], roots.shape[2], 0.0
    for t in range(terms):
        for s in range(t + 1):
            entry = roots[t, s]
            fill(entry, prior_precision[t, s])
            add_multiple(entry, 1.0, given[t, s])
            for r in range(s):
                _add_products(entry, -1.0, roots[t, r], roots[s, r])
            if s < t:
                _multiply(entry, roots[s, s])
            else:
                log_determinant += _invert_roots(entry)
    if gaussian.pattern.starts.size:
        subtract_sparse_gram(gaussian, root)
        return log_determinant
    for first in range(0, levels, TILE):
        n = min(TILE, levels - first)
        for j in range(cross.shape[0]):
            for t in range(terms):
                copy(gaussian.tile[j, t * n : (t + 1) * n], cross[j, t * levels + first :])
            _forward(roots, first, gaussian.tile[j, : terms * n])
        add_gram(root.head, -1.0, gaussian.tile, gaussian.tile, terms * n)
    return log_determinant


@routine
def solve_leaves(gaussian: Gaussian, root: Root, vector: Vector) -> None:
    """The leaves' half of v ← L⁻¹v, which comes first."""
    size = gaussian.diagonal.size
    leaves, work = vector[size:], gaussian.work[size:]
    _forward(root.leaves, 0, leaves)
    fill(work, 0.0)
    add_multiple(work, -1.0, leaves)
    _backward(root.leaves, work)
    if gaussian.pattern.starts.size:
        add_sparse_product(gaussian, True, vector, work)
    else:
        add_product(vector, gaussian.precision.cross, work)


@routine
def unsolve_leaves(gaussian: Gaussian, root: Root, vector: Vector) -> None:
    """The leaves' half of v ← L⁻ᵀv, which comes last."""
    leaves = vector[gaussian.diagonal.size :]
    _add_coupling(gaussian, root, -1.0, vector)
    _backward(root.leaves, leaves)


@routine
def multiply_leaves(gaussian: Gaussian, root: Root, vector: Vector) -> None:
    """The leaves' half of v ← Lᵀv, which comes first."""
    roots, leaves = root.leaves, vector[gaussian.diagonal.size :]
    levels = roots.shape[2]
    for t in range(roots.shape[0]):
        part = leaves[t * levels : (t + 1) * levels]
        for i in range(levels):
            part[i] /= roots[t, t, i]
        for s in range(t + 1, roots.shape[0]):
            _add_products(part, 1.0, roots[s, t], leaves[s * levels :])
    _add_coupling(gaussian, root, 1.0, vector)


@routine
def _add_coupling(gaussian: Gaussian, root: Root, sign: float, vector: Vector) -> None:
    """Add sign·R⁻¹Cᵀ times the vector's head to its leaves."""
    size = gaussian.diagonal.size
    work = gaussian.work[size:]
    fill(work, 0.0)
    if gaussian.pattern.starts.size:
        add_sparse_product(gaussian, False, vector, work)
    else:
        add_combination(work, vector, gaussian.precision.cross)
    _forward(root.leaves, 0, work)
    add_multiple(vector[size:], sign, work)


@routine
def _forward(roots: Cube, first: int, vector: Vector) -> None:
    """v ← R⁻¹v, on as many levels from `first` as v covers."""
    n = vector.size // roots.shape[0]
    for t in range(roots.shape[0]):
        part = vector[t * n : (t + 1) * n]
        for s in range(t):
            _add_products(part, -1.0, roots[t, s, first:], vector[s * n :])
        _multiply(part, roots[t, t, first:])


@routine
def _backward(roots: Cube, vector: Vector) -> None:
    """v ← R⁻ᵀv."""
    n = roots.shape[2]
    for t in range(roots.shape[0] - 1, -1, -1):
        part = vector[t * n : (t + 1) * n]
        for s in range(t + 1, roots.shape[0]):
            _add_products(part, -1.0, roots[s, t], vector[s * n :])
        _multiply(part, roots[t, t])


@routine
def _add_products(out: Vector, sign: float, first: Vector, second: Vector) -> None:
    for i in range(out.size):
        out[i] += sign * first[i] * second[i]


@routine
def _multiply(out: Vector, factors: Vector) -> None:
    for i in range(out.size):
        out[i] *= factors[i]


@summing_routine
def _invert_roots(values: Vector) -> float:
    """Replace each value with 1/√value, and add up log √value, or give NaN for one below 0."""
    total = 0.0
    for i in range(values.size):
        inverse = 1.0 / math.sqrt(values[i])
        total += 0.5 * log(values[i]) + 0.0 * inverse
        values[i] = inverse
    return total
