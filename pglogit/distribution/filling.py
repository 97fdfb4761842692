"""Run any method over long vectors, returning to Python often enough to answer Ctrl-C."""

import math

import numpy as np
from numba import types

from pglogit.compiled.callbacks import CallbackFailed, callback_failure
from pglogit.compiled.jit import Floats, inlined
from pglogit.compiled.routines import caller, slot_of
from pglogit.compiled.signatures import Vector, Words
from pglogit.distribution.entry import LOCKED_BITS, STREAM, VECTOR, Entry
from pglogit.distribution.methods import SUM_LIMIT, Domain, Method
from pglogit.distribution.streams.bits import STREAM_SIZE, next_word
from pglogit.distribution.streams.scratch import BLOCK, GIVEN_SHAPES, GIVEN_TILTS, new_scratch
from pglogit.distribution.streams.stream import Stream

_CHUNK = 1 << 16
_call_on_block = caller(None, Words, Vector, Vector, Vector, Vector)
_call_on_run = caller(None, Words, float, float, Vector)
_DOMAIN = types.Tuple((types.float64, types.float64, types.boolean))


@inlined
def _takes(domain: Domain, h: float) -> bool:
    lowest, highest, whole = domain
    return (h > 0.0) & (h >= lowest) & (h <= highest) & ((not whole) | (h == np.floor(h)))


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


def _seed(stream: Stream, bits: int) -> None:
    for i in range(STREAM_SIZE):
        stream[i] = next_word(np.int64(bits))


@inlined
def _copy_block(values: Floats, start: int, block: Floats) -> None:
    if values.size == 1:
        for i in range(block.size):
            block[i] = values[0]
    else:
        for i in range(block.size):
            block[i] = values[np.uint64(start + i)]


@inlined
def _fill_runs(slot: int, stream: Stream, h: Floats, z: Floats, out: Floats) -> None:
    start = 0
    for stop in range(1, out.size + 1):
        if stop == out.size or h[stop] != h[start] or z[stop] != z[start]:
            if h[start] > 0.0:
                _call_on_run(slot, stream, h[start], z[start], out[start:stop])
            else:
                out[start] = math.nan
            start = stop


def _fill_chunk(
    slot: int,
    by_blocks: bool,
    domain: Domain,
    stream: Stream,
    scratch: Floats,
    shape: Floats,
    tilt: Floats,
    out: Floats,
    first: int,
) -> None:
    for start in range(0, out.size, BLOCK):
        block = out[start : start + BLOCK]
        h = scratch[GIVEN_SHAPES : GIVEN_SHAPES + block.size]
        z = scratch[GIVEN_TILTS : GIVEN_TILTS + block.size]
        _copy_block(shape, first + start, h)
        _copy_block(tilt, first + start, z)
        for i in range(block.size):
            h[i] = h[i] if _takes(domain, h[i]) & (abs(z[i]) < math.inf) else math.nan
        if by_blocks:
            _call_on_block(slot, stream, scratch, h, z, block)
        else:
            _fill_runs(slot, stream, h, z, block)


_CHECK = Entry(_first_refused, _DOMAIN, VECTOR, VECTOR)
_SEED = Entry(_seed, STREAM, LOCKED_BITS)
_FILL = Entry(_fill_chunk, types.int64, types.boolean, _DOMAIN, STREAM, *[VECTOR] * 4, types.int64)


def first_refused(method: Method, shape: Floats, tilt: Floats) -> int:
    """The position of the first shape that a method refuses, 0 for a bad tilt, or else -1."""
    return _CHECK.call(method.domain, shape, tilt)


def fill_rows(
    method: Method, bits: np.random.BitGenerator, shape: Floats, tilt: Floats, out: Floats
) -> None:
    """Fill `out`, with NaN for refused parameters. `shape` and `tilt` have its length or 1."""
    stream, scratch = np.empty(STREAM_SIZE, np.uint64), new_scratch()
    _SEED.call(stream, bits)
    slot, by_blocks, domain = slot_of(method.fill), method.by_blocks, method.domain
    step = _CHUNK
    if domain.highest == SUM_LIMIT:
        largest = min(np.fmax.reduce(shape, initial=1.0), SUM_LIMIT)
        step >>= max(0, int(math.log2(largest)) - 5)
    try:
        for first in range(0, out.size, step):
            chunk = out[first : first + step]
            _FILL.call(slot, by_blocks, domain, stream, scratch, shape, tilt, chunk, first)
    except CallbackFailed:  # Ctrl-C while a sampler was being compiled
        raise callback_failure() from None
