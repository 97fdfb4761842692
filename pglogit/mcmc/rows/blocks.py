"""Products of one block of the design matrix, X, with vectors and with itself."""

import numpy as np

from pglogit.compiled.products import add_combination, add_gram, add_product, copy, dot, fill
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.distribution.block import BLOCK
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
    levels, values, cross, leaves = rows.levels, rows.level_values, sums.cross, sums.leaves
    for t in range(values.shape[0]):
        for i in range(weight.size):
            level, value = levels[first + i], values[t, first + i]
            leaf = np.uint64(t * leaves.shape[2] + level)
            for j in range(weighted.shape[0]):
                cross[j, leaf] += value * weighted[j, i]
            value *= weight[i]
            for s in range(t + 1):
                leaves[t, s, level] += value * values[s, first + i]
            if rows.entries.size:
                for a in range(rows.starts[first + i], rows.starts[first + i + 1]):
                    cross[rows.columns[a], leaf] += value * rows.entries[a]
