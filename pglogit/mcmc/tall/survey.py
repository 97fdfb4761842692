"""Passes that bound each row's remainder, and bring back rows by those bounds.

Rows come back as a table. Each has its columns, its family's facts and, last, its bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pglogit.compiled.jit import Floats
from pglogit.distribution.default.block import BLOCK
from pglogit.families.remainders.remainder import Remainder
from pglogit.mcmc.rows.packing import Rows
from pglogit.mcmc.stores.threads import Piece

_CELLS_AT_ONCE = 2**17
_MARGIN = 1.0 + 1e-6  # for rounding errors in a bound


class Totals(NamedTuple):
    """What a survey adds up."""

    n_rows: int
    n_heavy: int
    bound: float  # of the light rows
    # Of the log-likelihood in the auxiliary parameter: its derivative, and that one's gradient.
    slope: float
    coupling: Floats


@dataclass(frozen=True)
class Survey:
    """The points x = centre + e·root for ‖e‖ ≤ radius. Its methods go to where the rows are."""

    remainder: Remainder
    centre: Floats
    root: Floats
    radius: float
    most_light: float  # a row with a larger bound is heavy, and is read at every step
    n_columns: int

    @property
    def width(self) -> int:
        """That of a table."""
        return self.n_columns + self.remainder.n_facts + 1

    def add_up(self, piece: Piece) -> Totals:
        """Survey some rows."""
        n_heavy, bound, slope, coupling = 0, 0.0, 0.0, np.zeros(self.centre.size)
        for columns, facts, bounds in self._slices(piece[1]):
            is_light = bounds <= self.most_light
            n_heavy += bounds.size - int(np.count_nonzero(is_light))
            bound += bounds.sum(where=is_light)
            if self._n_effects < self.centre.size:
                first, second, mixed = self.remainder.auxiliary_derivatives(facts)
                slope += first.sum()
                coupling += np.append(columns @ mixed, second.sum())
        return Totals(piece[1].sizes.size, n_heavy, bound, slope, coupling)

    def fetch(self, piece: Piece, rate: float | None, key: int) -> tuple[Floats, Floats]:
        """The heavy rows, and the light ones: all, or each Poisson(rate·bound) times."""
        rng, heavy, light = np.random.default_rng([key, piece[0]]), list[Floats](), list[Floats]()
        for columns, facts, bounds in self._slices(piece[1]):
            is_light = bounds <= self.most_light
            if rate is None:
                picks = np.flatnonzero(is_light & (bounds > 0.0))
            else:
                ends = np.cumsum(np.where(is_light, bounds, 0.0))
                places = (1.0 - rng.random(rng.poisson(rate * ends[-1]))) * ends[-1]
                picks = np.searchsorted(ends, np.sort(places))
            for tables, rows in ((heavy, np.flatnonzero(~is_light)), (light, picks)):
                tables.append(np.column_stack([columns.T[rows], facts.T[rows], bounds[rows]]))
        return np.concatenate(heavy), np.concatenate(light)

    @property
    def _n_effects(self) -> int:
        return self.n_columns * self.remainder.family.n_predictors

    @cached_property
    def _whitened(self) -> tuple[Floats, Floats]:
        """R and each Qₖ, where predictor k moves by e·Qₖ·R·row. Then aliasing costs no digits."""
        size = len(self.root)
        by_predictor = self.root[:, : self._n_effects].reshape(size, -1, self.n_columns)
        q, r = np.linalg.qr(by_predictor.swapaxes(0, 1).reshape(-1, self.n_columns))
        return r, q.reshape(-1, size, self.n_columns)

    def _products(self, columns: Floats) -> Floats:
        """AAᵀ for each row, whose coordinates move by A·e."""
        (r, q), of_auxiliary = self._whitened, self.root[:, self._n_effects :].T
        white, n = r @ columns, len(q) + len(of_auxiliary)
        out = np.empty((n, n, columns.shape[1]))
        for k, j in combinations_with_replacement(range(len(q)), 2):
            other = white if len(q) == 1 else (q[k].T @ q[j]) @ white
            out[k, j] = out[j, k] = np.einsum("ji,ji->i", white, other)
        for along in of_auxiliary:
            out[-1, :-1] = out[:-1, -1] = along @ q @ white
            out[-1, -1] = along @ along
        return out

    def _slices(self, rows: Rows) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Columns, facts and bounds, for as many rows at a time as stay in cache."""
        beta, auxiliary = np.split(self.centre, [self._n_effects])
        beta, offset = beta.reshape(-1, self.n_columns), rows.designs[0].offset
        step = BLOCK * max(_CELLS_AT_ONCE // (BLOCK * (self.width + len(beta) ** 2)), 4)
        for first in range(0, rows.sizes.size, step):
            span = slice(first, min(first + step, rows.sizes.size))
            columns, counts = _columns(rows, span, self.n_columns), _unblock(rows.responses, span)
            eta = beta @ columns + (offset[span] if offset.size else 0.0)
            with np.errstate(all="ignore"):  # a bound that is not finite makes its row heavy
                facts = self.remainder.facts(eta, auxiliary, counts, rows.sizes[span])
                bounds = self.remainder.bounds(facts, self._products(columns), self.radius)
            yield columns, facts, _MARGIN * bounds


def _unblock(blocks: Floats, span: slice) -> Floats:
    part = blocks[span.start // BLOCK : -(-span.stop // BLOCK), :, :BLOCK].swapaxes(0, 1)
    return part.reshape(len(part), part.shape[1] * part.shape[2])[:, : span.stop - span.start]


def _columns(rows: Rows, span: slice, n_columns: int) -> Floats:
    design = rows.designs[0]
    dense = _unblock(design.dense, span)
    if len(dense) == n_columns:
        return dense
    starts = design.starts[span.start : span.stop + 1]
    own = slice(starts[0], starts[-1])
    parts = design.entries[own], design.columns[own], starts - starts[0]
    columns = sparse.csc_array(parts, (n_columns, dense.shape[1])).toarray(order="C")
    columns[: len(dense)] = dense
    return columns
