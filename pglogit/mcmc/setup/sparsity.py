"""The pattern of a sparse Cholesky factor, before any number is known."""

import numpy as np
from scipy import sparse

from pglogit.compiled.jit import Integers
from pglogit.compiled.routines import entry_point
from pglogit.compiled.signatures import IntegerVector
from pglogit.mcmc.rows.scope import Pattern


def factor_pattern(size: int, first: Integers, second: Integers, most: float) -> Pattern | None:
    """That of a matrix with entries at these pairs, unless it has more than `most` entries."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    is_below = low < high
    ones = np.ones(np.count_nonzero(is_below), bool)
    lower = (
        sparse.csr_array((ones, (high[is_below], low[is_below])), (size, size))
        if ones.size
        else None
    )
    row_starts, columns, room = np.zeros(size + 1, np.int64), np.zeros(0, np.int64), ones.size
    while lower is not None and not row_starts[-1]:
        if room > most:
            return None
        room *= 4
        columns, scratch = np.empty(room, np.int64), np.full((2, size), -1)
        given = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
        _follow_tree(*given, row_starts, columns, scratch[0], scratch[1])
    if row_starts[-1] > most:
        return None
    columns = columns[: row_starts[-1]]
    order = np.argsort(columns, kind="stable")
    rows = np.repeat(np.arange(size), np.diff(row_starts))[order]
    parts = {
        "starts": np.r_[0, np.bincount(columns, minlength=size).cumsum()],
        "rows": rows,
        "columns": columns[order],
        "row_starts": row_starts,
        "by_row": np.argsort(rows, kind="stable"),
    }
    return Pattern(**{name: part.astype(np.uint32) for name, part in parts.items()})


@entry_point
def _follow_tree(
    starts: IntegerVector,
    columns: IntegerVector,
    out_starts: IntegerVector,
    out: IntegerVector,
    parents: IntegerVector,
    marks: IntegerVector,
) -> None:
    """Row j of the factor has the paths up the elimination tree from its entries (Liu 1990).

    The last of `out_starts` is left alone if `out` is too short.
    """
    count = 0
    for j in range(parents.size):
        marks[j] = j
        for a in range(starts[j], starts[j + 1]):
            k = columns[a]
            while marks[k] != j:
                if count == out.size:
                    return
                out[count], marks[k] = k, j
                parents[k] = j if parents[k] < 0 else parents[k]
                count, k = count + 1, parents[k]
        out_starts[j + 1] = count
