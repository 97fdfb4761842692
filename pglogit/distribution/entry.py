"""Calls from Python into kernels, in less time than a single draw is worth."""

from functools import cached_property
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, models, register_model, unbox

VECTOR = types.float64[::1]
STREAM = types.uint64[::1]


class Entry:
    """A kernel for one set of types, which `call` runs without numba's dispatch.

    Callers answer for the types. Read-only arrays then need no second compilation.
    """

    def __init__(self, kernel: Any, *argument_types: Any) -> None:
        self._kernel, self._types = kernel, argument_types

    @cached_property
    def call(self) -> Any:
        self._kernel.compile(self._types)
        return self._kernel.overloads[self._types].entry_point


class _LockedBits(types.Integer):
    """A NumPy BitGenerator, which reaches the kernel as an address while its lock is held.

    Locking outside Python is quicker, and leaves no moment at which Ctrl-C could strand the lock.
    """


LOCKED_BITS = _LockedBits("locked_bits", bitwidth=64, signed=True)
register_model(_LockedBits)(models.IntegerModel)


def _interned(c: Any, text: str) -> Any:
    """A Python string that is made on first use and then kept."""
    module, pointer = c.builder.module, c.pyapi.pyobj
    slot = cgutils.add_global_variable(module, pointer, f"interned_{text}")
    slot.linkage, slot.initializer = "internal", pointer(None)
    with cgutils.if_unlikely(c.builder, cgutils.is_null(c.builder, c.builder.load(slot))):
        made = _call(c, "PyUnicode_InternFromString", c.context.insert_const_string(module, text))
        c.builder.store(made, slot)
    return c.builder.load(slot)


def _call(c: Any, name: str, *arguments: Any) -> Any:
    """Call a function of Python's C API that returns a pointer."""
    kind = ir.FunctionType(c.pyapi.pyobj, [argument.type for argument in arguments])
    return c.builder.call(cgutils.get_or_insert_function(c.builder.module, kind, name), arguments)


def _call_method(c: Any, owner: Any, name: str) -> Any:
    """Call a method without arguments, and say whether it raised."""
    arguments, count = cgutils.alloca_once_value(c.builder, owner), c.pyapi.py_ssize_t(1)
    no_keywords = c.pyapi.get_null_object()
    result = _call(
        c, "PyObject_VectorcallMethod", _interned(c, name), arguments, count, no_keywords
    )
    c.pyapi.decref(result)
    return cgutils.is_null(c.builder, result)


@unbox(_LockedBits)
def _lock(kind: Any, bits: Any, c: Any) -> NativeValue:
    capsule = _call(c, "PyObject_GetAttr", bits, _interned(c, "capsule"))
    name = c.context.insert_const_string(c.builder.module, "BitGenerator")
    address = _call(c, "PyCapsule_GetPointer", capsule, name)
    c.pyapi.decref(capsule)
    lock = _call(c, "PyObject_GetAttr", bits, _interned(c, "lock"))
    c.pyapi.decref(lock)  # the bit generator keeps it alive
    failed = _call_method(c, lock, "acquire")
    address = c.builder.ptrtoint(address, ir.IntType(64))
    return NativeValue(address, is_error=failed, cleanup=lambda: _call_method(c, lock, "release"))
