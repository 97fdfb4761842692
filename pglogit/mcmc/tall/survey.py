"""Passes that bound each row's remainder, and bring back rows by those bounds.

Rows come back as a table. Each has its coefficients' columns; the places of its other entries, and
their values; its family's facts; and, last, its bound.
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
from pglogit.families.remainders.remainder import Remainder, Terms
from pglogit.mcmc.rows.layout import DesignLayout
from pglogit.mcmc.rows.packing import Rows
from pglogit.mcmc.stores.threads import Piece

_CELLS_AT_ONCE = 2**17
_MARGIN = 1.0 + 1e-6  # for rounding errors in a bound


class Totals(NamedTuple):
    """What a survey adds up."""

    n_rows: int
    n_heavy: int
    n_light: int
    bound: float  # of the light rows
    # Of the log-likelihood in the auxiliary parameters: its derivatives, and their gradients.
    slope: Floats
    coupling: Floats


@dataclass(frozen=True)
class Survey:
    """The points x = centre + e·root for ‖e‖ ≤ radius. Its methods go to where the rows are."""

    remainder: Remainder
    centre: Floats
    root: Floats
    radius: float
    most_light: float  # a row with a larger bound is heavy, and is read at every step
    design: DesignLayout
    n_gaps: int  # between cutpoints, which count as columns

    @property
    def n_columns(self) -> int:
        """One for each of a predictor's coefficients and group effects, and each gap."""
        return self.design.order.size + self.design.group_starts[-1] + self.n_gaps

    @property
    def n_placed(self) -> int:
        """The entries of a row that a table holds by their places."""
        return self.design.group_entries[-1] + self.n_gaps

    @property
    def width(self) -> int:
        """That of a table."""
        return self.design.order.size + 2 * self.n_placed + self.remainder.n_facts + 1

    def add_up(self, piece: Piece) -> Totals:
        """Survey some rows."""
        n_terms, n_light, bound, n = 0, 0, 0.0, len(self.remainder.family.auxiliary_start)
        slope, coupling = np.zeros(n), np.zeros((n, self.centre.size))
        for terms, facts, bounds in self._slices(piece[1]):
            is_light = bounds <= self.most_light
            n_terms, n_light = n_terms + bounds.size, n_light + int(np.count_nonzero(is_light))
            bound += bounds.sum(where=is_light)
            if n:
                first, second = self.remainder.auxiliary_derivatives(facts, terms.columns)
                slope, coupling = slope + first, coupling + second
        return Totals(piece[1].sizes.size, n_terms - n_light, n_light, bound, slope, coupling)

    def fetch(self, piece: Piece, rate: float | None, key: int) -> tuple[Floats, Floats]:
        """The heavy rows, and the light ones: all, or each Poisson(rate·bound) times."""
        rng, heavy, light = np.random.default_rng([key, piece[0]]), list[Floats](), list[Floats]()
        for (columns, placed, *_), facts, bounds in self._slices(piece[1]):
            is_light = bounds <= self.most_light
            if rate is None:
                picks = np.flatnonzero(is_light & (bounds > 0.0))
            else:
                ends = np.cumsum(np.where(is_light, bounds, 0.0))
                places = (1.0 - rng.random(rng.poisson(rate * ends[-1]))) * ends[-1]
                picks = np.searchsorted(ends, np.sort(places))
            for tables, rows in ((heavy, np.flatnonzero(~is_light)), (light, picks)):
                leading, at = columns[: self.design.order.size].T[rows], placed.T[rows]
                parts = leading, at, columns[at, rows[:, None]], facts.T[rows], bounds[rows]
                tables.append(np.column_stack(parts))
        return np.concatenate(heavy), np.concatenate(light)

    @property
    def n_effects(self) -> int:
        """The coordinates that have columns."""
        return self.n_columns * self.remainder.family.n_predictors

    @cached_property
    def _whitened(self) -> tuple[Floats, Floats]:
        """R and each Qₖ, where predictor k moves by e·Qₖ·R·row. Then aliasing costs no digits."""
        size = len(self.root)
        by_predictor = self.root[:, : self.n_effects].reshape(size, -1, self.n_columns)
        q, r = np.linalg.qr(by_predictor.swapaxes(0, 1).reshape(-1, self.n_columns))
        return r, q.reshape(-1, size, self.n_columns)

    def _products(self, columns: Floats) -> Floats:
        """AAᵀ for each row, whose coordinates move by A·e."""
        (r, q), of_auxiliary = self._whitened, self.root[:, self.n_effects :].T
        white, n = r @ columns, len(q) + len(of_auxiliary)
        out = np.empty((n, n, columns.shape[1]))
        for k, j in combinations_with_replacement(range(len(q)), 2):
            other = white if len(q) == 1 else (q[k].T @ q[j]) @ white
            out[k, j] = out[j, k] = np.einsum("ji,ji->i", white, other)
        for along in of_auxiliary:
            out[-1, :-1] = out[:-1, -1] = along @ q @ white
            out[-1, -1] = along @ along
        return out

    def _slices(self, rows: Rows) -> Iterator[tuple[Terms, Floats, Floats]]:
        """Terms, facts and bounds, for as many rows at a time as stay in cache."""
        beta, auxiliary = np.split(self.centre, [self.n_effects])
        beta = beta.reshape(-1, self.n_columns)
        step = BLOCK * max(_CELLS_AT_ONCE // (BLOCK * (self.n_columns + len(beta) ** 2 + 4)), 4)
        for first in range(0, rows.sizes.size, step):
            span = slice(first, min(first + step, rows.sizes.size))
            terms = self.remainder.terms(_terms(rows, span, self.design))
            columns, _, offset, counts, sizes = terms
            with np.errstate(all="ignore"):  # a bound that is not finite makes its row heavy
                facts = self.remainder.facts(beta @ columns + offset, auxiliary, counts, sizes)
                bounds = self.remainder.bounds(facts, self._products(columns), self.radius)
            yield terms, facts, _MARGIN * bounds


def _unblock(blocks: Floats, span: slice) -> Floats:
    part = blocks[span.start // BLOCK : -(-span.stop // BLOCK), :, :BLOCK].swapaxes(0, 1)
    return part.reshape(len(part), part.shape[1] * part.shape[2])[:, : span.stop - span.start]


def _terms(rows: Rows, span: slice, own: DesignLayout) -> Terms:
    """Each group effect has a column, after those of the coefficients."""
    design, sizes = rows.designs[0], rows.sizes[span]
    columns = _columns(rows, span, own.order.size)
    places = own.order.size + design.effects[:, span].astype(np.int64)
    if places.size:
        columns = np.vstack([columns, np.zeros((own.group_starts[-1], sizes.size))])
        columns[places, np.arange(sizes.size)] = design.values[:, span]
    offset = design.offset[span] if design.offset.size else np.zeros(sizes.size)
    return Terms(columns, places, offset, _unblock(rows.responses, span), sizes)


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
