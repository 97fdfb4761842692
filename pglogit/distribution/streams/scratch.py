"""The columns of the working space that passes over a block share, and passes that fill them.

Columns are constant offsets into one array, which lets the compiler see that they do not overlap.
Random words and row numbers are kept there as the bits of floats.
"""

import math

import numpy as np

from pglogit.compiled.elementary import bits_float, float_bits, log
from pglogit.compiled.jit import Floats, helper, inlined
from pglogit.distribution.streams.bits import LANES, fill_words
from pglogit.distribution.streams.stream import Stream, as_uniform, gamma_proposal, settle_gamma

BLOCK = 256
_COLUMNS = range(0, 21 * (BLOCK + LANES), BLOCK + LANES)
WORDS, PENDING, FIRST_NORMAL, SECOND_NORMAL, GAMMA_SHAPE, SCALE = _COLUMNS[:6]
OWN_COLUMNS = _COLUMNS[6:12]  # for each step of a sampler to name
ROUTES, ROWS, SHAPES, TILTS, DRAWS = _COLUMNS[12:17]  # of rows sorted by sampler
PIECES, PIECE_DRAWS, GIVEN_SHAPES, GIVEN_TILTS = _COLUMNS[17:]  # of the callers of `fill_block`

_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8))


def new_scratch() -> Floats:
    """Working space for `fill_block`."""
    return np.empty(_COLUMNS.stop)


@inlined
def uniform_at(scratch: Floats, i: int) -> float:
    """The uniform draw that row i's word stands for."""
    return as_uniform(float_bits(scratch[WORDS + i]))


@helper
def fill_normals(stream: Stream, scratch: Floats, count: int) -> None:
    """Fill both columns of normals by Box and Muller's method, which needs no branch."""
    fill_words(stream, scratch, count)
    for i in range(count):
        scratch[FIRST_NORMAL + i] = math.sqrt(-2.0 * log(uniform_at(scratch, i)))
    fill_words(stream, scratch, count)
    for i in range(count):
        # Doubling an angle within ±π/4 covers half the circle; a spare bit picks which half.
        a = (uniform_at(scratch, i) - 0.5) * (math.pi / 2)
        a2 = a * a
        a4 = a2 * a2
        low = (_SINE[0] + a2 * _SINE[1]) + a4 * (_SINE[2] + a2 * _SINE[3])
        high = (_SINE[4] + a2 * _SINE[5]) + a4 * (_SINE[6] + a2 * _SINE[7])
        sine = a * (low + a4 * a4 * high)
        side = float_bits(scratch[WORDS + i]) << 63
        radius = bits_float(float_bits(scratch[FIRST_NORMAL + i]) ^ side)
        scratch[FIRST_NORMAL + i] = radius * (1.0 - 2.0 * sine * sine)
        scratch[SECOND_NORMAL + i] = radius * 2.0 * sine * math.sqrt(1.0 - sine * sine)


@helper
def add_gammas(stream: Stream, scratch: Floats, out: Floats) -> None:
    """Add SCALE times a gamma of shape GAMMA_SHAPE (0, 1/2, or at least 1), using SECOND_NORMAL."""
    fill_words(stream, scratch, out.size)
    doubts = 0
    for i in range(out.size):
        shape, deviate = scratch[GAMMA_SHAPE + i], scratch[SECOND_NORMAL + i]
        x, sure = gamma_proposal(shape, deviate, uniform_at(scratch, i))
        x = x if sure else 0.0
        out[i] += scratch[SCALE + i] * (shape * deviate * deviate if shape < 1.0 else x)
        doubt = 0 if sure | (shape < 1.0) else 1
        scratch[PENDING + i] = bits_float(doubt)
        doubts += doubt
    if doubts > 0:
        for k in range(list_pending(scratch, out.size)):
            i = pending_row(scratch, k)
            shape, deviate = scratch[GAMMA_SHAPE + i], scratch[SECOND_NORMAL + i]
            x = settle_gamma(stream, shape, deviate, uniform_at(scratch, i))
            out[i] += scratch[SCALE + i] * x


@helper
def list_pending(scratch: Floats, count: int) -> int:
    """Turn the flags in PENDING into a list of the flagged rows, and give its length."""
    length = 0
    for i in range(count):
        flag = float_bits(scratch[PENDING + i])
        scratch[np.uint64(PENDING + length)] = bits_float(i)
        length += flag
    return length


@inlined
def pending_row(scratch: Floats, k: int) -> int:
    """The k-th listed row. The mask tells the compiler that it is not negative."""
    return float_bits(scratch[PENDING + k]) & (BLOCK - 1)
