"""The user's code that called us: its names, and its line for warnings."""

import sys
import warnings
from collections import ChainMap
from collections.abc import Mapping
from types import FrameType
from typing import Any

_GO_BETWEENS = {"pglogit", "sklearn", "joblib", "contextlib", "functools"}


def caller_context() -> Mapping[str, Any]:
    """The local and global names of the user's code, in which a formula looks for its own."""
    frame, _ = _user_frame()
    return ChainMap(dict(frame.f_locals), frame.f_globals)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the user's line."""
    warnings.warn(message, category, stacklevel=_user_frame()[1])


def _user_frame() -> tuple[FrameType, int]:
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _GO_BETWEENS:
        frame, depth = frame.f_back, depth + 1
    return frame, depth
