"""The default method on a block of rows: each row goes to the sampler that suits it."""

import math

import numpy as np

from pglogit.compiled.elementary import bits_float, float_bits
from pglogit.compiled.jit import Floats, helper, inlined
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.distribution.default.exact import EXACT_LIMIT, fill_exact
from pglogit.distribution.default.large import fill_large
from pglogit.distribution.default.unit import UNIT_LIMIT, fill_unit
from pglogit.distribution.streams.scratch import (
    BLOCK,
    DRAWS,
    PIECE_DRAWS,
    PIECES,
    ROUTES,
    ROWS,
    SHAPES,
    TILTS,
    new_scratch,
)
from pglogit.distribution.streams.stream import Stream

__all__ = ["BLOCK", "fill_block", "new_scratch"]

UNIT, EXACT, LARGE, NEITHER = 1, 2, 4, 8


@inlined
def route(shape: float, tilt: float) -> int:
    """Which sampler the default method uses for these parameters."""
    valid = (shape > 0.0) & (shape < math.inf) & (abs(tilt) < math.inf)
    general = EXACT if shape <= EXACT_LIMIT else LARGE
    chosen = UNIT if (shape == 1.0) & (abs(tilt) < UNIT_LIMIT) else general
    return chosen if valid else NEITHER


@helper
def _fill(
    sampler: int, stream: Stream, scratch: Floats, shape: Floats, tilt: Floats, out: Floats
) -> None:
    if sampler == UNIT:
        fill_unit(stream, scratch, tilt, out)
    elif sampler == EXACT:
        fill_exact(stream, scratch, shape, tilt, out)
    elif sampler == LARGE:
        fill_large(stream, scratch, shape, tilt, out)
    else:
        for i in range(out.size):
            out[i] = 0.0 if shape[i] == 0.0 else math.nan


@routine
def fill_block(stream: Words, scratch: Vector, shape: Vector, tilt: Vector, out: Vector) -> None:
    """Draw out[i] from PG(shape[i], tilt[i]): 0 for a shape of 0, NaN for invalid input.

    The arrays are contiguous, of one length up to `BLOCK`, and `out` overlaps no other.
    """
    needed = 0
    for i in range(out.size):
        sampler = route(shape[i], tilt[i])
        scratch[ROUTES + i] = bits_float(sampler)
        needed |= sampler
    if needed & (needed - 1) == 0:
        _fill(needed, stream, scratch, shape, tilt, out)
        return
    while needed:
        sampler = needed & -needed
        needed -= sampler
        count = 0
        for i in range(out.size):
            scratch[np.uint64(ROWS + count)] = bits_float(i)
            scratch[np.uint64(SHAPES + count)] = shape[i]
            scratch[np.uint64(TILTS + count)] = tilt[i]
            count += float_bits(scratch[ROUTES + i]) == sampler
        shapes, tilts = scratch[SHAPES : SHAPES + count], scratch[TILTS : TILTS + count]
        _fill(sampler, stream, scratch, shapes, tilts, scratch[DRAWS : DRAWS + count])
        for k in range(count):
            out[np.uint64(float_bits(scratch[ROWS + k]))] = scratch[DRAWS + k]


@routine
def fill_pieces(stream: Words, scratch: Vector, shape: Vector, tilt: Vector, out: Vector) -> None:
    """`fill_block` with no approximation, by sums of exact draws. It uses up `shape`."""
    piece = scratch[PIECES : PIECES + out.size]
    draws = scratch[PIECE_DRAWS : PIECE_DRAWS + out.size]
    for i in range(out.size):
        out[i] = 0.0
    unfinished = True
    while unfinished:
        unfinished = False
        for i in range(out.size):
            piece[i] = EXACT_LIMIT if shape[i] > EXACT_LIMIT else shape[i]
            shape[i] -= piece[i]
            unfinished |= shape[i] > 0.0
        fill_block(stream, scratch, piece, tilt, draws)
        for i in range(out.size):
            out[i] += draws[i]
