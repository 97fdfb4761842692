"""The user's code that called us: its names, and its line for warnings."""

import sys
import warnings
from collections import ChainMap
from collections.abc import Iterator, Mapping
from types import FrameType
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

_GO_BETWEENS = {
    *("pglogit", "sklearn", "joblib", "contextlib", "functools", "copy"),
    *("threading", "multiprocessing", "concurrent", "runpy", "dask", "distributed"),
}
_GRIDS = ("param_grid", "param_distributions", "param_range")


def caller_context() -> Mapping[str, Any]:
    """The local and global names of the user's code. A worker's stack may have no such code."""
    frame, _ = _user_frame()
    return {} if _is_go_between(frame) else ChainMap(dict(frame.f_locals), frame.f_globals)


def formulas_in_search() -> Iterator[str]:
    """The formulas that a running search of scikit-learn's will set only inside its workers."""
    frame: FrameType | None = sys._getframe(1)
    while frame and _is_go_between(frame):
        names = frame.f_locals
        searches = [vars(each) for each in names.values() if isinstance(each, BaseEstimator)]
        for holder in (names, *searches):
            yield from _formulas([holder.get(name) for name in _GRIDS])
        frame = frame.f_back


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the user's line."""
    warnings.warn(message, category, stacklevel=_user_frame()[1])


def _user_frame() -> tuple[FrameType, int]:
    frame, depth = sys._getframe(1), 1
    while frame.f_back and _is_go_between(frame):
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def _is_go_between(frame: FrameType) -> bool:
    spec = frame.f_globals.get("__spec__")  # joblib's workers run under the name "__main__"
    name = getattr(spec, "name", None) or frame.f_globals.get("__name__", "")
    return name.partition(".")[0] in _GO_BETWEENS


def _formulas(grid: Any) -> Iterator[str]:
    if isinstance(grid, str) and "~" in grid:
        yield grid
    elif isinstance(grid, Mapping | list | tuple | np.ndarray):
        for each in grid.values() if isinstance(grid, Mapping) else grid:
            yield from _formulas(each)
