"""Columns of any frame library, addressed by position and converted only a span at a time."""

import difflib
import itertools
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from pglogit.design.frames.libraries import (
    FIRST_INEXACT,
    is_encoded,
    pandas_categoricals,
    to_pandas,
)
from pglogit.design.frames.misread import reading_hint

# A NumPy array or a pandas extension array, of one dimension.
Values = Any
Positions = NDArray[np.integer]
EVERY_ROW = slice(None)
_MOST_TITLE_LINES = 10
_FRACTIONS = ("floating", "decimal", "mixed-integer-float")
# By what pandas infers of objects, the dtypes to try in turn.
_NUMBERS_AS_OBJECTS = {
    "boolean": ("boolean",),
    **dict.fromkeys(("integer", "integer-na"), ("Int64", "UInt64")),
    **dict.fromkeys(_FRACTIONS, ("Float64",)),
}


class Frame:
    """A user's pandas, polars or Arrow frame, whose columns are read when they are asked for."""

    def __init__(self, data: Any) -> None:
        self._given = data if isinstance(data, Mapping) else {}
        if isinstance(data, pd.Series) and data.index.inferred_type == "string":  # df.iloc[0]
            data = data.to_dict()
        if isinstance(data, Mapping) and all(map(pd.api.types.is_scalar, data.values())):
            data = pd.DataFrame([data])
        elif isinstance(data, Mapping):
            data = pd.DataFrame(
                {k: v if isinstance(v, pd.Series) else to_pandas(v) for k, v in data.items()}
            )
        elif isinstance(data, np.ndarray) and data.dtype.names:
            data = pd.DataFrame(data)
        if not is_frame(data):
            raise TypeError(
                f"A formula needs a data frame with named columns, not {type(data).__name__}."
            )
        is_pandas = isinstance(data, pd.DataFrame)
        self._data = data if is_pandas else nw.from_native(data, eager_only=True)
        self.index: pd.Index | None = data.index if is_pandas else None
        self._categoricals = pandas_categoricals(data)
        self.n_rows = len(self._data)
        labels = list(self._data.columns)
        self.is_named = all(isinstance(label, str) for label in labels)
        self.names = [str(label) for label in labels]
        self._labels = dict(zip(self.names, labels, strict=True))

    def __contains__(self, name: object) -> bool:
        return name in self._labels

    def __getitem__(self, name: str) -> Values:
        if name not in self:
            raise ValueError(f"The data has no column {name!r}.{self.suggestion(name)}")
        column = self._data[self._labels[name]]
        if isinstance(column, pd.DataFrame):
            raise ValueError(f"The data has {column.shape[1]} columns named {name!r}.")
        return as_values(to_pandas(column, self._labels[name] in self._categoricals), name)

    def is_encoded(self, name: str) -> bool:
        """Whether a column is read as a categorical for no other reason than how it is stored."""
        label = self._labels[name]
        return is_encoded(self._given[label] if label in self._given else self._data[label])

    def suggestion(self, name: str) -> str:
        """Sentences on a name that is no column, which the first rows may explain."""
        top = self._data.head(_MOST_TITLE_LINES)
        if isinstance(top, pd.DataFrame):  # under a short title, pandas makes columns the index
            rows = [*top.to_numpy(object), *top.index.to_frame().to_numpy(object)]
        else:
            rows = top.rows()
        cells = {cell for row in rows for cell in row if isinstance(cell, str)}
        hint = reading_hint(name, self.names, cells)
        by_folded = {other.casefold(): other for other in self.names}
        if near := difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5):
            return f" Did you mean {by_folded[near[0]]!r}?{hint}"
        return f" The columns are {listed(self.names)}.{hint}"

    def rename(self, names: Iterable[str] | None) -> None:
        """Give the columns these names in turn, or x0, x1, ... as those of an array have."""
        self.names = list(names or (f"x{j}" for j in range(len(self.names))))
        self._labels = dict(zip(self.names, self._data.columns, strict=True))


