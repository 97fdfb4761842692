"""A Matérn field at scattered places, whose precision is read from a table along the log range.

Up to `MOST_EXACT` places it is exact. Beyond that each place is conditioned on its nearest among
those before it (Vecchia 1988), and each is the farthest from those before it (Guinness 2018).

The table holds R over the geometric mean of its eigenvalues, which changes slowly with the range.
That mean is also what the data measure best (Zhang 2004), so it gives the chain's scale.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from pglogit.compiled.jit import Floats, Integers, helper
from pglogit.compiled.products import add_multiple, fill
from pglogit.compiled.routines import routine
from pglogit.priors.distributions.rho import LogNormal
from pglogit.priors.structures.graphs import factored, order_of
from pglogit.priors.structures.kriging import Kriging
from pglogit.priors.structures.level_structure import (
    Extension,
    Known,
    LevelPrecision,
    LevelStructure,
)
from pglogit.priors.structures.places import (
    MOST_EXACT,
    covariances,
    distances,
    farthest_first,
    nearest,
    through,
)

N_NEIGHBOURS = 15
# The table's rows go down from the coordinate _TOP. Beyond its ends the precision stays as it is.
_TOP, _BOTTOM, _LEAST_BOTTOM, _STEP = 5.0, -5.0, -14.0, 0.15
_UNRELATED = 2.5  # the log of a distance over the range
_STENCIL = 8  # rows that a polynomial is laid through


@helper
def _stencil(coordinate: Any, n_rows: int) -> tuple[Any, Any]:
    """The first of the rows around a coordinate, and how many rows from that one it lies."""
    at = np.minimum(np.maximum((_TOP - coordinate) / _STEP, 0.0), n_rows - _STENCIL)
    return np.floor(at), at - np.floor(at) + (_STENCIL // 2 - 1)


@helper
def _share(k: int, at: Any) -> Any:
    """Lagrange's polynomial."""
    share = 1.0
    for j in range(_STENCIL):
        if j != k:
            share = share * (at - j) / (k - j)
    return share


@routine
def fill_field(precision: LevelPrecision, coordinate: float) -> float:
    """A row of the table has the entries, and then `log_spread` and the log determinant."""
    values, table, log_spread, log_determinant = precision.values, precision.constants, 0.0, 0.0
    first, at = _stencil(coordinate if abs(coordinate) < math.inf else 0.0, table.shape[0])
    for k in range(_STENCIL):
        log_spread += _share(k, at) * table[int(first) + k, -2]
        log_determinant += _share(k, at) * table[int(first) + k, -1]
    fill(values, 0.0)
    for k in range(_STENCIL):
        add_multiple(values, _share(k, at) * math.exp(2.0 * log_spread), table[int(first) + k])
    precision.log_spread = log_spread
    return log_determinant


