"""Values as JSON: scalars as they are, tuples as lists, and all else as {its kind: its parts}."""

import datetime
import decimal
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pglogit.mcmc.memory import require_memory

_SCALARS = (str, int, float, bool, type(None))
_DTYPE = re.compile(r"bool|u?int(8|16|32|64)|float(16|32|64)|(datetime|timedelta)64\[\w{1,2}\]")
_ZONE = re.compile(r"(?!dateutil)[A-Za-z][\w+\-/]*")  # pandas takes "dateutil/..." for a path


class NotData(Exception):
    """A value that only pickle could store."""


class Kind(NamedTuple):
    """How the values of a type are taken apart into simpler ones, and put together again."""

    type: Any
    parts: Callable[[Any], Any]
    build: Any  # of those parts; None where they are only written


@dataclass(frozen=True)
class Codec:
    """Writes and reads data, and records of the given kinds. Nothing is looked up by its name."""

    records: Mapping[str, Kind] = field(default_factory=dict)  # each has a dict of fields as parts
    kept: list[Any] | None = None  # in a pickle, what is left to pickle itself

    def write(self, value: Any) -> Any:
        if type(value) in _SCALARS:
            return value
        if isinstance(value, tuple):
            return [self.write(item) for item in value]
        for name, kind in self.records.items():
            if type(value) is kind.type:
                return {name: {key: self.write(part) for key, part in kind.parts(value).items()}}
        if self.kept is not None and type(value) is not dict:
            self.kept.append(value)
            return {"kept": len(self.kept) - 1}
        if isinstance(value, str):
            return str(value)
        if isinstance(value, np.ndarray) and _is_implied(value):
            return {"array": value.tolist()}
        for name, kind in _KINDS.items():
            if isinstance(value, kind.type):
                return {name: self.write(kind.parts(value))}
        raise NotData

    def read(self, item: Any) -> Any:
        if isinstance(item, list):
            return tuple(map(self.read, item))
        if type(item) in _SCALARS:
            return item
        ((name, parts),) = item.items()
        if name == "kept" and self.kept is not None:
            return self.kept[parts]
        if name == "array":
            return _implied_array(parts)
        if name in self.records:
            return self.records[name].build({key: self.read(part) for key, part in parts.items()})
        if not isinstance(parts, list):
            raise TypeError(f"the parts of {name!r} are not a list")
        return _KINDS[name].build(self.read(parts))


def as_python(value: Any) -> Any:
    """A scalar of NumPy's as Python's own, and anything else as it is."""
    return value.item() if isinstance(value, np.generic) else value


def can_write(value: Any) -> bool:
    """Whether a file can hold a value."""
    try:
        Codec().write(value)
    except NotData:
        return False
    return True


def zone_named(name: str | float) -> Any:
    """The time zone of a name, or of an offset in seconds."""
    if not isinstance(name, str):
        return datetime.timezone(datetime.timedelta(seconds=name))
    if not _ZONE.fullmatch(name):
        raise ValueError(f"{name!r} is not a time zone")
    return pd.DatetimeTZDtype(tz=name).tz


def _zone_parts(zone: datetime.tzinfo) -> tuple[Any]:
    if (offset := zone.utcoffset(None)) is not None:
        return (offset.total_seconds(),)
    name = str(getattr(zone, "_filename", zone)).rpartition("zoneinfo/")[2]  # dateutil's too
    if not _ZONE.fullmatch(name):
        raise NotData
    return (name,)


def _is_implied(array: np.ndarray) -> bool:
    """Whether its values alone give an array's type."""
    return array.size > 0 and (array.dtype.kind == "U" or array.dtype in (bool, np.int64, float))


def _implied_array(values: Any) -> np.ndarray:
    cells = np.array(values, dtype=object)
    if not all(type(cell) in (str, int, float, bool) for cell in cells.flat):
        raise TypeError("an array holds more than numbers and text")
    longest = max((len(cell) for cell in cells.flat if isinstance(cell, str)), default=0)
    require_memory(4 * longest * cells.size, "An array of text", "")
    return np.array(values)