@dataclass(frozen=True)
class Table:
    """Some rows of some columns. Rows are left out by position, so no column is copied."""

    columns: Mapping[str, Values]
    n_stored: int
    kept: Positions | None = None
    index: pd.Index | None = None

    def __len__(self) -> int:
        return self.n_stored if self.kept is None else len(self.kept)

    def get(self, name: str, span: slice = EVERY_ROW) -> Values:
        """A column on a span of the kept rows; numbers always come as a NumPy array."""
        values = self.columns[name][span if self.kept is None else self.kept[span]]
        if isinstance(values, np.ndarray) or not is_numeric(values):
            return values
        if values.isna().any():
            return values.to_numpy(float, na_value=np.nan)
        return np.asarray(values, dtype=getattr(values.dtype, "numpy_dtype", None))

    def take(self, positions: Positions) -> "Table":
        """The rows at these positions among the kept ones."""
        return replace(self, kept=positions if self.kept is None else self.kept[positions])

    def where(self, row: int) -> str:
        """How the user finds a kept row in the data."""
        position = int(row if self.kept is None else self.kept[row])
        label = position if self.index is None else self.index[[position]].tolist()[0]
        is_plain = isinstance(label, int) and label == position
        return f"row {position}" if is_plain else f"row {position} (index {label!r})"


def is_frame(data: Any) -> bool:
    """Whether this is a data frame in memory."""
    if isinstance(data, pd.DataFrame | np.ndarray):
        return isinstance(data, pd.DataFrame)
    return nw.dependencies.is_into_dataframe(data)


def is_numeric(values: Values) -> bool:
    """Whether the values are numbers or booleans."""
    return values.dtype.kind in "biuf"


def as_values(column: Any, name: str) -> Values:
    """Any vector as `Values`, with numbers that were held as objects unboxed."""
    values: Values = column if type(column) is np.ndarray else to_pandas(column)
    if isinstance(values, pd.Series | pd.Index):
        values = values.array
    if type(values) is pd.arrays.NumpyExtensionArray or not isinstance(values, ExtensionArray):
        values = np.asarray(values)
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name!r} holds complex numbers.")
    if isinstance(values, np.ndarray) and not values.dtype.isnative:  # pandas cannot hash these
        values = values.astype(values.dtype.newbyteorder("="))
    if values.dtype.kind == "T":
        values = values.astype(object)
    if values.dtype.kind in "US" and isinstance(values, np.ndarray):
        return values.astype(str).astype(object)
    if values.dtype.kind in "mM" and isinstance(values, np.ndarray):
        return pd.array(values)
    return _unboxed(values, name) if values.dtype == object else values


def missing_rows(values: Values) -> NDArray[np.bool_] | None:
    """Where a value is missing, or None if none is."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "biu":
        return None
    missing = np.asarray(pd.isna(values))
    if values.dtype.kind == "f" and not isinstance(values, np.ndarray):
        missing = np.isnan(values.to_numpy(float, na_value=np.nan))  # NaN can stand beside NA
    return missing if missing.any() else None


def listed(items: Iterable[Any], most: int = 10) -> str:
    """The first few items, for a message."""
    items = list(items)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(repr, items[:most])) + rest


def _unboxed(objects: Values, name: str) -> Values:
    kind = pd.api.types.infer_dtype(objects, skipna=True)
    if kind in _NUMBERS_AS_OBJECTS:
        return _numbers(np.where(pd.isna(objects), None, objects), kind)
    if kind.startswith("mixed"):
        for value in itertools.filterfalse(pd.api.types.is_hashable, objects):
            raise TypeError(f"{name!r} holds {value!r}, where a number or a label must be.")
    return objects


def _numbers(objects: Values, kind: str) -> Values:
    """Numbers in the first dtype that holds them. Identifiers beyond 64 bits stay labels."""
    for dtype in _NUMBERS_AS_OBJECTS[kind]:
        with suppress(OverflowError, TypeError, ValueError):
            numbers = pd.array(objects, dtype)
            may_be_rounded = kind in _FRACTIONS and kind != "floating"
            return _with_every_digit(objects, numbers) if may_be_rounded else numbers
    return objects


def _with_every_digit(objects: Values, floats: Values) -> Values:
    """Integers in place of the floats, if these are long whole numbers such as keys."""
    sizes = np.abs(floats.to_numpy(float, na_value=0.0))
    if not FIRST_INEXACT <= sizes.max(initial=0) < np.inf:
        return floats
    if any(value is not None and value != int(value) for value in objects):
        return floats
    whole = _numbers(np.array([v if v is None else int(v) for v in objects], object), "integer")
    return whole if is_numeric(whole) or len(pd.unique(whole)) > len(floats.unique()) else floats
