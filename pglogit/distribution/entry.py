"""Calls from Python into kernels, with as little overhead as a single draw calls for."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, models, register_model, unbox

from pglogit.compiled.callbacks import WORD
from pglogit.compiled.jit import cached_dispatcher

VECTOR = types.float64[::1]
STREAM = types.uint64[::1]


class _Number(types.Float):
    """Any object: a Python float or int reaches the kernel as its value, and the rest as NaN.

    The kernel must convert it to float64 before any arithmetic.
    """

    def __init__(self) -> None:
        super().__init__("float64")
        self.name = "number"


class _LockedBits(types.Integer):
    """A NumPy BitGenerator, which reaches the kernel as an address that no other thread is using.

    Locking outside Python is quicker, and leaves no moment at which Ctrl-C could strand the lock.
    """


NUMBER = _Number()
LOCKED_BITS = _LockedBits("locked_bits", bitwidth=64, signed=True)
register_model(_LockedBits)(models.IntegerModel)


class Entry:
    """A function compiled on first use for one set of types, which `call` runs without dispatch.

    Callers answer for the types. Read-only arrays then need no second compilation.
    """

    def __init__(self, function: Any, *argument_types: Any) -> None:
        # A generator is only held briefly, and `_lock` relies on the GIL.
        self._kernel = cached_dispatcher(function, nogil=LOCKED_BITS not in argument_types)
        self._types = argument_types
        self.call: Any = self._compile_and_call

    def _compile_and_call(self, *arguments: Any) -> Any:
        self._kernel.compile(self._types)
        self.call = self._kernel.overloads[self._types].entry_point
        return self.call(*arguments)


def _call(c: Any, name: str, *arguments: Any, result: Any = cgutils.voidptr_t) -> Any:
    """Call a function of Python's C API."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return c.builder.call(cgutils.get_or_insert_function(c.builder.module, kind, name), arguments)


def _interned(c: Any, text: str) -> Any:
    """A Python string that is made on first use and then kept."""
    module, pointer = c.builder.module, c.pyapi.pyobj
    slot = cgutils.add_global_variable(module, pointer, f"interned_{text}")
    slot.linkage, slot.initializer = "internal", pointer(None)
    with cgutils.if_unlikely(c.builder, cgutils.is_null(c.builder, c.builder.load(slot))):
        made = _call(c, "PyUnicode_InternFromString", c.context.insert_const_string(module, text))
        c.builder.store(made, slot)
    return c.builder.load(slot)


def _attribute(c: Any, owner: Any, name: str) -> Any:
    """A borrowed reference to an attribute that its owner keeps alive."""
    value = _call(c, "PyObject_GetAttr", owner, _interned(c, name))
    c.pyapi.decref(value)
    return value


def _other_threads_exist(c: Any) -> Any:
    own = _call(c, "PyThreadState_Get")
    first = _call(c, "PyInterpreterState_ThreadHead", _call(c, "PyInterpreterState_Get"))
    followed = cgutils.is_not_null(c.builder, _call(c, "PyThreadState_Next", own))
    return c.builder.or_(followed, c.builder.icmp_unsigned("!=", first, own))


@unbox(_LockedBits)
def _lock(kind: Any, bits: Any, c: Any) -> NativeValue:
    name = c.context.insert_const_string(c.builder.module, "BitGenerator")
    address = _call(c, "PyCapsule_GetPointer", _attribute(c, bits, "capsule"), name)
    shared = _other_threads_exist(c)  # the lock costs several times what a draw does

    def tell_lock(method: str) -> None:
        with c.builder.if_then(shared):
            lock = cgutils.alloca_once_value(c.builder, _attribute(c, bits, "lock"))
            arguments = (_interned(c, method), lock, WORD(1), c.pyapi.get_null_object())
            c.pyapi.decref(_call(c, "PyObject_VectorcallMethod", *arguments))

    tell_lock("acquire")
    value, failed = c.builder.ptrtoint(address, WORD), c.pyapi.c_api_error()
    return NativeValue(value, is_error=failed, cleanup=lambda: tell_lock("release"))


@register_model(_Number)
class _NumberModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.DoubleType())


@unbox(_Number)
def _read_number(kind: Any, number: Any, c: Any) -> NativeValue:
    value = cgutils.alloca_once_value(c.builder, ir.DoubleType()(math.nan))
    for name in ("PyFloat", "PyLong"):
        pair = c.pyapi.get_type(number), c.pyapi.get_c_object(f"{name}_Type")
        matches = _call(c, "PyType_IsSubtype", *pair, result=cgutils.int32_t)
        with c.builder.if_then(cgutils.is_not_null(c.builder, matches)):
            c.builder.store(_call(c, f"{name}_AsDouble", number, result=ir.DoubleType()), value)
    return NativeValue(c.builder.load(value), is_error=c.pyapi.c_api_error())
