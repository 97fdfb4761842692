"""Calls from compiled code to C and to Python, and Python's exceptions on their way back."""

import ctypes
import threading
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WORD = ir.IntType(64)
_failure = threading.local()


class CallbackFailed(Exception):
    """Unwinds compiled code, until `callback_failure` can give the exception that caused it."""


def callback(function: Callable[[int], object]) -> Any:
    """A C function of one int64. Its caller must look for a sign of success, or unwind."""

    def guarded(argument: int) -> None:
        try:
            function(argument)
        except BaseException as error:
            _failure.error = error

    return ctypes.CFUNCTYPE(None, ctypes.c_int64)(guarded)


def callback_address(c_function: Any) -> int:
    """The address of a `callback`, valid while that object lives."""
    return int(ctypes.cast(c_function, ctypes.c_void_p).value or 0)


def callback_failure() -> BaseException:
    """What this thread's callback raised. Only Ctrl-C can strike before its `try` is reached."""
    return vars(_failure).pop("error", None) or KeyboardInterrupt()


@intrinsic
def call_c(typing_context: Any, address: Any, words: Any) -> Any:
    """Call a C function that returns nothing, with a tuple of 64-bit integers or addresses."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.FunctionType(ir.VoidType(), [WORD] * len(words)).as_pointer()
        values = cgutils.unpack_tuple(builder, arguments[1])
        builder.call(builder.inttoptr(arguments[0], pointer), values)
        return context.get_dummy_value()

    return types.none(types.int64, words), generate
