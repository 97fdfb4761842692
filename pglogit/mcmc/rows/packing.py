"""The second pass over the rows: into blocks that stay in cache, with identical rows merged."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import aligned_zeros, padded
from pglogit.compiled.signatures import (
    Cube,
    IntegerVector,
    Matrix,
    PositionMatrix,
    Positions,
    Vector,
)
from pglogit.compiled.structs import Struct
from pglogit.distribution.default.block import BLOCK
from pglogit.families.family import PADDED, Family
from pglogit.mcmc.observations import Chunk
from pglogit.mcmc.rows.layout import DesignLayout, Layout

_LEAST_TO_MERGE = 64
_MOST_MERGED_SHARE = 0.5  # of the rows, as a merged row's PG draw costs more
_MOST_MERGED_COLUMNS = 512
_STREAMS = 8


class Columns(Struct):
    """One design on packed rows. What it lacks is empty."""

    dense: Cube  # (block, column, row)
    offset: Vector
    starts: Positions  # of each row among the sparse columns' entries
    columns: Positions  # ascending within a row
    entries: Vector
    effects: PositionMatrix  # (entry, row): a place among a predictor's group effects
    values: Matrix  # (entry, row): what multiplies that effect
    varies: IntegerVector  # by entry: 0 where all rows have one value, and else 1


class Rows(Struct):
    """Packed rows."""

    designs: list[Columns]
    responses: Cube  # (block, count or label, row)
    sizes: Vector


class _Table(NamedTuple):
    """One design's parts, each with the row as its first axis."""

    dense: Floats
    scattered: Any  # a CSR matrix with a column for each coefficient, or no columns at all
    offset: Floats  # (row, 0 or 1)
    effects: np.ndarray
    values: Floats


def pack(chunks: Sequence[Chunk], family: Family, layout: Layout) -> Rows:
    """Pack one or more chunks together."""
    return _packed(_joined([_tabulate(c.informative(), family, layout) for c in chunks]), layout)


def pack_if_few(
    chunks: Iterable[Chunk], family: Family, layout: Layout, most: float
) -> Rows | None:
    """Pack all the chunks together, if they merge into at most this many rows."""
    held: list[list[Any]] = []
    for chunk in filter(lambda each: each.response.size, map(Chunk.informative, chunks)):
        merged = _joined([_tabulate(chunk, family, layout)])
        held = [_joined([*held, merged], share=1.0)]
        if len(held[0][0]) > most or len(merged[0]) == chunk.response.size > _LEAST_TO_MERGE:
            return None
    return _packed(held[0], layout)


def _joined(each: Sequence[list[Any]], share: float = _MOST_MERGED_SHARE) -> list[Any]:
    totals, *keys = each[0] if len(each) == 1 else map(_stacked, zip(*each, strict=True))
    totals, keys = _merged(totals, keys, share)
    return [totals, *keys]


def _packed(parts: list[Any], layout: Layout) -> Rows:
    totals, *keys = parts
    if (order := _by_level(_tables(keys), layout)) is not None:
        totals, keys = totals[order], [key[order] for key in keys]
    return Rows(
        designs=list(map(_columns, _tables(keys), layout.designs)),
        responses=in_blocks(np.hstack([totals[:, 1:], keys[0]])),
        sizes=totals[:, 0].copy(),
    )


def packed_bytes(layout: Layout) -> float:
    """The most that all the packed rows take."""
    per_row = 1.04 * (len(layout.predictors) + 1)
    per_row += sum(1.04 * d.n_dense + 1.5 + 1.5 * d.group_entries[-1] for d in layout.designs)
    return 8.0 * layout.n_rows * per_row + 12.0 * sum(d.n_sparse_entries for d in layout.designs)


def _tabulate(chunk: Chunk, family: Family, layout: Layout) -> list[Any]:
    """The size and the counts; then the labels and the designs' parts, which identify a row."""
    if family.n_categories:
        _require_codes(chunk.response, family.n_categories, "categories")
    totals = np.column_stack([chunk.sizes, (family.counts(chunk.response) * chunk.weights).T])
    tables = [_tabulate_design(*own) for own in zip(chunk.designs, layout.designs, strict=True)]
    labels = family.labels(chunk.response, chunk.trials)
    return [totals, labels.T, *(part for table in tables for part in table)]


def _tables(keys: Sequence[Any]) -> list[_Table]:
    n_parts = len(_Table._fields)
    return [_Table(*keys[at : at + n_parts]) for at in range(1, len(keys), n_parts)]


