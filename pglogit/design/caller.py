"""The user's code that called us: its names, and its line for warnings."""

import builtins
import sys
import warnings
from collections import ChainMap
from collections.abc import Container, Iterator, Mapping
from itertools import filterfalse, takewhile
from pathlib import PurePath
from types import FrameType
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

# Libraries that call what they are given, as DataFrame.pipe does. So do Python's own modules.
_GO_BETWEENS = {
    *("pglogit", "sklearn", "joblib", "dask", "distributed"),
    *("pandas", "polars", "narwhals", "xarray", "numpy", "scipy", "tqdm", "toolz"),
}
_PYTHONS_OWN = str(PurePath(warnings.__file__).parent), "<frozen"
_INSTALLED = {"site-packages", "dist-packages"}
_GRIDS = ("param_grid", "param_distributions", "param_range")


def caller_context(
    remembered: Mapping[str, Any] | None = None, reserved: Container[str] = ()
) -> Mapping[str, Any]:
    """The names of the user's code, then those remembered. A worker's stack may have no such code.

    Last come the functions of the code further out, which may have passed the formula on, unless
    Python has their names or they are `reserved`.
    """
    own: list[Any] = []
    outer: list[Mapping[str, Any]] = []
    inner: FrameType | None = None
    for frame in filterfalse(_is_go_between, _stack()):
        names = dict(frame.f_locals)
        if inner is None or _is_installed(inner):  # a library may be the user's, or a go-between
            own, inner = [*own, names, frame.f_globals], frame
        elif any(inner.f_code is each for each in frame.f_code.co_consts):
            # A lambda does not close over the names that only its formula's text holds.
            own, inner = [*own[:-1], names, frame.f_globals], frame
        elif not _is_installed(frame):
            outer += [names, frame.f_globals]
    functions = {
        name: value
        for names in reversed([*outer, vars(sys.modules["__main__"])])
        for name, value in list(names.items())
        if callable(value) and name not in reserved and name not in vars(builtins)
    }
    return ChainMap(*own, dict(remembered or {}), functions)


def formulas_in_search() -> Iterator[str]:
    """The formulas that a running search of scikit-learn's will set only inside its workers."""
    for frame in takewhile(_is_go_between, _stack()):
        names = frame.f_locals
        searches = [vars(each) for each in names.values() if isinstance(each, BaseEstimator)]
        for holder in (names, *searches):
            yield from _formulas([holder.get(name) for name in _GRIDS])


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the user's line."""
    depth = len(list(takewhile(_is_go_between, _stack())))
    warnings.warn(message, category, stacklevel=depth + 1)


def _stack() -> Iterator[FrameType]:
    """The frame that iterates over this, and those further out."""
    frame: FrameType | None = sys._getframe(1)
    while frame:
        yield frame
        frame = frame.f_back


def _is_go_between(frame: FrameType) -> bool:
    spec = frame.f_globals.get("__spec__")  # joblib's workers run under the name "__main__"
    name = getattr(spec, "name", None) or frame.f_globals.get("__name__", "")
    package = name.partition(".")[0]
    if package in sys.stdlib_module_names:  # which a file of the user's may be named after
        return frame.f_code.co_filename.startswith(_PYTHONS_OWN)
    return package in _GO_BETWEENS


def _is_installed(frame: FrameType) -> bool:
    return not _INSTALLED.isdisjoint(PurePath(frame.f_code.co_filename).parts)


def _formulas(grid: Any) -> Iterator[str]:
    if isinstance(grid, str) and "~" in grid:
        yield grid
    elif isinstance(grid, Mapping | list | tuple | np.ndarray):
        for each in grid.values() if isinstance(grid, Mapping) else grid:
            yield from _formulas(each)
