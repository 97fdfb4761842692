"""Limits on one operation of an expression from a file, checked before it is carried out."""

import math
import operator
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pglogit.design.formulas.allow_list import NUMPY, OPERATORS, SIMPLE
from pglogit.design.formulas.transforms import TRANSFORMS

_MOST_COLUMNS = 1000
_MOST_BITS = 2**14
_MOST = {"df": _MOST_COLUMNS, "degree": 50, "ndigits": 400, "decimals": 400}
# No keyword that writes in place or sizes a buffer, as out= and kind= do.
_KEYWORDS = {
    *_MOST,
    *("axis", "dtype", "ddof", "q", "method", "interpolation", "skipna", "na_action", "to_strip"),
    *("lower", "upper", "left", "right", "inclusive", "a_min", "a_max", "min", "max"),
    *("values", "test_elements", "invert", "bins", "xp", "fp", "period", "arg", "func"),
    *("center", "scale", "rescale", "raw", "knots", "include_intercept", "constraints"),
    *("lower_bound", "upper_bound", "extrapolation", "levels", "spans_intercept"),
    *("contrasts", "base", "reference", "reverse", "backward", "scores", "names"),
}
# The arguments that follow the data, in order.
_BASES = {
    TRANSFORMS["poly"]: ("degree",),
    TRANSFORMS["bs"]: ("df", "knots", "degree"),
    **{TRANSFORMS[name]: ("df", "knots") for name in ("cr", "cs", "cc")},
}
_TYPE = re.compile(
    r"(?i:u?int|float)\d{0,2}|[iuf][1248]|bool(ean)?|str(ing)?|category|object"
    r"|(datetime|timedelta)64\[\w{1,2}\]"
)
# On text or Python's own integers, a small operand of these can ask for any amount of work.
_GROWING = (
    *(operator.mul, operator.mod, operator.pow, operator.matmul),
    *(np.multiply, np.remainder, np.power, np.left_shift, np.lcm, np.square, np.matmul, np.round),
)
_BROADCASTING = (np.where, np.clip, *OPERATORS.values())


class Refused(Exception):
    """An operation that an expression from a file may not make. Its argument says which."""


def require_small_power(function: Any, args: Sequence[Any]) -> None:
    """Python's integers would take for ever over 9**9**9."""
    if function is operator.pow and all(isinstance(each, int) for each in args):
        base, exponent = args
        if (abs(base).bit_length() - 1) * exponent > _MOST_BITS:
            raise OverflowError("the power is too large")


def require_cheap(
    function: Any, args: Sequence[Any], options: Mapping[str, Any], n_rows: int
) -> None:
    """Refuse a call of a listed function that could take much time or memory, or write."""
    if unknown := options.keys() - _KEYWORDS:
        raise Refused(f"the argument {min(unknown)}=")
    name, given = getattr(function, "__name__", ""), [*args, *options.values()]
    is_method = isinstance(getattr(function, "__self__", None), pd.Series | np.ndarray | np.generic)
    operands = [function.__self__, *given] if is_method else given
    if isinstance(function, np.ufunc):
        operands = list(args)
        if options.get("dtype", float) not in (float, int, "float64", "float32", "int64"):
            raise Refused("this type")
    named = dict(zip(_BASES.get(function, ()), args[1:], strict=False)) | dict(options)
    if name == "round" and len(operands) > 1:
        named["ndigits"] = operands[1]
    for key in named.keys() & _MOST:
        if named[key] is not None and not abs(named[key]) <= _MOST[key]:
            raise Refused(f"{key} above {_MOST[key]}")
    require_few_knots(named.get("knots", ()))
    if (function in _BASES or name in ("quantile", "percentile")) and _is_matrix(operands[0]):
        raise Refused(f"{name} of a matrix")
    if not all(map(_is_simple_type, given if name == "astype" else [options.get("dtype", float)])):
        raise Refused("this type")
    if name == "map" and any(callable(each) and _is_transform(each) for each in given):
        raise Refused("a transform of each value")
    if any(_has_long_item(each, name == "map") for each in given):
        raise Refused(f"a text or an item longer than {_MOST_COLUMNS}")
    if isinstance(function, np.ufunc) and len(args) > function.nin:
        raise Refused("an argument to write to")
    if function is operator.mul and (n_items := _repeated(*operands)) is not None:
        _require_few(n_items, 0)
    elif function in _GROWING and not all(_is_numbers(each, function) for each in operands):
        raise Refused("such arithmetic on text or objects")
    elif isinstance(function, np.ufunc) or function in _BROADCASTING or name == "clip":
        shapes = [np.shape(each) for each in operands]
        if any(len(shape) > 1 for shape in shapes):
            _require_few(math.prod(np.broadcast_shapes(*shapes)), n_rows)


def require_few_knots(knots: Any) -> None:
    """A spline's work grows with their square or cube."""
    if np.size(knots) > _MOST_COLUMNS:
        raise Refused(f"more than {_MOST_COLUMNS} knots")


def require_small(value: Any, n_rows: int) -> None:
    """Refuse a value that further operations could blow up."""
    if isinstance(value, int) and value.bit_length() > _MOST_BITS:
        raise Refused("so large a number")
    _require_few(_size(value), n_rows)


def _require_few(n_cells: int, n_rows: int) -> None:
    if n_cells > _MOST_COLUMNS * max(n_rows, 1000):
        raise Refused(f"more than {_MOST_COLUMNS} values for each row")


def _repeated(left: Any, right: Any) -> int | None:
    """The size of a product such as [0] * 3, or None if it is no such product."""
    for items, count in ((left, right), (right, left)):
        if isinstance(items, list | tuple | str) and np.ndim(count) == 0:
            return _size(items) * int(count)
    return None


def _size(value: Any) -> int:
    if isinstance(value, Mapping):
        return _size(list(value.values()))
    if isinstance(value, list | tuple):
        return 1 + sum(map(_size, value))
    if isinstance(value, str | bytes):
        return 1 + len(value)
    return value.size if isinstance(value, np.ndarray | pd.Series) else 1


def _has_long_item(value: Any, is_lookup: bool) -> bool:
    """Whether an operand, other than a column, holds something long to be copied into every row."""
    if isinstance(value, pd.Series | Mapping) and is_lookup:
        return any(_size(each) > _MOST_COLUMNS for _, each in value.items())
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU" and value.size == 1:
        return _has_long_item(value.item(), is_lookup)
    if isinstance(value, list | tuple):
        return any(_has_long_item(each, is_lookup) for each in value)
    return isinstance(value, str | bytes) and len(value) > _MOST_COLUMNS


def _is_matrix(value: Any) -> bool:
    return isinstance(value, Mapping) or np.ndim(value) > 1


def _is_numbers(value: Any, function: Any) -> bool:
    if isinstance(value, pd.Timedelta) or (isinstance(value, int) and function is operator.mul):
        return True
    return np.asarray(value).dtype.kind in "biufm"  # which an integer beyond 64 bits is not


def _is_simple_type(value: Any) -> bool:
    return bool(_TYPE.fullmatch(value)) if isinstance(value, str) else value in SIMPLE.values()


def _is_transform(function: Any) -> bool:
    library = str(getattr(function, "__module__", "")).partition(".")[0]
    return library in ("formulaic", "pglogit") and function not in NUMPY.values()
