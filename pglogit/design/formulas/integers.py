"""Arithmetic on integers that never wraps around, as NumPy's does in silence."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

_ARRAYS = pd.Series | pd.Index | np.ndarray | np.generic
# The operators, functions and methods whose result can be larger than what they are given.
_GROWING = {
    *("add", "radd", "sub", "rsub", "subtract", "mul", "rmul", "multiply", "matmul", "dot"),
    *("pow", "rpow", "power", "square", "sum", "cumsum", "prod", "cumprod", "neg", "negative"),
}


def widened(value: Any) -> Any:
    """Short integers, such as the years of dates, in 64 bits. Anything else is left as it is."""
    if not (_is_integers(value) and value.dtype.itemsize < 8):
        return value
    return value.astype(np.int64 if isinstance(value.dtype, np.dtype) else "Int64")


def without_overflow(function: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
    """The result of a call, in double precision where integers or a half float cannot hold it."""
    args = tuple(map(widened, args))
    name, owner = getattr(function, "__name__", ""), getattr(function, "__self__", None)

    def in_floats() -> Any:
        own = getattr(_as_floats(owner), name) if _is_integers(owner) else function
        return own(*map(_as_floats, args), **options)

    if isinstance(function, np.ufunc) and function.types[:1] in (["e->e"], ["ee->e"]):
        return in_floats()  # the log of a boolean would be a half float
    library = str(getattr(function, "__module__", None) or "numpy").partition(".")[0]
    is_ours = name in _GROWING and library in ("_operator", "numpy", "pandas")
    if not (is_ours and any(map(_is_integers, (owner, *args)))):
        return widened(function(*args, **options))
    try:
        result = function(*args, **options)
    except (OverflowError, ValueError):  # an operand beyond 64 bits, or a negative power
        return in_floats()
    if not _is_integers(result):
        return result
    floats = in_floats()  # which are off by their rounding, where a wrap is off by 2**64
    return floats if np.any(np.abs(floats - _as_floats(result)) > 2.0**62) else result


def _is_integers(value: Any) -> bool:
    return isinstance(value, _ARRAYS) and value.dtype.kind in "iu"


def _as_floats(value: Any) -> Any:
    return (
        value.astype(float) if isinstance(value, _ARRAYS) and value.dtype.kind in "biu" else value
    )
