"""The exact sampler for PG(1, z), from tables.

At each tilt of a grid, the density of J*(1, z) is covered by 255 upright strips and an exponential
tail, all of one area (Ahrens's method). A point under the cover for the nearest tilt below z is
kept if it lies under the density for z. Nearly always a squeeze shows that, with no exponential.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pglogit.compiled.elementary import bits_float, exp, float_bits
from pglogit.compiled.jit import Floats, helper, inlined
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.compiled.tables import table
from pglogit.distribution.laws.residual import FIRST_RATE
from pglogit.distribution.streams.bits import fill_words, next_word
from pglogit.distribution.streams.scratch import (
    OWN_COLUMNS,
    PENDING,
    WORDS,
    list_pending,
    pending_row,
)
from pglogit.distribution.streams.stream import Source, as_uniform, exponential, uniform

UNIT_LIMIT = 16.0  # of the size of the tilt
GRID_STEP = 1 / 16  # of z, which is half the tilt
STRIPS = 255
_LEVELS = 4096  # a word holds the strip, the first 12 bits of the height, and the position
_MARGIN = 1.0001  # covers the rounding of the table
_ROW = 2 * (STRIPS + 2)
_WHOLE = 2.0**52  # from here to twice this, a float's low bits count in ones
_WHOLE_BITS = 0x4330000000000000
_PLACE, _LEFT, _WIDTH, _SQUEEZE = OWN_COLUMNS[:4]


@inlined
def unit_density(x: float, z: float) -> float:
    """The density of J*(1, z) over cosh z, from whichever of its two series is quicker."""
    inverse = 1.0 / x
    left = x < 2 / math.pi
    decay = 0.5 * inverse if left else FIRST_RATE * x
    front = inverse * math.sqrt(2 / math.pi * inverse) if left else math.pi / 2
    q = exp(-8.0 * decay)
    return front * exp(-decay - 0.5 * z * z * x) * (1.0 - q * (3.0 - 5.0 * q * q))


def _single(x: Floats) -> Floats:
    """Round to the table's precision, which is single so that more of it stays in cache."""
    return x.astype(np.float32).astype(np.float64)


def _densities(x: Floats, z: Floats) -> Floats:
    """`unit_density` on arrays, by its first series alone, which serves as far as strips go."""
    x = np.clip(x, 1e-3, 8.0)
    odd = np.arange(1, 28, 2)[:, None]
    series = (odd * (2 - odd % 4) * np.exp(-0.5 * odd * odd / x)).sum(axis=0)
    return np.sqrt(2 / math.pi / x**3) * np.exp(-0.5 * z * z * x) * series


def _modes(z: Floats) -> Floats:
    """The law is self-decomposable, so it has one mode, and cutting thirds off finds it."""
    low, high = np.full(z.size, 0.01), np.ones(z.size)
    for _ in range(60):
        third = (high - low) / 3
        rising = _densities(low + third, z) < _densities(high - third, z)
        low, high = low + third * rising, high - third * ~rising
    return _single(low)


def _edges(z: Floats, mode: Floats, area: Floats) -> Floats:
    """Lay strips from the mode leftwards to 0, and the remaining ones rightwards."""
    edges = [mode]
    for _ in range(STRIPS):
        x = edges[-1]
        start = np.where(x == 0.0, mode, x)
        leftwards = (x > 0.0) & (x <= mode)
        width = area / (_densities(start, z) * _MARGIN)
        edges.append(_single(np.where(leftwards, np.maximum(x - width, 0.0), start + width)))
    return np.sort(edges, axis=0)


@table
def strip_table() -> NDArray[np.float32]:
    """For each tilt, pairs of a left edge and a squeeze in levels; the last pair holds the area."""
    z = np.arange(0.0, UNIT_LIMIT / 2, GRID_STEP)
    mode, rate = _modes(z), FIRST_RATE + 0.5 * z * z
    low, high = 1 / (256 * np.cosh(z)), _single(1 / (240 * np.cosh(z)))
    for _ in range(7):
        area = _single((low + high) / 2)
        enough = math.pi / 2 * np.exp(-rate * _edges(z, mode, area)[-1]) <= area * rate
        low, high = np.where(enough, low, area), np.where(enough, area, high)
    edges = _edges(z, mode, high)
    heights = np.array([_densities(edge, z) for edge in edges])
    shares = np.minimum(heights[1:], heights[:-1]) * np.diff(edges, axis=0) / high
    squeezes = np.vstack([shares * _LEVELS / _MARGIN, np.zeros(z.size), high])
    pairs = np.stack([np.vstack([edges, edges[-1]]), squeezes])
    return pairs.T.ravel().astype(np.float32)


