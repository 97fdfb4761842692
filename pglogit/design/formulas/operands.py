"""What an expression from a file may hand to a listed function.

Operands are flat: small scalars, or one row of them. Text and other labels can be compared, looked
up and joined, and all else takes numbers. So no call repeats, broadcasts or nests what it is given.
"""

import datetime
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pglogit.design.formulas.allow_list import CONTRASTS, STATISTICS, TYPES
from pglogit.design.formulas.categories import Categories
from pglogit.design.formulas.transforms import TRANSFORMS

_LONGEST = 1000  # text, or basis
_MOST = {"df": _LONGEST, "degree": 50, "ndigits": 400, "decimals": 400}
# No keyword that writes in place or sizes a buffer, as out= and kind= do.
_KEYWORDS = {
    *_MOST,
    *("axis", "dtype", "ddof", "q", "method", "interpolation", "skipna", "na_action", "to_strip"),
    *("lower", "upper", "left", "right", "inclusive", "a_min", "a_max", "min", "max"),
    *("values", "test_elements", "invert", "bins", "xp", "fp", "period", "arg", "func"),
    *("center", "scale", "rescale", "raw", "knots", "include_intercept", "constraints"),
    *("lower_bound", "upper_bound", "extrapolation"),
    *("x", "levels", "labels", "ordered", "ref", "test", "yes", "no", "na_rm"),
}
# The arguments that follow the data, in order.
_BASES = {
    TRANSFORMS["poly"]: ("degree",),
    TRANSFORMS["bs"]: ("df", "knots", "degree"),
    **{TRANSFORMS[name]: ("df", "knots") for name in ("cr", "cs", "cc")},
}
_TAKING_LABELS = {
    *("eq", "ne", "lt", "le", "gt", "ge", "is_", "is_not", "_is_in", "_is_not_in"),
    *("equal", "not_equal", "less", "less_equal", "greater", "greater_equal", "between", "isin"),
    *("add", "sub", "truediv", "floordiv", "and_", "or_", "not_", "invert", "identity", "len"),
    *("min", "max", "minimum", "maximum", "median", "quantile", "clip", "where", "map"),
    *("astype", "lower", "upper", "strip", *TYPES),
    *("c", "factor", "relevel", "ifelse", "pmax", "pmin", "is_in", "is_na"),
}
_TYPE = re.compile(
    r"(?i:u?int|float)\d{0,2}|[iuf][1248]|bool(ean)?|str(ing)?|category|object"
    r"|(datetime|timedelta)64\[\w{1,2}\]"
)
_ARRAYS = np.ndarray | pd.Series | pd.Index | pd.api.extensions.ExtensionArray
_NUMBERS = numbers.Real | np.bool_ | np.datetime64 | datetime.date | datetime.timedelta


class Refused(Exception):
    """An operation that an expression from a file may not make. Its argument says which."""


def admit(function: Any, args: Sequence[Any], options: Mapping[str, Any], n_rows: int) -> Any:
    """Check a call of a listed function, and give the function to call."""
    if function is Categories or function in CONTRASTS.values():  # which only hold their arguments
        for each in (*args, *options.values()):
            require_table(each)
        return function
    name, owner = getattr(function, "__name__", ""), getattr(function, "__self__", None)
    _require_plain_call(function, name, args, options)
    # np.mean([a, b], axis=0) makes no more than a row, where a quantile makes one for each q.
    is_across = name in STATISTICS - {"quantile", "percentile"} and "axis" in options
    given = [*args, *(each for each in options.values() if not isinstance(each, str))]
    operands = [x.data if isinstance(x, Categories) else x for x in given if not _is_type(x)]
    for each in operands:
        require_flat(each, 0 if name == "c" else 1 + is_across)
    if function in _BASES and np.size(args[0]) > n_rows:
        raise Refused("a basis of more values than there are rows")
    if all(map(_is_numbers, [*operands, owner if isinstance(owner, _ARRAYS) else None])):
        return function
    if name not in _TAKING_LABELS:
        raise Refused(f"{name} of anything but numbers")
    return _is_among if function is np.isin else function


def _require_plain_call(
    function: Any, name: str, args: Sequence[Any], options: Mapping[str, Any]
) -> None:
    """Refuse what writes in place, and a type or a number that sets the size of the result."""
    if unknown := options.keys() - _KEYWORDS:
        raise Refused(f"the argument {min(unknown)}=")
    if isinstance(function, np.ufunc) and len(args) > function.nin:
        raise Refused("an argument to write to")
    types = [*args, *options.values()] if name == "astype" else [options.get("dtype", float)]
    if not all(_TYPE.fullmatch(t) if isinstance(t, str) else _is_type(t) for t in types):
        raise Refused("this type")
    named = dict(zip(_BASES.get(function, ()), args[1:], strict=False))
    if name == "round":  # a method has no data among its arguments
        named = dict(zip(["ndigits"], args[function in (round, np.round) :], strict=False))
    _require_few(named | dict(options))


def require_sound_state(state: Mapping[str, Any]) -> None:
    """What a transform learnt stands in for its arguments."""
    for name, value in state.items():
        require_flat(value, 2 if name == "constraints" else 1)
    _require_few({"knots": state.get("knots")})


def require_table(value: Any) -> None:
    """Check a collection that NumPy may yet make an array of."""
    if isinstance(value, list | tuple | dict):
        require_flat(value, 2)


def require_flat(value: Any, depth: int = 1) -> None:
    """Refuse all but a small scalar, or a row of them; at depth 2, rows of numbers too."""
    if isinstance(value, Mapping) and depth:
        value = [*value, *value.values()]
    elif isinstance(value, _ARRAYS) and value.ndim <= depth:
        if isinstance(value, pd.Series) and not value.index.is_unique:  # pandas would cross them
            raise Refused("a series with a label twice")
        value, depth = [] if _is_numbers(value) else list(pd.unique(np.ravel(value))), 1
    if isinstance(value, list | tuple | set) and depth:
        for item in value:
            require_flat(item, depth - 1 if _is_numbers(item) else 0)
    elif not pd.api.types.is_scalar(value):
        raise Refused("a table or a function as an argument")
    elif isinstance(value, str | bytes) and len(value) > _LONGEST:
        raise Refused(f"a text of over {_LONGEST} characters")
    elif is_long_integer(value):
        raise Refused("an integer beyond 64 bits")


def is_long_integer(value: Any) -> bool:
    """NumPy would hold it as an object, on which arithmetic has no bound."""
    return isinstance(value, int) and not -(2**63) <= value < 2**64


def _require_few(sizes: Mapping[str, Any]) -> None:
    for key in sizes.keys() & _MOST:
        if sizes[key] is not None and not abs(sizes[key]) <= _MOST[key]:
            raise Refused(f"{key} above {_MOST[key]}")
    if np.size(sizes.get("knots", ())) > _LONGEST:
        raise Refused(f"more than {_LONGEST} knots")


def _is_type(value: Any) -> bool:
    return any(value is each for each in TYPES.values())


def _is_numbers(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(item is not None and _is_numbers(item) for item in value)
    if isinstance(value, _ARRAYS):
        return value.dtype.kind in "biufmM"
    return value is None or isinstance(value, _NUMBERS)


def _is_among(values: Any, test_elements: Any, invert: bool = False) -> Any:
    """`np.isin`, which on labels would compare every pair."""
    return pd.Series(values).isin(np.ravel(np.array(test_elements, object))).to_numpy() ^ invert
