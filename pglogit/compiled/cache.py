"""A disk cache for kernels that notices edits to the modules they import."""

import hashlib
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (pglogit[\w.]*) import", re.MULTILINE)


@cache
def _source(module: str) -> bytes:
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            return file.read_bytes()
    return b""


@cache
def _digest(module: str) -> str:
    """Hash a module and every module of the package that it imports, however indirectly."""
    seen, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in seen:
            seen.add(name)
            waiting += [found.decode() for found in _IMPORT.findall(_source(name))]
    return hashlib.sha256(b"".join(_source(name) for name in sorted(seen))).hexdigest()


class _ImportAwareCache(FunctionCache):
    """numba checks only a kernel's own file, though callees from others are compiled into it."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        index = self._cache_file
        index._source_stamp = (index._source_stamp, _digest(function.__module__))

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk only costs a compilation next time
            super().save_overload(sig, data)


def enable_cache(dispatcher: Any) -> None:
    """Keep a kernel's machine code on disk, if numba finds any folder that it may write to."""
    with suppress(RuntimeError):
        dispatcher._cache = _ImportAwareCache(dispatcher.py_func)