class Field(LevelStructure):
    """The levels lie at `positions` among the `points`. Each unit has its own field."""

    fill = staticmethod(fill_field)
    rho_prior: LogNormal

    def __init__(
        self, points: Floats, positions: Integers, units: Integers, nu: float, usual_range: float
    ) -> None:
        self._listed, self._points, self._units, self._nu = points, points[positions], units, nu
        self.rho_prior = LogNormal(usual_range, 1.0)

    @property
    def is_exact(self) -> bool:
        return self._is_markov or np.bincount(self._units).max() <= MOST_EXACT

    def entries(self) -> tuple[Integers, Integers, Floats]:
        return *self._pattern[:2], self._table

    def log_spread(self, coordinate: Floats) -> Floats:
        first, at = _stencil(coordinate, len(self._table))
        spreads, rows = self._table[:, -2], first.astype(int)
        return np.sum([_share(k, at) * spreads[rows + k] for k in range(_STENCIL)], axis=0)

    def elimination_order(self) -> Integers:
        return self._order

    def draw(self, rng: np.random.Generator, rho: Floats, n_terms: int) -> Floats:
        n = len(self._points)
        noise, effects = (
            rng.standard_normal((n, n_terms * len(rho))),
            np.zeros((n, n_terms, len(rho))),
        )
        ends = [np.broadcast_arrays(c[:, -k:, None], c[:, None]) for c, k, _ in self._cliques]
        places = tuple(np.concatenate([end[i].ravel() for end in ends]) for i in (0, 1))
        for reach, shares in zip(*through(rho), strict=True):
            values = np.concatenate([root.ravel() for root in self._roots(reach)])
            solved = splu(sparse.csc_array((values, places), (n, n))).solve(noise)
            effects += shares * solved.reshape(effects.shape)
        return effects.transpose(2, 0, 1)

    def extension(self, known: Known) -> Extension:
        kriging = Kriging(self._listed, self._points, self._nu, known.rho)
        return lambda positions: kriging.effects(positions, known)

    def variances_at(self, positions: Sequence[int], rho: Floats) -> Floats:
        return Kriging(self._listed, self._points, self._nu, rho).variances(positions)

    @property
    def _is_markov(self) -> bool:
        return self._nu == 0.5 and self._points.shape[1] == 1

    @cached_property
    def _cliques(self) -> list[tuple[Integers, int, Floats]]:
        """Stacks of sets of levels, in which so many last ones are conditioned on those before
        them; and the distances within each set."""
        stacks = defaultdict[tuple[int, int], list[Integers]](list)
        ends = np.bincount(self._units).cumsum()[:-1]
        for levels in np.split(np.lexsort((self._points[:, 0], self._units)), ends):
            for clique, n_own in self._cliques_among(levels):
                stacks[len(clique), n_own].append(clique)
        stacked = [(np.array(cliques), n_own) for (_, n_own), cliques in stacks.items()]
        return [(c, n_own, distances(self._points[c], self._points[c])) for c, n_own in stacked]

    def _cliques_among(self, levels: Integers) -> Iterator[tuple[Integers, int]]:
        """The levels of one unit come in the order of their first coordinate."""
        count = 1 if self._is_markov else len(levels) if len(levels) <= MOST_EXACT else N_NEIGHBOURS
        if 1 < count < len(levels):
            levels = levels[[*farthest_first(self._points[levels], np.full(len(levels), np.inf))]]
        yield levels[:count], count
        points = self._points[levels]
        for i in range(count, len(levels)):
            near = (
                [i - 1] if count == 1 else nearest(distances(points[i, None], points[:i])[0], count)
            )
            yield levels[[*near, i]], 1

    def _roots(self, reach: float) -> Iterator[Floats]:
        """By stack, the rows of B, where R = BᵀB: from effects to standard innovations."""
        for _, n_own, apart in self._cliques:
            lower = np.linalg.cholesky(covariances(apart, self._nu, reach))
            last = np.eye(apart.shape[-1])[None, :, -n_own:]
            yield np.linalg.solve(lower.swapaxes(1, 2), last).swapaxes(1, 2)

    @cached_property
    def _pattern(self) -> tuple[Integers, Integers, Integers]:
        """R's rows and columns, and which entry each pair in each clique adds to."""
        n, keys = len(self._points), []
        for cliques, _, _ in self._cliques:
            first, second = (cliques[:, side] for side in np.tril_indices(cliques.shape[1]))
            keys.append((np.maximum(first, second) * n + np.minimum(first, second)).ravel())
        distinct, inverse = np.unique(np.concatenate(keys), return_inverse=True)
        return distinct // n, distinct % n, inverse

    @cached_property
    def _table(self) -> Floats:
        """A row for each step from _TOP, down to a range at which most places are unrelated."""
        distinct = np.unique(self._points, axis=0)
        spacing = np.median(KDTree(distinct).query(distinct, 2)[0][:, 1]) / self.rho_prior.median
        bottom = np.clip(math.log(spacing) - _UNRELATED, _LEAST_BOTTOM, _BOTTOM)
        steps = np.arange(math.ceil((_TOP - bottom) / _STEP) + _STENCIL) - (_STENCIL // 2 - 1)
        table = np.empty((len(steps), len(self._pattern[0]) + 2))
        for row, reach in zip(table, self.rho_prior.value(_TOP - _STEP * steps), strict=True):
            products, log_determinant = [], 0.0
            for root in self._roots(reach):
                n_own, size = root.shape[1:]
                products.append((root.swapaxes(1, 2) @ root)[:, *np.tril_indices(size)].ravel())
                log_determinant += 2.0 * np.log(root.diagonal(size - n_own, 1, 2)).sum()
            log_mean = log_determinant / len(self._points)
            row[:-2] = np.bincount(self._pattern[2], np.concatenate(products)) / math.exp(log_mean)
            row[-2:] = 0.5 * log_mean, log_determinant
        return table

    @cached_property
    def _order(self) -> Integers:
        """From a matrix of R's pattern that is definite by its diagonal."""
        rows, columns, _ = self._pattern
        lower = sparse.csr_array(
            (np.where(rows == columns, float(len(rows)), 1.0), (rows, columns))
        )
        return order_of(factored(lower + lower.T))
