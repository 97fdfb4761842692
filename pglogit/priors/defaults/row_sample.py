"""Some thousands of rows, chosen by a hash of their values, so that chunks and order do not matter.

Equal rows have equal hashes and are merged, so a weight of 2 is the row twice here too.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pglogit.compiled.jit import Floats

_MOST_ROWS = 4096
_LEAST_ROWS = 256
_MOST_DENSE_CELLS = 1 << 19
_CELLS_IN_CACHE = 1 << 16
_ROUNDING_BITS = np.uint64(10)  # in which a learnt transform may differ from one machine to another
_HALF_WORD = np.uint64(32)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)

Hashes = NDArray[np.uint64]


@dataclass(frozen=True)
class RowSample:
    """The distinct rows with the least hashes, each with the weight of all its copies."""

    hashes: Hashes
    values: Any  # (row, column), dense or CSR
    weights: Floats

    @classmethod
    def of(cls, matrix: Floats | sparse.csr_array, weights: Floats) -> "RowSample":
        """Sample a chunk of rows."""
        return cls(_row_hashes(matrix), matrix, weights)._thinned()

    def __add__(self, other: "RowSample") -> "RowSample":
        parts = [self.values, other.values]
        return RowSample(
            np.concatenate([self.hashes, other.hashes]),
            sparse.vstack(parts, "csr") if sparse.issparse(self.values) else np.concatenate(parts),
            np.concatenate([self.weights, other.weights]),
        )._thinned()

    def _thinned(self) -> "RowSample":
        width = 1 if sparse.issparse(self.values) else self.values.shape[1]
        most = int(np.clip(_MOST_DENSE_CELLS // max(width, 1), _LEAST_ROWS, _MOST_ROWS))
        order = np.argsort(self.hashes)
        rising = self.hashes[order]
        starts = np.flatnonzero(np.r_[True, rising[1:] != rising[:-1]])
        weights, kept = np.add.reduceat(self.weights[order], starts)[:most], order[starts[:most]]
        return RowSample(self.hashes[kept], self.values[kept], weights)


def _row_hashes(matrix: Floats | sparse.csr_array) -> Hashes:
    """Sums of integers, which no order of addition changes. A zero adds nothing."""
    salts = _mixed(np.arange(1, matrix.shape[1] + 1, dtype=np.uint64)) | np.uint64(1)
    if isinstance(matrix, np.ndarray):
        step = max(_CELLS_IN_CACHE // max(matrix.shape[1], 1), 1)
        parts = (_words(matrix[first : first + step]) for first in range(0, len(matrix), step))
        return _mixed(np.concatenate([np.einsum("ij,j->i", part, salts) for part in parts]))
    sums = np.cumsum(_words(matrix.data) * salts[matrix.indices])
    return _mixed(np.diff(np.r_[np.uint64(0), sums][matrix.indptr]))


def _words(values: Floats) -> Hashes:
    words = np.add(values, 0.0, dtype=float).view(np.uint64)  # which turns -0.0 into 0.0
    words >>= _ROUNDING_BITS
    words ^= words >> _HALF_WORD  # round numbers differ only in their high bits
    return words


def _mixed(words: Hashes) -> Hashes:
    for _ in range(3):
        words = words * _GOLDEN
        words ^= words >> _HALF_WORD
    return words
