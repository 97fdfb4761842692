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

# A NumPy array or a pandas extension array, of one dimension.
Values = Any
Positions = NDArray[np.integer]
EVERY_ROW = slice(None)
_NUMBERS_AS_OBJECTS = {
    "boolean": "boolean",
    "integer": "Int64",
    **dict.fromkeys(("floating", "decimal", "integer-na", "mixed-integer-float"), "Float64"),
}


class Frame:
    """A user's pandas, polars or Arrow frame, whose columns are read when they are asked for."""

    def __init__(self, data: Any) -> None:
        if isinstance(data, pd.Series) and data.index.inferred_type == "string":  # df.iloc[0]
            data = data.to_dict()
        if isinstance(data, Mapping) and all(map(pd.api.types.is_scalar, data.values())):
            data = pd.DataFrame([data])
        elif isinstance(data, Mapping) or (isinstance(data, np.ndarray) and data.dtype.names):
            data = pd.DataFrame(data)
        if not is_frame(data):
            raise TypeError(
                f"A formula needs a data frame with named columns, not {type(data).__name__}."
            )
        is_pandas = isinstance(data, pd.DataFrame)
        self._data = data if is_pandas else nw.from_native(data, eager_only=True)
        self.index: pd.Index | None = data.index if is_pandas else None
        self.n_rows = len(self._data)
        labels = list(self._data.columns)
        self.is_named = all(isinstance(label, str) for label in labels)
        self.names = [str(label) for label in labels]
        self._labels = dict(zip(self.names, labels, strict=True))

    def __contains__(self, name: object) -> bool:
        return name in self._labels

    def __getitem__(self, name: str) -> Values:
        if name not in self:
            raise ValueError(f"The data has no column {name!r}.{suggestion(name, self.names)}")
        column = self._data[self._labels[name]]
        if isinstance(column, pd.DataFrame):
            raise ValueError(f"The data has {column.shape[1]} columns named {name!r}.")
        return as_values(column, name)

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
    if type(column) is np.ndarray:
        values: Values = column
    elif isinstance(column, pd.Series | pd.Index):
        values = column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    elif isinstance(column, pd.api.extensions.ExtensionArray):
        values = column
    elif isinstance(column, nw.Series) or nw.dependencies.is_into_series(column):
        series = nw.from_native(column, series_only=True)
        values = series.to_numpy()
        if isinstance(series.dtype, nw.Enum):
            values = pd.Categorical(values, series.cat.get_categories().to_list())
    elif isinstance(column, list | tuple | np.ma.MaskedArray):
        values = pd.Series(column).to_numpy()  # np.asarray would turn NaN among text into "nan"
    else:
        values = np.asarray(column)
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name!r} holds complex numbers.")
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


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence with the nearest known name, or with the first few if none is near."""
    by_folded = {other.casefold(): other for other in known}
    if near := difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5):
        return f" Did you mean {by_folded[near[0]]!r}?"
    return f" The columns are {listed(by_folded.values())}."


def listed(items: Iterable[Any], most: int = 10) -> str:
    """The first few items, for a message."""
    items = list(items)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(repr, items[:most])) + rest


def _unboxed(objects: Values, name: str) -> Values:
    kind = pd.api.types.infer_dtype(objects, skipna=True)
    if kind in _NUMBERS_AS_OBJECTS:
        with suppress(OverflowError, TypeError):  # identifiers beyond 64 bits stay labels
            return pd.array(np.where(pd.isna(objects), None, objects), _NUMBERS_AS_OBJECTS[kind])
    if kind.startswith("mixed"):
        for value in itertools.filterfalse(pd.api.types.is_hashable, objects):
            raise TypeError(f"{name!r} holds {value!r}, where a number or a label must be.")
    return objects
