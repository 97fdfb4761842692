"""Read the coordinates of labelled places."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design.caller import warn
from pglogit.design.frames.labels import Label, as_label
from pglogit.design.frames.table import Frame, is_frame, listed

_LONGITUDE = re.compile(r"longitude|(^|[^a-z])(lon|long|lng)($|[^a-z])")
_LATITUDE = re.compile(r"latitude|(^|[^a-z])lat($|[^a-z])")
_PROJECTED = re.compile(r"east|north|utm|km|mile|met(er|re)")
_EVEN = 25.0  # the latitude up to which a degree east is within a tenth of a degree north
_WIDE, _VERY_WIDE = 1.0, 10.0  # degrees


def read_coordinates(given: Any, labels: Any, owner: str) -> tuple[tuple[Label, ...], Floats]:
    """The labels, and a row for each. One that is listed again must be at the same point."""
    frame = _indexed_by_label(given, labels, owner)
    if not 1 <= frame.shape[1] <= 3:
        raise ValueError(
            f"{owner} must have one to three columns beside the labels, but has "
            f"{listed(frame.columns) or 'none'}. Choose them, as by .set_index('site')[['x', 'y']]."
        )
    points = np.column_stack([_numbers(column, owner) for _, column in frame.items()])
    found: dict[Label, list[float]] = {}
    for label, is_missing, point in zip(
        frame.index, frame.index.isna(), points.tolist(), strict=True
    ):
        if is_missing or not all(abs(x) < 1e50 for x in point):
            raise ValueError(f"{owner} must be labelled and finite, but has {label!r} at {point}.")
        if (first := found.setdefault(as_label(label), point)) != point:
            raise ValueError(f"{owner} has {label!r} at two places, {first} and {point}.")
    if len(points) and frame.shape[1] > 1:
        _warn_of_degrees(points, [str(name) for name in frame.columns], owner)
    return tuple(found), np.array([*found.values()]).reshape(-1, frame.shape[1])


def _indexed_by_label(given: Any, labels: Any, owner: str) -> pd.DataFrame:
    if labels is not None:
        frame, labels = pd.DataFrame(np.asarray(given)), list(labels)
        if len(frame) != len(labels):
            raise ValueError(f"{owner} has {len(frame):,} rows, but {len(labels):,} labels.")
        return frame.set_axis(pd.Index(labels, tupleize_cols=False))
    if isinstance(given, Mapping):
        return _indexed_by_label([*given.values()], given.keys(), owner)
    if isinstance(given, pd.Series | pd.DataFrame):
        frame = pd.DataFrame(given).set_axis(given.index.to_flat_index())
        is_bare = frame.index.name is None and frame.index.dtype.kind == "i" and frame.shape[1] > 1
        if not (is_bare and _starts_with_labels(frame, owner)):
            return frame
    elif is_frame(given):
        columns = Frame(given)
        frame = pd.DataFrame({name: columns[name] for name in columns.names})
    else:
        raise TypeError(
            f"{owner} must be a frame indexed by label, a dict from labels to points, or an array "
            f"with labels=; got {type(given).__name__} without labels."
        )
    return frame.set_index(frame.columns[0])


def _starts_with_labels(frame: pd.DataFrame, owner: str) -> bool:
    """Whether the first column has them, and not an index that may only count the rows."""
    if frame.dtypes.iloc[0].kind not in "iufmM":
        return True
    n_places, is_whole = len(frame.drop_duplicates()), [d.kind in "iu" for d in frame.dtypes]
    for name, column in frame.loc[:, is_whole].items():
        is_count = column.max() - column.min() + 1 == n_places
        if column.nunique() == n_places and (is_count or sum(is_whole) == 1):
            raise ValueError(
                f"{owner} has the column {name!r}, which may hold the labels. If so, use "
                f".set_index({name!r}). If the index does, name it, as with .rename_axis('site')."
            )
    return False


def _numbers(column: pd.Series, owner: str) -> Floats:
    """Dates and durations are counted in days."""
    if column.dtype.kind in "mM":
        column = (column - column.min()) / pd.Timedelta(days=1)
    try:
        return column.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{owner} must hold numbers in {column.name!r}: {error}") from None


def _warn_of_degrees(points: Floats, names: list[str], owner: str) -> None:
    """Columns are known by their names, or else by lying far from 0 within a globe's bounds."""
    lower = [name.lower() for name in names]
    for i, j in np.argwhere(~np.eye(len(names), dtype=bool)):
        east, north = points[:, i], np.abs(points[:, j])
        is_named = _LONGITUDE.search(lower[i]) and _LATITUDE.search(lower[j])
        is_bare = len(names) == 2 and not any(map(_PROJECTED.search, lower))
        if north.max() > 90.0 or np.abs(east).max() > 360.0:
            continue
        span = np.ptp(points[:, [i, j]], axis=0).max()
        is_wide = span > (_WIDE if north.max() > _EVEN else _VERY_WIDE)
        if is_wide and (is_named or (is_bare and north.min() > _VERY_WIDE)):
            return warn(
                f"{owner} {names[i]!r} and {names[j]!r} look like degrees of longitude and "
                "latitude over a wide area, where a degree east is not as far as a degree north. "
                "Project them, as to UTM. If they are projected, name them east and north."
            )
