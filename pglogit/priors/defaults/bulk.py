"""Columns whose standard deviation comes from a few far rows, and moments without those rows.

A prior scaled by such a standard deviation would hold a slope near zero whatever most rows say.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pglogit.compiled.jit import Floats
from pglogit.priors.defaults.row_sample import RowSample

_REACH = 4.0  # of the bulk from the median, in robust standard deviations
_NORMAL_DISTANCE = 1.15  # three quarters of a normal law lie within this many sd of its median
_LEAST_IN_LEVEL = 20  # rows, below which a tail may be chance
MOST_WIDENING = 1e7  # of a prior; beyond it the precision matrix cannot be factorised


class Tail(NamedTuple):
    """Where the bulk of a long-tailed column lies."""

    median: float
    reach: float
    skips_zeros: bool = False  # they are the rows of other levels


class Bulk:
    """Finds the columns with a long tail: an sd beyond the reach of their bulk.

    It looks at the `plain` columns, and at those of `terms` that are a slope for each level.
    """

    def __init__(
        self,
        sample: RowSample,
        spreads: Floats,
        plain: Iterable[int],
        terms: Iterable[Sequence[int]] = (),
    ) -> None:
        is_sparse = sparse.issparse(sample.values)
        self._values: Any = sparse.csc_array(sample.values) if is_sparse else sample.values
        self._weights, self.spreads = sample.weights, spreads.copy()
        self.tails: dict[int, Tail] = {}
        for j, values, weights in self._tallies(plain):
            if tail := _find_tail(values, weights, spreads[j]):
                self.tails[j] = tail
        for j, values, weights in self._tallies(j for t in terms if self._by_level(t) for j in t):
            values, weights = values[values != 0.0], weights[values != 0.0]
            if values.size >= _LEAST_IN_LEVEL and np.ptp(values) > 0.0:
                spread = float(np.sqrt(np.cov(values, aweights=weights, ddof=0)))
                if tail := _find_tail(values, weights, spread):
                    self.tails[j] = tail._replace(skips_zeros=True)
        for j in self.tails:
            variance = self.products([j], centred=True)[0, 0]
            self.spreads[j] = max(np.sqrt(variance), spreads[j] / MOST_WIDENING)

    def means(self) -> Floats:
        """Of all columns on the same rows, so that those of x and x² shift together."""
        return self._shares(self.tails) @ self._values

    def usual(self, column: int) -> float | None:
        """The value that most rows have, if they have one, as in the indicator of a rare level."""
        for _, values, weights in self._tallies([column]):
            median = _quantile(values, weights, 0.5)
            return median if weights[values == median].sum() > 0.5 * weights.sum() else None
        return 0.0

    def products(self, columns: Sequence[int], centred: bool) -> Floats:
        """The mean products of some columns, without the rows that are far out in any of them."""
        shares, values = self._shares(columns), self._dense(columns)
        if centred:
            values = values - values[shares.argmax()]  # a constant column becomes exactly 0
            values -= shares @ values
        return (values.T * shares) @ values

    def _shares(self, columns: Iterable[int]) -> Floats:
        """Weights that add up to 1 on the rows within reach, or else on the nearest half."""
        excess = np.zeros(self._weights.size)
        for j in columns:
            if tail := self.tails.get(j):
                values = self._dense([j])[:, 0]
                distances = np.abs(values - tail.median) / tail.reach
                excess = np.maximum(excess, distances * (values != 0.0 if tail.skips_zeros else 1))
        weights = self._weights * (excess <= max(1.0, _quantile(excess, self._weights, 0.5)))
        return weights / weights.sum()

    def _by_level(self, columns: Sequence[int]) -> bool:
        """Whether no row is in two of the columns, unlike those of a spline."""
        return bool((self._values[:, list(columns)] != 0.0).sum(axis=1).max() <= 1)

    def _dense(self, columns: Sequence[int]) -> Floats:
        values = self._values[:, list(columns)]
        return np.asarray(values.toarray() if sparse.issparse(values) else values, float)

    def _tallies(self, columns: Iterable[int]) -> Iterator[tuple[int, Floats, Floats]]:
        """Each column's values and their weights. A sparse column's zeros come as one value."""
        matrix, total = self._values, self._weights.sum()
        for j in columns:
            if not sparse.issparse(matrix):
                yield j, matrix[:, j], self._weights
                continue
            stored = slice(matrix.indptr[j], matrix.indptr[j + 1])
            values, weights = matrix.data[stored], self._weights[matrix.indices[stored]]
            if values.size:
                at_zero = max(total - weights.sum(), 0.0)
                yield j, np.append(values, 0.0), np.append(weights, at_zero)


def _find_tail(values: Floats, weights: Floats, spread: float) -> Tail | None:
    median = _quantile(values, weights, 0.5)
    distances = np.abs(values - median)
    # Rows at the median are left out, or a rare dummy would have no spread at all.
    if not (moved := distances > 0.0).any():
        return None
    reach = _REACH * _quantile(distances[moved], weights[moved], 0.75) / _NORMAL_DISTANCE
    return Tail(median, reach) if reach < spread else None


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    """Midway between two values where the share falls between them, so that a sign is no matter."""
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    places = np.searchsorted(below, share * below[-1] * np.array([1 - 1e-9, 1 + 1e-9]))
    return float(values[order[places]].mean())
