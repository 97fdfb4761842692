"""The average prediction along one variable, at the values that are worth showing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design import Design, Rows, Variable
from pglogit.design.frames.table import Table, as_values
from pglogit.design.structures.times import clock_of
from pglogit.results.effects.averages import Summariser, average_response
from pglogit.results.effects.slopes import find_slope
from pglogit.results.effects.strata import row_sizes
from pglogit.results.effects.variables import (
    evenly,
    find_variable,
    is_indicator,
    is_series_of,
    known_values,
    labels_of,
    telling_values,
    with_values,
)
from pglogit.results.fit import Fit
from pglogit.results.predictions.predictor import Predictor

_MOST_SHOWN = 60
_MOST_TIMES = 500
_GRID = 40
_POINTS_A_BEND = 4
SHOWN = "mean", "lower", "upper"


class Axis(NamedTuple):
    """The values that a variable is set to."""

    name: str
    values: list[Any]
    is_discrete: bool = False
    is_series: bool = False
    gaps: Sequence[int] = ()  # the places of the values that follow one
    steps: np.ndarray | None = None  # where to draw times that are neither numbers nor dates

    @staticmethod
    def along(predictor: Predictor, rows: Rows, name: Any) -> "Axis":
        variable = find_variable(rows, name)
        return _series(predictor, rows, variable) or _values(predictor, rows, variable)

    def summary(self, summarise: Summariser, setting: Mapping[str, Any]) -> Floats:
        """The centre and the bounds, as (3, value, category), with NaN where no curve is drawn."""
        rows = with_values(summarise.rows, setting) if setting else summarise.rows
        is_shown = _has_rows_near(rows.design, self.name, self.values, setting)
        values = compress(self.values, is_shown)
        changed = (with_values(rows, {self.name: x}, self.is_series) for x in values)
        tables = [summarise(partial(average_response, rows=at), at) for at in changed]
        found = np.atleast_3d([[each[key] for each in tables] for key in SHOWN])
        shown = np.full((3, len(is_shown), found.shape[2]), np.nan)
        shown[:, is_shown] = found
        return shown


def some_rows(fit: Fit, rows: Rows, most: int) -> Rows:
    """Few enough rows to average over at each point, drawn in proportion to their sizes."""
    sizes, rng = row_sizes(rows), fit.generator("plot")
    if rows.n_used <= most or not sizes.any():
        return rows
    if np.ptp(sizes) == 0:
        return rows.take(np.sort(rng.choice(rows.n_used, most, False)))
    chosen = rng.choice(rows.n_used, most, p=sizes / sizes.sum())
    return replace(rows.take(np.sort(chosen)), weight=None, trials=None)


def _has_rows_near(
    design: Design, name: str, values: Sequence[Any], setting: Mapping[str, Any]
) -> np.ndarray:
    """Where a curve is drawn: that of a smooth's level ends with its rows, if far short."""
    is_near = np.ones(len(values), bool)
    for own in design.designs:
        for smooth in (each for each in own.layout.smooths if each.by is not None and each.spans):
            *variables, by = (own.factors[i] for i in smooth.factors)
            names = [each.expression.name for each in variables]
            level = setting.get(by.expression.categorised or by.expression.name)
            if name in names and level in (levels := by.levels or ()):
                place, x = (levels.index(level), names.index(name)), np.array(values)
                (first, last), (low, high) = smooth.spans[place[0]][place[1]], smooth.reach(*place)
                is_near &= ((first <= x) | (low <= x.min())) & ((x <= last) | (x.max() <= high))
    return is_near | ~is_near.any()


def _series(predictor: Predictor, rows: Rows, variable: Variable) -> Axis | None:
    """The fit's times, if the variable alone makes the levels of a series."""
    groups = (group for each in predictor.linears for group in each.design.groups)
    group = next((each for each in groups if is_series_of(each, variable.name)), None)
    if group is None or (variable.in_terms and not predictor.has_groups):
        return None
    values = known_values(predictor, rows, variable.name).drop_duplicates()
    if predictor.fit.rows is None and variable.levels:
        values = pd.Series(variable.levels)
    codes = group.level_codes(Table({variable.name: as_values(values, variable.name)}, len(values)))
    clock, is_fitted = clock_of(group.levels, group.key_name), codes >= 0
    times, first = np.unique(np.take(clock.times, codes[is_fitted]), return_index=True)
    shown = evenly(len(times), _MOST_TIMES)
    # Between two points the band would pass for a prediction, so most times there must have data.
    gaps = 1 + np.flatnonzero(np.diff(times[shown]) >= 2 * np.diff(shown))
    steps = None if values.dtype.kind in "iufM" else times[shown]
    return Axis(
        variable.name,
        values[is_fitted].iloc[first[shown]].tolist(),
        False,
        True,
        gaps.tolist(),
        steps,
    )


def _values(predictor: Predictor, rows: Rows, variable: Variable) -> Axis:
    if (levels := _levels(predictor, rows, variable)) is not None:
        return Axis(variable.name, levels, is_discrete=True)
    known = known_values(predictor, rows, variable.name)
    if find_slope(predictor, rows, variable.name, known):
        smooths = [smooth for each in rows.design.designs for smooth in each.smooths]
        count = _GRID + _POINTS_A_BEND * max((smooth.k for smooth in smooths), default=0)
        return Axis(
            variable.name, np.linspace(float(known.min()), float(known.max()), count).tolist()
        )
    # Values that never occur may mean nothing, as between two codes.
    distinct = known.drop_duplicates().sort_values()
    values = set(distinct.iloc[evenly(len(distinct), _GRID)].tolist())
    if len(distinct) > _GRID:
        values.update(telling_values(predictor, rows, variable.name))
    return Axis(variable.name, sorted(values))


def by_settings(predictor: Predictor, rows: Rows, by: str | None) -> dict[str, dict[str, Any]]:
    """For each curve's label, the value of `by`."""
    if by is None:
        return {"": {}}
    values = _levels(predictor, rows, find_variable(rows, by))
    if values is None:
        known = known_values(predictor, rows, by)
        if known.nunique() == 1 or find_slope(predictor, rows, by, known):
            values = known.quantile([0.1, 0.5, 0.9], interpolation="nearest").unique().tolist()
        else:
            values = telling_values(predictor, rows, by)
    return {f"{by} = {text}": {by: x} for text, x in zip(labels_of(values), values, strict=True)}


def _levels(predictor: Predictor, rows: Rows, variable: Variable) -> list[Any] | None:
    if variable.levels is None:
        known = known_values(predictor, rows, variable.name)
        return [0, 1] if is_indicator(variable, known) else None
    if len(variable.levels) > _MOST_SHOWN:
        raise ValueError(
            f"{variable.name!r} has {len(variable.levels):,} levels, and a plot shows at most "
            f"{_MOST_SHOWN}; use predict_interval on the levels that you want"
        )
    return list(variable.levels)
