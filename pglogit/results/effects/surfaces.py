"""The average prediction over a grid of two variables, where there are data near."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.mcmc.running.blas import single_threaded_blas
from pglogit.results.effects.averages import Summariser, average_response
from pglogit.results.effects.curves import SHOWN
from pglogit.results.effects.strata import Strata, row_sizes
from pglogit.results.effects.variables import (
    evenly,
    find_variable,
    known_values,
    with_columns,
    with_values,
)
from pglogit.results.predictions.predictor import Predictor

_SIDE = 40
_TOO_FAR = 0.1  # from the nearest row, as a share of each variable's range
_MOST_POINTS = 20_000
_ROWS_AT_ONCE = 2048


class Grid(NamedTuple):
    """Two axes, and which of their crossings are shown."""

    names: Sequence[str]
    x: Floats
    y: Floats
    is_near: np.ndarray  # (y, x)

    @classmethod
    def over(cls, predictor: Predictor, rows: Rows, names: Sequence[str]) -> "Grid":
        columns = []
        for name in names:
            variable = find_variable(rows, name)
            known = known_values(predictor, rows, name)
            if variable.levels is not None or known.dtype.kind not in "iuf" or known.nunique() < 2:
                raise ValueError(
                    f"A surface needs two variables that are numbers and vary, unlike {name!r}. "
                    f"For a curve at each of its values, give by={name!r}."
                )
            columns.append(known.to_numpy(float))
        points = np.column_stack(columns)
        low, high, unit = points.min(axis=0), points.max(axis=0), np.linspace(0.0, 1.0, _SIDE)
        tree = KDTree((points[evenly(len(points), _MOST_POINTS)] - low) / (high - low))
        distances = tree.query(np.stack(np.meshgrid(unit, unit), axis=2))[0]
        # A variable with few values leaves gaps that are no holes in the data.
        gap = np.hypot(*(np.median(np.diff(np.unique(each))) for each in tree.data.T))
        x, y = np.linspace(low, high, _SIDE).T
        return cls(names, x, y, distances <= max(_TOO_FAR, 0.6 * gap))

    def summary(self, summarise: Summariser, setting: Mapping[str, Any]) -> Floats:
        """The centre and the bounds, as (3, y, x, category), with NaN where far."""
        rows = with_values(summarise.rows, setting) if setting else summarise.rows
        table = summarise(partial(self._averages, rows), rows)
        shown = np.full((3, *self.is_near.shape, table["mean"].shape[1]), np.nan)
        shown[:, self.is_near] = [table[key] for key in SHOWN]
        return shown

    @single_threaded_blas()  # threads only slow down so many small products
    def _averages(self, rows: Rows, predictor: Predictor) -> Floats:
        """The draws at the crossings that are shown, as (draw, crossing, category)."""
        cells = np.stack(np.meshgrid(self.x, self.y))[:, self.is_near]
        kinds, shares = _kinds_of_row(rows, self.names)
        parts = []
        for some in np.array_split(cells, -(-cells.shape[1] * len(kinds) // _ROWS_AT_ONCE), axis=1):
            columns = dict(zip(self.names, some.repeat(len(kinds), axis=1), strict=True))
            tiled = with_columns(rows.take(np.tile(kinds, some.shape[1])), columns)
            by_cell = pd.RangeIndex(some.shape[1])
            strata = Strata(
                by_cell.to_numpy().repeat(len(kinds)), by_cell, np.tile(shares, len(by_cell))
            )
            parts.append(average_response(predictor, tiled, strata))
        return np.atleast_3d(np.hstack(parts))


def _kinds_of_row(rows: Rows, names: Sequence[str]) -> tuple[np.ndarray, Floats]:
    """One of each set of rows that differ in these variables alone, and the set's share of all."""
    others = [
        name for name in rows.variables if name not in names or rows.design.variables[name].is_group
    ]
    offset = np.zeros(rows.n_used) if rows.offset_argument is None else rows.offset_argument
    codes = np.column_stack([pd.factorize(each)[0] for each in (offset, *map(rows.column, others))])
    _, first, kind = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    sizes = np.bincount(kind.ravel(), row_sizes(rows))
    return first, sizes / sizes.sum()