@inlined
def _place(z: float, word: int) -> tuple[int, float]:
    """Where the table holds a word's strip, and the tilt that the strip was made for."""
    cell = np.floor(z * (1 / GRID_STEP))
    return float_bits(cell * _ROW + _WHOLE) - _WHOLE_BITS + 2 * (word & STRIPS), cell * GRID_STEP


@inlined
def _strip(at: int) -> tuple[float, float, float]:
    """A strip's left edge, width and squeeze."""
    strips, one = strip_table(), np.uint64(1)
    left, right = np.float64(strips[np.uint64(at)]), strips[np.uint64(at) + one + one]
    return left, right - left, np.float64(strips[np.uint64(at) + one])


@inlined
def _point(word: int, left: float, width: float) -> float:
    return left + width * as_uniform(word & -(2**20))


@inlined
def _level(word: int) -> float:
    return bits_float((word >> 8) & (_LEVELS - 1) | _WHOLE_BITS) - _WHOLE


@inlined
def _squeezed(word: int, z: float, grid: float, x: float, squeeze: float) -> bool:
    return _level(word) + 1.0 <= squeeze * (1.0 - 0.5 * (z - grid) * (z + grid) * x)


@helper
def _full_test(source: Source, word: int, z: float) -> float:
    """A word's point, negated unless it lies under the density."""
    at, grid = _place(z, word)
    left, width, _ = _strip(at)
    x = _point(word, left, width)
    area = strip_table()[np.uint64(at - 2 * (word & STRIPS) + _ROW - 1)]
    if word & STRIPS == STRIPS:
        rate, excess = FIRST_RATE + 0.5 * grid * grid, exponential(source)
        x, width = x + excess / rate, exp(excess) / rate
    level = (_level(word) + uniform(source)) * (1 / _LEVELS)
    return math.copysign(x, width * unit_density(x, z) - level * area)


@helper
def draw_unit(source: Source, tilt: float) -> float:
    """One draw of PG(1, tilt), for a tilt below `UNIT_LIMIT` in size."""
    z = 0.5 * abs(tilt)
    while True:
        word = next_word(source)
        at, grid = _place(z, word)
        left, width, squeeze = _strip(at)
        x = _point(word, left, width)
        if not _squeezed(word, z, grid, x, squeeze):
            x = _full_test(source, word, z)
        if x > 0.0:
            return 0.25 * x


@routine
def fill_unit(stream: Words, scratch: Vector, tilt: Vector, out: Vector) -> None:
    """`draw_unit` on a block: passes without branches, then the few doubtful rows.

    Looking up the strips has a pass of its own, so that the two around it vectorise.
    """
    fill_words(stream, scratch, out.size)
    for i in range(out.size):
        word, z = float_bits(scratch[WORDS + i]), 0.5 * abs(tilt[i])
        scratch[_PLACE + i] = bits_float(_place(z, word)[0])
    for i in range(out.size):
        left, width, squeeze = _strip(float_bits(scratch[_PLACE + i]))
        scratch[_LEFT + i], scratch[_WIDTH + i], scratch[_SQUEEZE + i] = left, width, squeeze
    for i in range(out.size):
        word, z = float_bits(scratch[WORDS + i]), 0.5 * abs(tilt[i])
        x = _point(word, scratch[_LEFT + i], scratch[_WIDTH + i])
        out[i] = 0.25 * x
        sure = _squeezed(word, z, _place(z, word)[1], x, scratch[_SQUEEZE + i])
        scratch[PENDING + i] = bits_float(0 if sure else 1)
    refused = 0
    for k in range(list_pending(scratch, out.size)):
        i = pending_row(scratch, k)
        out[i] = 0.25 * _full_test(stream, float_bits(scratch[WORDS + i]), 0.5 * abs(tilt[i]))
        scratch[np.uint64(PENDING + refused)] = bits_float(i)
        refused += not out[i] > 0.0
    for k in range(refused):
        i = pending_row(scratch, k)
        out[i] = draw_unit(stream, tilt[i])
