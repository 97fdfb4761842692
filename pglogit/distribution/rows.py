"""Run any method over long vectors, returning to Python often enough to answer Ctrl-C."""

import math

import numpy as np
from numba import types

from pglogit.compiled.jit import Floats, inlined, kernel
from pglogit.compiled.pointers import address_of, caller
from pglogit.distribution.arguments import STREAM, VECTOR, entry_point
from pglogit.distribution.bits import STREAM_SIZE, next_word
from pglogit.distribution.methods import SUM_LIMIT, Method
from pglogit.distribution.scratch import BLOCK, new_scratch
from pglogit.distribution.stream import Stream

_CHUNK = 1 << 16
_BLOCK_TYPES = (STREAM, VECTOR, VECTOR, VECTOR, VECTOR)
_RUN_TYPES = (STREAM, types.float64, types.float64, VECTOR)
_call_on_block = caller(types.none, _BLOCK_TYPES)
_call_on_run = caller(types.none, _RUN_TYPES)

Domain = tuple[float, float, bool]
_DOMAIN = types.Tuple((types.float64, types.float64, types.boolean))


@inlined
def _takes(domain: Domain, h: float) -> bool:
    lowest, highest, whole = domain
    return (h > 0.0) & (h >= lowest) & (h <= highest) & ((not whole) | (h == np.floor(h)))


@kernel
def _first_refused(domain: Domain, shape: Floats, tilt: Floats) -> int:
    refused = 0
    for i in range(tilt.size):
        refused += not abs(tilt[i]) < math.inf
    if refused:
        return 0
    for i in range(shape.size):
        refused += not _takes(domain, shape[i])
    if refused:
        for i in range(shape.size):
            if not _takes(domain, shape[i]):
                return i
    return -1


@kernel
def _seed(address: int, stream: Stream) -> None:
    for i in range(STREAM_SIZE):
        stream[i] = next_word(address)


@inlined
def _copy_block(values: Floats, start: int, block: Floats) -> None:
    if values.size == 1:
        for i in range(block.size):
            block[i] = values[0]
    else:
        for i in range(block.size):
            block[i] = values[np.uint64(start + i)]


@inlined
def _fill_runs(address: int, stream: Stream, h: Floats, z: Floats, out: Floats) -> None:
    start = 0
    for stop in range(1, out.size + 1):
        if stop == out.size or h[stop] != h[start] or z[stop] != z[start]:
            if h[start] > 0.0:
                _call_on_run(address, (stream, h[start], z[start], out[start:stop]))
            else:
                out[start] = math.nan
            start = stop


@kernel
def _fill_chunk(
    address: int,
    by_blocks: bool,
    domain: Domain,
    stream: Stream,
    scratch: Floats,
    copies: Floats,
    shape: Floats,
    tilt: Floats,
    out: Floats,
    first: int,
) -> None:
    for start in range(0, out.size, BLOCK):
        block = out[start : start + BLOCK]
        h, z = copies[: block.size], copies[BLOCK : BLOCK + block.size]
        _copy_block(shape, first + start, h)
        _copy_block(tilt, first + start, z)
        for i in range(block.size):
            h[i] = h[i] if _takes(domain, h[i]) & (abs(z[i]) < math.inf) else math.nan
        if by_blocks:
            _call_on_block(address, (stream, scratch, h, z, block))
        else:
            _fill_runs(address, stream, h, z, block)


def first_refused(method: Method, shape: Floats, tilt: Floats) -> int:
    """The position of the first shape that a method refuses, 0 for a bad tilt, or else -1."""
    return entry_point(_first_refused, _DOMAIN, VECTOR, VECTOR)(method[2:], shape, tilt)


def fill_rows(
    method: Method, bits: np.random.BitGenerator, shape: Floats, tilt: Floats, out: Floats
) -> None:
    """Fill `out`, with NaN for refused parameters. `shape` and `tilt` have its length or 1."""
    address = address_of(method.fill, _BLOCK_TYPES if method.by_blocks else _RUN_TYPES)
    fill = entry_point(
        _fill_chunk, types.int64, types.boolean, _DOMAIN, STREAM, *[VECTOR] * 5, types.int64
    )
    stream, seed = np.empty(STREAM_SIZE, np.uint64), entry_point(_seed, types.int64, STREAM)
    with bits.lock:
        seed(bits.ctypes.bit_generator.value, stream)
    step = _CHUNK
    if method.highest == SUM_LIMIT:
        largest = min(np.fmax.reduce(shape, initial=1.0), SUM_LIMIT)
        step >>= max(0, int(math.log2(largest)) - 5)
    fixed = (address, method.by_blocks, method[2:], stream, new_scratch(), np.empty(2 * BLOCK))
    for first in range(0, out.size, step):
        fill(*fixed, shape, tilt, out[first : first + step], first)
