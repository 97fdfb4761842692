"""Set an original variable to other values, and choose the values that are worth comparing."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design import Rows, Variable
from pglogit.design.formulas.expression import columns_of
from pglogit.design.structures.ar1 import InTime
from pglogit.design.terms.groups import Group
from pglogit.results.predictions.predictor import Predictor

_VALUES_TRIED = 256
_ROWS_TRIED = 32
_MOST_BANDS = 24
_OF_MANY_BANDS = 5


def find_variable(rows: Rows, name: Any) -> Variable:
    """Look up a variable that the predictors read from these rows."""
    variables = rows.design.variables
    if name not in variables:
        nearest = get_close_matches(str(name), map(str, variables), n=5, cutoff=0.0)
        raise ValueError(f"The model has no variable {name!r}; nearest: {nearest}")
    if name not in rows.variables:
        raise ValueError(
            f"This prediction does not depend on {name!r}, which is only in terms that "
            "include_groups=False or part= leaves out."
        )
    return variables[name]


def known_values(predictor: Predictor, rows: Rows, name: str) -> pd.Series:
    """A variable's numbers or dates as they were in training, or failing that in these rows."""
    source = rows if predictor.fit.rows is None else predictor.fit.rows
    return pd.Series(source.column(name)).dropna()  # as in ifelse(is.na(x), 0, x)


def is_indicator(variable: Variable, known: pd.Series) -> bool:
    """Whether numbers only say yes or no."""
    is_binary = known.dtype.kind in "biuf" and bool(known.isin((0, 1)).all())
    return is_binary and variable.may_be_indicator


def is_series_of(group: Group, name: str) -> bool:
    """Whether a factor's levels are times, which this variable alone sets."""
    return isinstance(group.structure, InTime) and {*columns_of([group.keys[group.along]])} == {
        name
    }


def with_values(rows: Rows, values: Mapping[str, Any], along_series: bool = True) -> Rows:
    """Give each named variable one value in all rows. pandas keeps a date a date."""
    values = {**_enclosing(rows, values), **values}
    columns = {name: _like(rows.column(name), x).repeat(rows.n_used) for name, x in values.items()}
    return with_columns(rows, columns, along_series)


def _enclosing(rows: Rows, values: Mapping[str, Any]) -> dict[str, Any]:
    """The levels that these are nested in: under (1 | region/site), a site brings its region."""
    found, variables = dict[str, Any](), rows.design.variables
    for group in (group for design in rows.design.designs for group in design.groups):
        names = [key.name for key in group.keys]
        if not all(name in rows.variables for name in names):
            continue
        for k, name in enumerate(names):
            if name in values and variables[name].in_terms and variables[name].levels:
                cells = {cell[k]: cell for cell in group.cells}
                if len(cells) == len(group.cells) and values[name] in cells:
                    found |= dict(zip(names, cells[values[name]], strict=True))
    return found


def with_columns(rows: Rows, columns: Mapping[str, Any], along_series: bool = False) -> Rows:
    """Rows keep their group effects, but for those that are the effects of the new values.

    So they are if a variable does nothing but name the group, or if its levels are the group's.
    """
    variables = rows.design.variables

    def follows(group: Group) -> bool:
        keys = {*columns_of(group.keys)}
        return any(
            not variables[name].in_terms
            or (keys <= columns.keys() and variables[name].levels is not None)
            or (along_series and is_series_of(group, name))
            for name in keys & columns.keys()
        )

    return rows.assign_within_groups(columns, but_for=follows)


def telling_values(predictor: Predictor, rows: Rows, name: str) -> list[Any]:
    """A value from each band in which η is constant, the least and the largest among them.

    Many bands are represented by a few; many that only rise or only fall, by the two ends.
    """
    known = known_values(predictor, rows, name)
    distinct = known.drop_duplicates().sort_values(ignore_index=True)
    if len(distinct) < 2:
        raise ValueError(f"{name!r} has no slope, and only one value to compare")
    predictor = predictor.sketch()
    moved = _moved_rows(predictor, rows, name, distinct.iloc[0])
    tried = distinct.isin(pd.Series(rows.column(name)).iloc[moved]).to_numpy(copy=True)
    tried[evenly(len(distinct), _VALUES_TRIED)] = True
    values, probes = distinct[tried], np.union1d(moved, evenly(rows.n_used, _ROWS_TRIED))
    grid = rows.take(np.tile(probes, len(values)))
    grid = with_columns(grid, {name: values.repeat(len(probes))})
    eta = _eta(predictor, grid).reshape(len(values), -1)
    places = _band_places(eta - eta[0], 1e-11 * max(np.abs(eta).max(), 1.0))
    return values.iloc[places].tolist()


def evenly(count: int, most: int) -> np.ndarray:
    """Up to `most` evenly spaced places out of `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def labels_of(values: Sequence[Any]) -> list[str]:
    """Values as labels, with as many digits as tell them apart."""
    for digits in (10, 15, 17):
        labels = [_label(value, digits) for value in values]
        if len(set(labels)) == len(set(values)):
            break
    return labels


def _label(value: Any, digits: int) -> str:
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return str(value).removesuffix(" 00:00:00")


def _like(column: Any, value: Any) -> pd.Series:
    """A column of one value, in the column's own order of categories or precision."""
    if isinstance(column, pd.Categorical) and value in column.categories:
        return pd.Series([value], dtype=column.dtype)
    is_narrow = column.dtype == np.float32 and isinstance(value, float) and abs(value) < 1e38
    return pd.Series(
        [value], dtype="f4" if is_narrow and float(np.float32(value)) == value else None
    )


def _eta(predictor: Predictor, rows: Rows) -> Floats:
    return np.concatenate([eta.swapaxes(0, 1) for _, _, eta in predictor.blocks(rows)])


def _moved_rows(predictor: Predictor, rows: Rows, name: str, value: Any) -> np.ndarray:
    """Some rows whose η this value would change. They show a band that is rare or narrow."""
    change = _eta(predictor, with_values(rows, {name: value}, False)) - _eta(predictor, rows)
    moved = np.flatnonzero(np.abs(change).max(axis=(1, 2)) > 1e-11)
    return moved[evenly(len(moved), _ROWS_TRIED)]


def _band_places(changes: Floats, tolerance: float) -> list[int]:
    """The first place of each distinct row of `changes`, but the last place of the last band."""
    last = len(changes) - 1
    places, is_new = [], np.ones(len(changes), bool)
    while is_new.any():
        places.append(first := int(is_new.argmax()))
        is_same = np.abs(changes - changes[first]).max(axis=1) <= tolerance
        is_new &= ~is_same
        if first and is_same[last]:
            places[-1] = last
    places.sort()
    steps = np.diff(changes, axis=0)
    is_monotone = ((steps >= -tolerance).all(axis=0) | (steps <= tolerance).all(axis=0)).all()
    is_one_term = np.linalg.matrix_rank(changes, 100 * tolerance) <= 1
    if len(places) == 1 or (is_monotone and (is_one_term or len(places) > _MOST_BANDS)):
        return [0, last]
    if len(places) > _MOST_BANDS:
        return [places[i] for i in evenly(len(places), _OF_MANY_BANDS)]
    return places
