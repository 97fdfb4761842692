"""The second pass over the rows: into blocks that stay in cache, with identical rows merged."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pglogit.compiled.jit import Floats
from pglogit.compiled.signatures import Cube, Matrix, Positions, Vector
from pglogit.distribution.default.block import BLOCK
from pglogit.families import Family
from pglogit.mcmc.observations import Chunk
from pglogit.mcmc.rows.layout import Layout

PADDED = BLOCK + 8  # columns a power of two apart would compete for the same cache sets
_LEAST_TO_MERGE = 64
_MOST_MERGED_COLUMNS = 512


class Rows(NamedTuple):
    """Packed rows. What a model lacks is empty."""

    dense: Cube  # (block, column, row)
    counts: Cube  # (block, predictor, row)
    sizes: Vector
    offset: Vector
    starts: Positions  # of each row's sparse entries
    columns: Positions  # ascending within a row
    entries: Vector
    levels: Positions  # of the largest factor, in ascending order
    level_values: Matrix  # (term, row)


@dataclass(frozen=True)
class _Table:
    """Rows in the layout's columns, each part with the row as its first axis."""

    dense: Floats
    scattered: Any  # a CSR matrix as wide as the head, or None
    offset: Floats  # (row, 0 or 1)
    leaves: Floats  # the level, then its values
    totals: Floats  # the size, then the counts

    def take(self, rows: np.ndarray, totals: Floats) -> "_Table":
        scattered = None if self.scattered is None else self.scattered[rows]
        return _Table(self.dense[rows], scattered, self.offset[rows], self.leaves[rows], totals)


def pack(chunks: Sequence[Chunk], family: Family, layout: Layout) -> Rows:
    """Pack one or more chunks together."""
    tables = [_tabulate(chunk.informative(), family, layout) for chunk in chunks]
    parts = zip(*(vars(each).values() for each in tables), strict=True)
    table = _merged(tables[0] if len(tables) == 1 else _Table(*map(_stacked, parts)))
    if layout.lead is not None:
        by_level = np.argsort(table.leaves[:, 0], kind="stable")
        table = table.take(by_level, table.totals[by_level])
    dense = _in_blocks(table.dense)
    dense -= layout.centre[: layout.n_dense, None]
    scattered = table.scattered
    if scattered is not None:
        scattered.sum_duplicates()  # which also sorts the columns
    return Rows(
        dense=dense,
        counts=_in_blocks(table.totals[:, 1:]),
        sizes=table.totals[:, 0].copy(),
        offset=table.offset.flatten(),
        starts=np.array([] if scattered is None else scattered.indptr, np.uint32),
        columns=np.array([] if scattered is None else scattered.indices, np.uint32),
        entries=np.array([] if scattered is None else scattered.data, float),
        levels=table.leaves[:, :1].astype(np.uint32).ravel(),
        level_values=table.leaves[:, 1:].T.copy(),
    )


def packed_bytes(layout: Layout) -> float:
    """The most that all the packed rows take."""
    per_row = 1.04 * (layout.n_dense + layout.n_predictors) + 3 + 1.5 * layout.leaf_terms
    return 8.0 * layout.n_rows * per_row + 12.0 * layout.n_sparse_entries


def no_rows() -> Rows:
    """What a chain holds when the rows are elsewhere."""
    cube, vector, positions = np.zeros((0, 0, 0)), np.zeros(0), np.zeros(0, np.uint32)
    return Rows(
        cube, cube, vector, vector, positions, positions, vector, positions, np.zeros((0, 0))
    )


def _tabulate(chunk: Chunk, family: Family, layout: Layout) -> _Table:
    n, p = chunk.matrix.shape
    dense: Any = chunk.matrix
    scattered, leaves = [], np.zeros((n, 0))
    if layout.n_dense < p:
        others = sparse.csr_array(dense[:, layout.order[layout.n_dense :]])
        dense, scattered = dense[:, layout.order[: layout.n_dense]], [others]
    for g, (group, start) in enumerate(zip(chunk.groups, layout.starts, strict=True)):
        if g == layout.lead:
            leaves = np.column_stack([group.codes, group.values])
        else:
            terms = group.values.shape[1]
            size = min(later for later in layout.starts if later > start) - start
            columns = group.codes[:, None] + np.arange(terms) * (size // terms)
            parts = group.values.ravel(), columns.ravel(), np.arange(n + 1) * terms
            scattered.append(sparse.csr_array(parts, shape=(n, size)))
    padding = sparse.csr_array((n, layout.n_dense)) if scattered else None
    return _Table(
        dense.toarray() if sparse.issparse(dense) else dense,
        sparse.hstack([padding, *scattered], "csr") if scattered else None,
        np.zeros((n, 0)) if chunk.offset is None else chunk.offset[:, None],
        leaves,
        np.column_stack([chunk.sizes, (family.counts(chunk.response) * chunk.weights).T]),
    )


def _stacked(parts: Sequence[Any]) -> Any:
    if parts[0] is None:
        return None
    return sparse.vstack(parts, "csr") if sparse.issparse(parts[0]) else np.concatenate(parts)


def _merged(table: _Table) -> _Table:
    """Merge identical rows if that halves them, as a merged row's PG draw costs more."""
    n = len(table.totals)
    parts = [table.dense, table.offset, table.leaves]
    if n < _LEAST_TO_MERGE or table.dense.shape[1] > _MOST_MERGED_COLUMNS:
        return table
    parts += [] if table.scattered is None else [table.scattered]
    # Rows are told apart by a projection, and only then compared in full.
    key = np.zeros(n)
    for salt, part in enumerate(parts):
        weights = np.sin(np.arange(1.0, part.shape[1] + 1) ** 2 + salt)
        key += part @ weights if sparse.issparse(part) else np.einsum("ij,j->i", part, weights)
    if np.count_nonzero(np.diff(np.sort(key))) >= n // 2:
        return table
    _, first, position = np.unique(key, return_index=True, return_inverse=True)
    if any((part[first[position]] != part).sum() for part in parts):
        return table
    return table.take(first, np.column_stack([np.bincount(position, t) for t in table.totals.T]))


def _in_blocks(matrix: Floats) -> Floats:
    n, p = matrix.shape
    blocks = np.zeros((-(-n // BLOCK), p, min(n, PADDED)))
    whole, rest = divmod(n, BLOCK)
    if whole:
        blocks[:whole, :, :BLOCK] = matrix[: n - rest].reshape(whole, BLOCK, p).swapaxes(1, 2)
    blocks[whole:, :, :rest] = matrix[n - rest :].T
    return blocks
