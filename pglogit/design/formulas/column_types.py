"""The type that a column had in the fit, in which an expression gets it on new rows too."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pglogit.design.caller import warn
from pglogit.design.frames.labels import Label, as_label, factorise
from pglogit.design.frames.matching import KnownLabels
from pglogit.design.frames.table import Values, as_values, is_numeric, missing_rows

_KNOWN = re.compile(
    r"bool|int|float(16|32|64)|(datetime|timedelta)64\[[mun]?s\]|date|category|ordered|text|other"
)


@dataclass(frozen=True)
class ColumnType:
    """A dtype, with the categories or the time zone that belong to it."""

    dtype: str
    categories: tuple[Any, ...] = ()
    zone: datetime.tzinfo | None = None

    def __post_init__(self) -> None:
        if not _KNOWN.fullmatch(self.dtype):
            raise ValueError(f"{self.dtype!r} is not the type of a column")
        if not pd.api.types.is_hashable(self.categories):
            raise ValueError("a category is not a label")

    @classmethod
    def of(cls, values: Values) -> "ColumnType":
        dtype = values.dtype
        if isinstance(values, pd.Categorical):
            return cls("ordered" if values.ordered else "category", tuple(values.categories))
        if isinstance(values, pd.arrays.DatetimeArray):
            return cls(f"datetime64[{values.unit}]", zone=values.tz)
        if isinstance(values, pd.arrays.TimedeltaArray):
            return cls(str(dtype))
        if is_numeric(values):
            bits = min(8 * dtype.itemsize, 64)
            return cls({"b": "bool", "f": f"float{bits}"}.get(dtype.kind, "int"))
        first = next((value for value in values if pd.isna(value) is not True), None)
        return cls({str: "text", datetime.date: "date"}.get(type(first), "other"))

    def convert(self, values: Values, name: str) -> Values:
        """The same values in this type, where that loses nothing."""
        is_number = self.dtype.startswith(("bool", "int", "float"))
        if not (len(values) or is_number):
            return values
        if (missing := missing_rows(values)) is not None:  # where R's functions can do without
            present = pd.array(self.convert(values[~missing], name))
            return present.take(np.where(missing, -1, np.cumsum(~missing) - 1), allow_fill=True)
        if self.dtype in ("category", "ordered"):
            return self._categorical(values, name)
        if isinstance(values, pd.Categorical):
            values = as_values(np.asarray(values), name)
        if self.dtype == "date":
            is_dates = type(values[0]) is datetime.date
            return values if is_dates else ColumnType("datetime64[s]")._times(values, name).date
        if self.dtype.startswith(("datetime", "timedelta")):
            return self._times(values, name)
        if self.dtype in ("text", "other"):
            if self.dtype == "text" and is_numeric(values):
                warn(f"{name!r} held text in the fit and holds numbers now, which equal no text.")
            return values
        if not is_numeric(values):
            try:
                values = pd.to_numeric(np.asarray(values, dtype=object))
            except (ValueError, TypeError) as error:
                raise ValueError(f"{name!r} must hold numbers, as in the fit: {error}") from None
        if self.dtype.startswith("float"):
            return np.asarray(values, dtype=float)
        with np.errstate(invalid="ignore"):
            converted = np.asarray(values).astype(self.dtype, copy=False)
        return converted if converted is values or np.array_equal(converted, values) else values

    def unknown(self, values: Values, name: str) -> list[Label]:
        """The labels among these values that are not among the categories."""
        labels = factorise(values)[1]
        places = self._known.match(labels, name)
        return [label for label, place in zip(labels, places, strict=True) if place < 0]

    @cached_property
    def _known(self) -> KnownLabels:
        return KnownLabels(map(as_label, self.categories))

    def _categorical(self, values: Values, name: str) -> pd.Categorical:
        """A new label is a new category, but has no place in an order."""
        is_ordered = self.dtype == "ordered"
        is_categorical = isinstance(values, pd.Categorical) and values.ordered == is_ordered
        if is_categorical and tuple(values.categories) == self.categories:
            return values
        codes, labels = factorise(values)
        places, unknown = self._known.match(labels, name), self.unknown(values, name)
        places[places < 0] = len(self.categories) + np.arange(len(unknown))
        categories = pd.Index([*self.categories, *unknown], tupleize_cols=False)
        return pd.Categorical.from_codes(places[codes], categories, is_ordered and not unknown)

    def _times(self, values: Values, name: str) -> Values:
        is_date, times = self.dtype.startswith("datetime"), None
        if values.dtype.kind in "mM":
            times = pd.Index(values)
        elif not is_numeric(values):
            with suppress(ValueError, TypeError):  # ISO alone, since 01/02 may be either month
                times = (
                    pd.to_datetime(values, format="ISO8601") if is_date else pd.to_timedelta(values)
                )
        if times is None or times.dtype.kind != ("M" if is_date else "m"):
            what = "dates" if is_date else "durations"
            raise ValueError(f"{name!r} must hold {what}, as in the fit, but holds {values[0]!r}.")
        times = pd.DatetimeIndex(times) if is_date else pd.TimedeltaIndex(times)
        if self.zone is not None:
            times = times.tz_convert(self.zone) if times.tz else times.tz_localize(self.zone)
        return times.as_unit(np.datetime_data(self.dtype)[0]).array