def _numpy_parts(value: Any) -> tuple[Any, ...]:
    array = np.asarray(value)
    name = array.dtype.name if _DTYPE.fullmatch(array.dtype.name) else "object"
    if array.dtype.kind == "f" and name == "object":  # a long double
        return _numpy_parts(value.astype(float))
    flat = (array.astype(np.int64) if array.dtype.kind in "mM" else array).ravel().tolist()
    return name, array.shape if isinstance(value, np.ndarray) else None, tuple(flat)


def _numpy(parts: tuple[Any, ...]) -> Any:
    name, shape, flat = parts
    if name != "object" and not _DTYPE.fullmatch(name):
        raise TypeError(f"{name!r} is not the type of an array")
    array = np.fromiter(flat, dtype=name)
    return array[0] if shape is None else array.reshape(shape)


def _timestamp(parts: tuple[Any, ...]) -> pd.Timestamp:
    moment, zone = parts
    stamp = pd.Timestamp(np.datetime64(moment))
    if zone is not None and not isinstance(zone, datetime.tzinfo):
        raise TypeError(f"{zone!r} is not a time zone")
    return stamp if zone is None else stamp.tz_localize("UTC").tz_convert(zone)


def _decimal(parts: tuple[str]) -> decimal.Decimal:
    number = decimal.Decimal(parts[0])
    if abs(number.adjusted()) > 400:
        raise ValueError(f"the number {number} is out of range")
    return number


def _categorical(parts: tuple[Any, ...]) -> pd.Categorical:
    codes, categories, is_ordered = parts
    return pd.Categorical.from_codes(_listed(codes), _listed(categories), ordered=is_ordered)


def _listed(items: Any) -> list[Any]:
    if not isinstance(items, tuple):
        raise TypeError(f"{items!r} is not a list")
    return list(items)


# Saved fits hold these keys, so they never change. A subclass stands before its parent.
_KINDS = {
    "list": Kind(list, tuple, list),
    "set": Kind(set, tuple, set),
    "dict": Kind(dict, lambda d: tuple(d.items()), dict),
    "bytes": Kind(bytes, lambda b: (b.hex(),), lambda p: bytes.fromhex(*p)),
    "numpy": Kind(np.ndarray | np.generic, _numpy_parts, _numpy),
    "decimal": Kind(decimal.Decimal, lambda d: (str(d),), _decimal),
    "no_time": Kind(type(pd.NaT), lambda _: (), lambda _: pd.NaT),
    "zone": Kind(datetime.tzinfo, _zone_parts, lambda p: zone_named(*p)),
    "timestamp": Kind(datetime.datetime, lambda t: (pd.Timestamp(t).asm8, t.tzinfo), _timestamp),
    "duration": Kind(
        datetime.timedelta, lambda t: (pd.Timedelta(t).asm8,), lambda p: pd.Timedelta(p[0])
    ),
    "date": Kind(datetime.date, lambda d: (d.year, d.month, d.day), lambda p: datetime.date(*p)),
    "time": Kind(
        datetime.time, lambda t: (t.isoformat(),), lambda p: datetime.time.fromisoformat(*p)
    ),
    "period": Kind(
        pd.Period, lambda p: (p.ordinal, p.freqstr), lambda p: pd.Period(ordinal=p[0], freq=p[1])
    ),
    "interval": Kind(pd.Interval, lambda i: (i.left, i.right, i.closed), lambda p: pd.Interval(*p)),
    "categorical": Kind(
        pd.Categorical,
        lambda c: (tuple(c.codes.tolist()), tuple(c.categories), c.ordered),
        _categorical,
    ),
    "column": Kind(pd.api.extensions.ExtensionArray, tuple, lambda p: pd.Series(list(p)).array),
    "index": Kind(pd.Index, tuple, lambda p: pd.Index(list(p))),
    "series": Kind(
        pd.Series,
        lambda s: (tuple(s), tuple(s.index)),
        lambda p: pd.Series(_listed(p[0]), pd.Index(_listed(p[1]))),
    ),
    "frame": Kind(pd.DataFrame, lambda f: tuple(f.items()), lambda p: pd.DataFrame(dict(p))),
}
