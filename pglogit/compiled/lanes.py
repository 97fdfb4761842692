"""A vector register of floats, for the few kernels that the compiler does not vectorise well.

`load` and `store` count from an array's first entry, whatever its shape, and check no bounds.
"""

import ctypes
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, register_model
from numba.np.arrayobj import populate_array

from pglogit.compiled.jit import Floats

PADDING = 8  # rows that these kernels read are padded to a multiple of this: one cache line
_INDEX = ir.IntType(32)
_FOR_EMPTY = np.zeros(PADDING)  # ctypes refuses an empty buffer


# What numba compiles for, and the cache names code by. It need not be this machine's.
_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
WIDTH = 8 if "+avx512f" in _FEATURES.split(",") else 4
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def padded(size: int) -> int:
    """The next multiple of `PADDING`."""
    return -(-size // PADDING) * PADDING


def address_of(array: np.ndarray) -> int:
    """That of a writable array's first entry, several times sooner than `array.ctypes` gives it."""
    buffer: Any = array if array.size else _FOR_EMPTY
    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))


def aligned_zeros(*shape: int) -> Floats:
    """An array that starts on a cache line, as a load that straddles two costs double."""
    size = math.prod(shape)
    room = np.zeros(size + PADDING)
    start = -address_of(room) // room.itemsize % PADDING
    return room[start : start + size].reshape(shape)


@intrinsic
def use_whole_registers(typing_context: Any) -> Any:
    """Let the caller's loops have all `WIDTH` lanes. LLVM keeps to four unless it is told.

    That pays in long loops with much arithmetic, such as a likelihood's.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` refuses attributes that it does not know.
        set.add(builder.function.attributes, f'"prefer-vector-width"="{64 * WIDTH}"')
        return context.get_dummy_value()

    return types.none(), generate


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(typing_context: Any, array: Any, at: Any) -> Any:
    """The `WIDTH` entries from `at` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=8)

    return _LANES(array, types.int64), generate


@intrinsic
def store(typing_context: Any, array: Any, at: Any, values: Any) -> Any:
    """Overwrite the `WIDTH` entries from `at` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, _LANES), generate


@intrinsic
def entry(typing_context: Any, array: Any, at: Any) -> Any:
    """The one entry at `at`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature, arguments)
        return builder.load(builder.bitcast(pointer, ir.DoubleType().as_pointer()))

    return types.float64(array, types.int64), generate


@intrinsic
def spread(typing_context: Any, value: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)([0] * WIDTH))

    return _LANES(types.float64), generate


@intrinsic
def multiply_add(typing_context: Any, first: Any, second: Any, addend: Any) -> Any:
    """first·second + addend, in each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return _LANES(_LANES, _LANES, _LANES), generate


@intrinsic
def total(typing_context: Any, values: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _VECTOR])
        name = f"llvm.vector.reduce.fadd.v{WIDTH}f64"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [ir.DoubleType()(-0.0), arguments[0]], fastmath=["reassoc"])

    return types.float64(_LANES), generate


@intrinsic
def transpose(typing_context: Any, out: Any, to: Any, source: Any, at: Any) -> Any:
    """Transpose a square of `WIDTH` rows of one matrix into another, by shuffling registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def row_pointers(kind: Any, matrix: Any, first: Any) -> list[Any]:
            array = context.make_array(kind)(context, builder, matrix)
            step = builder.extract_value(array.shape, 1)
            starts = [builder.add(first, builder.mul(step, step.type(i))) for i in range(WIDTH)]
            return [
                builder.bitcast(builder.gep(array.data, [i]), _VECTOR.as_pointer()) for i in starts
            ]

        rows = [builder.load(pointer, align=8) for pointer in row_pointers(source, *arguments[2:])]
        half = WIDTH // 2
        for _ in range(WIDTH.bit_length() - 1):  # perfect shuffles
            rows = [
                builder.shuffle_vector(rows[i], rows[i + half], _interleaving(start))
                for i in range(half)
                for start in (0, half)
            ]
        for row, pointer in zip(rows, row_pointers(out, *arguments[:2]), strict=True):
            builder.store(row, pointer, align=8)
        return context.get_dummy_value()

    return types.none(out, types.int64, source, types.int64), generate


def _interleaving(start: int) -> Any:
    return ir.VectorType(_INDEX, WIDTH)([start + i // 2 + i % 2 * WIDTH for i in range(WIDTH)])


@intrinsic
def flat(typing_context: Any, array: Any) -> Any:
    """A contiguous array's entries as a vector. numba's `ravel` would allocate."""
    vector = types.float64[::1]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = context.make_array(array)(context, builder, arguments[0])
        view = context.make_array(vector)(context, builder)
        size = given.itemsize
        populate_array(view, given.data, [given.nitems], [size], size, meminfo=None)
        return view._getvalue()

    return vector(array), generate
