"""Products of one block of the design matrix, X, with vectors and with itself."""

from typing import Any

import numpy as np

from pglogit.compiled.jit import inlined
from pglogit.compiled.products import add_combination, add_gram, add_product, copy, dot, fill
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.distribution.default.block import BLOCK
from pglogit.mcmc.rows.packing import Rows
from pglogit.mcmc.rows.query import Arrow


@routine
def predict(rows: Rows, b: int, effects: Vector, width: int, eta: Vector) -> None:
    """eta = offset + X·effects on block b, where `effects` starts with one predictor's."""
    if rows.offset.size:
        copy(eta, rows.offset[b * BLOCK :])
    else:
        fill(eta, 0.0)
    add_combination(eta, effects, rows.dense[b])
    if rows.entries.size:
        _predict_sparse(rows, b * BLOCK, effects, eta)
    if rows.levels.size:
        _predict_leaves(rows, b * BLOCK, effects[width:], eta)


@routine
def add_transposed(rows: Rows, b: int, residual: Vector, width: int, out: Vector) -> None:
    """out += Xᵀ·residual."""
    add_product(out, rows.dense[b], residual)
    if rows.entries.size:
        _transpose_sparse(rows, b * BLOCK, residual, out)
    if rows.levels.size:
        _transpose_leaves(rows, b * BLOCK, residual, out[width:])


@routine
def add_weighted_gram(rows: Rows, b: int, weight: Vector, weighted: Matrix, sums: Arrow) -> None:
    """sums += XᵀWX, with `weighted` as working space."""
    dense, head = rows.dense[b], sums.head
    for j in range(dense.shape[0]):
        for i in range(weight.size):
            weighted[j, i] = weight[i] * dense[j, i]
    if head.shape[0] < head.shape[1]:
        _add_diagonal(rows, b, weight, weighted, head[0])
        return
    add_gram(head, 1.0, weighted, dense, weight.size)
    if rows.entries.size:
        _gram_sparse(rows, b * BLOCK, weight, weighted, head)
    if rows.levels.size:
        _gram_leaves(rows, b * BLOCK, weight, weighted, sums)


@routine
def _predict_sparse(rows: Rows, first: int, effects: Vector, eta: Vector) -> None:
    starts, columns, entries = rows.starts[first:], rows.columns, rows.entries
    for i in range(eta.size):
        total = eta[i]
        for a in range(starts[i], starts[i + 1]):
            total += entries[a] * effects[columns[a]]
        eta[i] = total


@routine
def _transpose_sparse(rows: Rows, first: int, residual: Vector, out: Vector) -> None:
    starts, columns, entries = rows.starts[first:], rows.columns, rows.entries
    for i in range(residual.size):
        for a in range(starts[i], starts[i + 1]):
            out[columns[a]] += entries[a] * residual[i]


@routine
def _gram_sparse(rows: Rows, first: int, weight: Vector, weighted: Matrix, head: Matrix) -> None:
    starts, columns, entries = rows.starts[first:], rows.columns, rows.entries
    for i in range(weight.size):
        places, values = columns[starts[i] : starts[i + 1]], entries[starts[i] : starts[i + 1]]
        for a in range(places.size):
            out, value = head[places[a]], values[a]
            for j in range(weighted.shape[0]):
                out[j] += value * weighted[j, i]
            value *= weight[i]
            for c in range(a + 1):
                out[places[c]] += value * values[c]


@routine
def _add_diagonal(rows: Rows, b: int, weight: Vector, weighted: Matrix, out: Vector) -> None:
    for j in range(weighted.shape[0]):
        out[j] += dot(weighted[j, : weight.size], rows.dense[b, j])
    for i in range(weight.size if rows.entries.size else 0):
        for a in range(rows.starts[b * BLOCK + i], rows.starts[b * BLOCK + i + 1]):
            out[rows.columns[a]] += weight[i] * rows.entries[a] * rows.entries[a]


@routine
def _predict_leaves(rows: Rows, first: int, effects: Vector, eta: Vector) -> None:
    levels, terms = rows.levels[first:], rows.level_values.shape[0]
    for t in range(terms):
        values, of_term = rows.level_values[t, first:], effects[t * (effects.size // terms) :]
        for i in range(eta.size):
            eta[i] += values[i] * of_term[levels[i]]


@routine
def _transpose_leaves(rows: Rows, first: int, residual: Vector, out: Vector) -> None:
    levels, terms = rows.levels[first:], rows.level_values.shape[0]
    for t in range(terms):
        values, of_term = rows.level_values[t, first:], out[t * (out.size // terms) :]
        for i in range(residual.size):
            of_term[levels[i]] += values[i] * residual[i]


@routine
def _gram_leaves(rows: Rows, first: int, weight: Vector, weighted: Matrix, sums: Arrow) -> None:
    """Rows are sorted by level, so each level's sums stay in registers until its run ends."""
    levels, values = rows.levels[first : first + weight.size], rows.level_values
    start = end = np.uint64(0)
    while end < levels.size:
        start, level = end, levels[end]
        while end < levels.size and levels[end] == level:
            end += np.uint64(1)
        for t in range(values.shape[0]):
            z, leaf = values[t, first:], np.uint64(t * sums.leaves.shape[2] + level)
            for s in range(t + 1):
                other, total = values[s, first:], 0.0
                for i in range(start, end):
                    total += weight[i] * z[i] * other[i]
                sums.leaves[t, s, level] += total
            _add_run(sums.cross, leaf, z, weighted, start, end)
    if rows.entries.size:
        _cross_sparse(rows, first, weight, sums)


@inlined
def _add_run(cross: Matrix, leaf: Any, z: Vector, weighted: Matrix, start: Any, end: Any) -> None:
    last = weighted.shape[0] - 1
    for j in range(0, last + 1, 4):
        second, third, fourth = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        a, b, c, d = weighted[j], weighted[second], weighted[third], weighted[fourth]
        sa, sb = cross[j, leaf], cross[second, leaf]
        sc, sd = cross[third, leaf], cross[fourth, leaf]
        for i in range(start, end):
            sa, sb, sc, sd = sa + z[i] * a[i], sb + z[i] * b[i], sc + z[i] * c[i], sd + z[i] * d[i]
        cross[j, leaf], cross[second, leaf] = sa, sb
        cross[third, leaf], cross[fourth, leaf] = sc, sd


@routine
def _cross_sparse(rows: Rows, first: int, weight: Vector, sums: Arrow) -> None:
    starts, columns, entries = rows.starts[first:], rows.columns, rows.entries
    levels, cross = rows.levels[first:], sums.cross
    for t in range(rows.level_values.shape[0]):
        values, of_term = rows.level_values[t, first:], t * sums.leaves.shape[2]
        for i in range(weight.size):
            leaf, value = np.uint64(of_term + levels[i]), weight[i] * values[i]
            for a in range(starts[i], starts[i + 1]):
                cross[columns[a], leaf] += value * entries[a]
