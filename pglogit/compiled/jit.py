"""Compile options, in one place.

Kernels run without numba's reference counting, so they cannot allocate or return arrays: callers
pass scratch space. That shortens compilation, and threads that read one array do not contend for
its counter.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from pglogit.compiled import ahead
from pglogit.compiled.cache import CodeCache
from pglogit.compiled.compiling import compiling, jit_enabled

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# NaN and infinity keep their meaning under both sets of flags.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_REORDERED = {**_OPTIONS, "fastmath": {"contract", "reassoc", "nsz"}}


class _SharedCache(CodeCache):
    """What is missing may be on its way from a worker process."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (code := super().load_overload(signature, context)) is None:
            ahead.take_over(self.function)
        return code or super().load_overload(signature, context)


def cached_dispatcher(function: Any, reorder_sums: bool = False, **more: Any) -> Any:
    """A numba dispatcher that keeps its code on disk and runs free of the GIL."""
    options = {"nogil": True, **(_REORDERED if reorder_sums else _OPTIONS), **more}
    with jit_enabled():
        dispatcher = numba.njit(no_cfunc_wrapper=True, **options)(function)
    dispatcher._cache = _SharedCache(function)
    dispatcher.compile = compiling()(dispatcher.compile)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile a function to call from Python, for whatever types it is given."""
    return cast(Function, cached_dispatcher(function))


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it. From Python it runs interpreted."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Make a helper that is always inlined, so that a loop around it can use vector units."""
    options = {"no_cfunc_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(Function, register_jitable(**options)(function))


def summing(function: Function) -> Function:
    """Make a helper whose sums may be reordered."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **_REORDERED)(function))