def _tabulate_design(chunk: Chunk, layout: DesignLayout) -> _Table:
    (n, p), n_dense = chunk.matrix.shape, layout.n_dense
    if p != layout.order.size or len(chunk.groups) != len(layout.n_copies):
        raise ValueError("The rows do not have the columns and grouping factors of the model")
    dense: Any = chunk.matrix
    if sparse.issparse(dense):
        _require_codes(dense.indices, p, "columns")
    scattered = nothing = np.zeros((n, 0))
    if n_dense < p:
        others = sparse.csr_array(dense[:, layout.order[n_dense:]])
        scattered = sparse.hstack([sparse.csr_array((n, n_dense)), others], "csr")
        dense = dense[:, layout.order[:n_dense]]
    effects, values = [nothing.astype(np.uint32)], [nothing]
    for g, group in enumerate(chunk.groups):
        start, end = layout.group_starts[g : g + 2]
        # Unlike BLAS, einsum gives equal rows equal results, so that they can be merged.
        centred = np.einsum("ij,jk->ik", group.values, layout.centrings[g].mixing)
        values.append(np.repeat(centred, layout.n_copies[g], axis=1))
        firsts = np.arange(start, end, (end - start) // values[-1].shape[1])
        _require_codes(group.codes, (end - start) // firsts.size, "levels of a grouping factor")
        effects.append((group.codes[:, None] + firsts).astype(np.uint32))
    return _Table(
        dense.toarray() if sparse.issparse(dense) else dense,
        scattered,
        nothing if chunk.offset is None else chunk.offset[:, None],
        np.hstack(effects),
        np.hstack(values),
    )


def _require_codes(codes: np.ndarray, count: int, what: str) -> None:
    """Compiled code checks no index, and every row comes to it through here."""
    if codes.size and not 0 <= codes.min() <= codes.max() < count:
        raise ValueError(f"Some rows lie outside the {count:,} {what} that the model has")


def _stacked(parts: Sequence[Any]) -> Any:
    return sparse.vstack(parts, "csr") if sparse.issparse(parts[0]) else np.concatenate(parts)


def _merged(totals: Floats, keys: list[Any], share: float) -> tuple[Floats, list[Any]]:
    """Merge identical rows, if at most this share of them is left."""
    n, parts = len(totals), [key for key in keys if key.shape[1]]
    if n < _LEAST_TO_MERGE or any(t.dense.shape[1] > _MOST_MERGED_COLUMNS for t in _tables(keys)):
        return totals, keys
    # Rows are told apart by a projection, and only then compared in full.
    key = np.zeros(n)
    for salt, part in enumerate(parts):
        weights = np.sin(np.arange(1.0, part.shape[1] + 1) ** 2 + salt)
        key += part @ weights if sparse.issparse(part) else np.einsum("ij,j->i", part, weights)
    is_new = np.diff(np.sort(key), prepend=-np.inf) != 0.0
    if np.count_nonzero(is_new) > share * n:
        return totals, keys
    order, position = np.argsort(key), np.empty(n, int)
    first, position[order] = order[is_new], np.cumsum(is_new) - 1
    if any((part[first[position]] != part).sum() for part in parts):
        return totals, keys
    return np.column_stack([np.bincount(position, t) for t in totals.T]), [k[first] for k in keys]


def _by_level(tables: Sequence[_Table], layout: Layout) -> np.ndarray | None:
    """Sort by the largest factor, so that its sums stay in cache, in a few interleaved streams.

    Neighbouring rows then belong to different levels, and need not wait for each other's sums.
    """
    factors = [
        (size, table.effects[:, entry])
        for table, design in zip(tables, layout.designs, strict=True)
        for size, entry in zip(np.diff(design.group_starts), design.group_entries, strict=False)
    ]
    if not factors:
        return None
    order = np.argsort(max(factors, key=lambda factor: factor[0])[1], kind="stable")
    whole = order.size - order.size % _STREAMS
    return np.append(order[:whole].reshape(_STREAMS, -1).T, order[whole:])


def _columns(table: _Table, layout: DesignLayout) -> Columns:
    dense = in_blocks(table.dense)
    dense -= layout.centre[: layout.n_dense, None]
    columns = Columns(
        dense=dense,
        offset=table.offset.flatten(),
        effects=table.effects.T.copy(),
        values=table.values.T.copy(),
        varies=(table.values != table.values[:1]).any(axis=0).astype(np.int64),
    )
    if sparse.issparse(scattered := table.scattered):
        scattered.sum_duplicates()  # which also sorts the columns
        columns.starts = scattered.indptr.astype(np.uint32)
        columns.columns = scattered.indices.astype(np.uint32)
        columns.entries = scattered.data.astype(float)
    return columns


def in_blocks(matrix: Floats) -> Floats:
    """(row, column) as (block, column, row), padded with zeros."""
    n, p = matrix.shape
    blocks = aligned_zeros(-(-n // BLOCK), p, min(padded(n), PADDED))
    whole, rest = divmod(n, BLOCK)
    if whole:
        blocks[:whole, :, :BLOCK] = matrix[: n - rest].reshape(whole, BLOCK, p).swapaxes(1, 2)
    blocks[whole:, :, :rest] = matrix[n - rest :].T
    return blocks
