"""Columns that differ from one value in few rows, and those rows on their own."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pglogit.compiled.jit import Floats, Integers
from pglogit.distribution.default.block import BLOCK
from pglogit.mcmc.rows.packing import Columns, Rows, in_blocks


class RareColumn(NamedTuple):
    """A column of a design, as it is packed."""

    place: int  # among the coefficients
    usual: float  # its value in most rows
    rows: Integers  # the others
    reach: float  # their greatest distance from it


def rare_columns(rows: Rows, design: int, most: float) -> Iterator[RareColumn]:
    """Those that are constant but for at most so many rows."""
    columns, n = rows.designs[design], rows.sizes.size
    for j in range(columns.dense.shape[1]):
        values = columns.dense[:, j, :BLOCK].ravel()[:n]
        usual = float(np.sort(values[:: -(-n // BLOCK)])[min(n, BLOCK) // 4])
        if 0 < (others := np.flatnonzero(values != usual)).size <= most:
            yield RareColumn(j, usual, others, np.abs(values[others] - usual).max())
    if columns.entries.size:
        matrix = _scattered(columns).tocsc()
        for j in np.flatnonzero(np.diff(matrix.indptr)).tolist():
            stored = slice(*matrix.indptr[j : j + 2])
            if (others := matrix.indices[stored]).size <= most:
                yield RareColumn(j, 0.0, others, np.abs(matrix.data[stored]).max())


def take_rows(rows: Rows, positions: Integers) -> Rows:
    """Some of the packed rows."""

    def of_blocks(blocks: Floats) -> Floats:
        return in_blocks(blocks[positions // BLOCK, :, positions % BLOCK])

    designs = []
    for columns in rows.designs:
        taken = Columns(
            dense=of_blocks(columns.dense),
            offset=columns.offset[positions] if columns.offset.size else columns.offset,
            effects=np.ascontiguousarray(columns.effects[:, positions]),
            values=np.ascontiguousarray(columns.values[:, positions]),
            varies=columns.varies,
        )
        if columns.entries.size:
            part = _scattered(columns)[positions]
            taken.starts, taken.columns = (
                part.indptr.astype(np.uint32),
                part.indices.astype(np.uint32),
            )
            taken.entries = part.data
        designs.append(taken)
    return Rows(designs=designs, responses=of_blocks(rows.responses), sizes=rows.sizes[positions])


def _scattered(columns: Columns) -> sparse.csr_array:
    parts = columns.entries, columns.columns.astype(np.int64), columns.starts.astype(np.int64)
    return sparse.csr_array(parts)
