"""Random 64-bit words, from a stream or from the address of a NumPy bit generator.

A stream is the state of SFC64 (Doty-Humphrey), as NumPy lays it out. Its step is written in LLVM's
own terms, so that the same lines serve one word or a vector of them.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

STREAM_SIZE = 4
LANES = 4
_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, LANES)
_BITGEN_HEAD = ir.ArrayType(_WORD, 2)  # the addresses of the state and of next_uint64


def _step(builder: Any, slots: list[Any]) -> Any:
    """Advance the state that `slots` point to, and give its output."""
    a, b, c, counter = (builder.load(slot) for slot in slots)
    word = builder.add(builder.add(a, b), counter)
    rotated = builder.or_(builder.shl(c, a.type(24)), builder.lshr(c, a.type(40)))
    state = (
        builder.xor(b, builder.lshr(b, a.type(11))),
        builder.add(c, builder.shl(c, a.type(3))),
        builder.add(rotated, word),
        builder.add(counter, a.type(1)),
    )
    for value, slot in zip(state, slots, strict=True):
        builder.store(value, slot)
    return word


def _stream_slots(context: Any, builder: Any, kind: Any, stream: Any) -> list[Any]:
    data = context.make_array(kind)(context, builder, stream).data
    return [builder.gep(data, [_WORD(i)]) for i in range(STREAM_SIZE)]


@intrinsic
def next_word(typing_context: Any, source: Any) -> Any:
    """64 random bits, as an int64, from a stream or the address of a NumPy `bitgen_t`."""

    def from_stream(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _step(builder, _stream_slots(context, builder, source, arguments[0]))

    def from_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        head = builder.load(builder.inttoptr(arguments[0], _BITGEN_HEAD.as_pointer()))
        state, function = cgutils.unpack_tuple(builder, head)
        pointer = ir.FunctionType(_WORD, [_WORD]).as_pointer()
        return builder.call(builder.inttoptr(function, pointer), [state])

    if source == types.int64:
        return types.int64(source), from_address
    if isinstance(source, types.Array) and source.dtype == types.uint64:
        return types.int64(source), from_stream
    return None


@intrinsic
def generator_address(typing_context: Any, generator: Any) -> Any:
    """An address that `next_word` can draw a Generator's bits from, until the caller returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fields = cgutils.create_struct_proxy(generator)(context, builder, arguments[0])
        kind = types.NumPyRandomBitGeneratorType("bit_generator")
        bits = cgutils.create_struct_proxy(kind)(context, builder, fields.bit_generator)
        head = cgutils.pack_array(builder, [bits.state, bits.fnptr_next_uint64])
        return builder.ptrtoint(cgutils.alloca_once_value(builder, head), _WORD)

    return types.int64(generator), generate


@intrinsic
def fill_words(typing_context: Any, stream: Any, out: Any, count: Any) -> Any:
    """Put random bits in the first `count` 8-byte items of `out`, rounded up to whole vectors.

    They come from generators that run side by side, each seeded afresh from the stream.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        seeder = _stream_slots(context, builder, stream, arguments[0])
        slots = []
        for _ in range(STREAM_SIZE - 1):
            seeds = _VECTOR(0)
            for lane in range(LANES):
                seeds = builder.insert_element(seeds, _step(builder, seeder), _WORD(lane))
            slots.append(cgutils.alloca_once_value(builder, seeds))
        slots.append(cgutils.alloca_once_value(builder, _VECTOR(1)))
        data = context.make_array(out)(context, builder, arguments[1]).data
        with cgutils.for_range_slice(builder, _WORD(0), arguments[2], _WORD(LANES)) as (index, _):
            target = builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())
            builder.store(_step(builder, slots), target, align=8)
        return context.get_dummy_value()

    return types.none(stream, out, types.int64), generate
