"""The exact sampler for PG(1, z), from tables.

At each tilt of a grid, the density of J*(1, z) is covered by 255 upright strips and an exponential
tail, all of one area (Ahrens's method). A point under the cover for the nearest tilt below z is
kept if it lies under the density for z. Nearly always a squeeze shows that, with no exponential.
"""

import math

import numpy as np

from pglogit.compiled.elementary import bits_float, exp, float_bits
from pglogit.compiled.jit import Floats, helper, inlined
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.compiled.tables import table
from pglogit.distribution.bits import fill_words, next_word
from pglogit.distribution.residual import FIRST_RATE
from pglogit.distribution.scratch import PENDING, WORDS, pending_row
from pglogit.distribution.stream import Source, exponential, uniform

UNIT_LIMIT = 16.0  # of the size of the tilt
GRID_STEP = 1 / 16  # of z, which is half the tilt
STRIPS = 255
_LEVELS = 4096  # a word holds the strip, the first 12 bits of the height, and the position
_ROW = 2 * (STRIPS + 2)


@inlined
def unit_density(x: float, z: float) -> float:
    """The density of J*(1, z) over cosh z, from whichever of its two series is quicker."""
    inverse = 1.0 / x
    left = x < 2 / math.pi
    decay = 0.5 * inverse if left else FIRST_RATE * x
    front = inverse * math.sqrt(2 / math.pi * inverse) if left else math.pi / 2
    q = exp(-8.0 * decay)
    return front * exp(-decay - 0.5 * z * z * x) * (1.0 - q * (3.0 - 5.0 * q * q))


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
    return low


def _edges(z: Floats, mode: Floats, area: Floats) -> Floats:
    """Lay strips from the mode leftwards to 0, and the remaining ones rightwards."""
    edges = [mode]
    for _ in range(STRIPS):
        x = edges[-1]
        start = np.where(x == 0.0, mode, x)
        leftwards = (x > 0.0) & (x <= mode)
        width = area / (_densities(start, z) * (1 + 1e-9))
        edges.append(np.where(leftwards, np.maximum(x - width, 0.0), start + width))
    return np.sort(edges, axis=0)


@table
def strip_table() -> Floats:
    """For each tilt, pairs of a left edge and a squeeze in levels; the last pair holds the area."""
    z = np.arange(0.0, UNIT_LIMIT / 2, GRID_STEP)
    mode, rate = _modes(z), FIRST_RATE + 0.5 * z * z
    low, high = 1 / (256 * np.cosh(z)), 1 / (240 * np.cosh(z))
    for _ in range(7):
        area = (low + high) / 2
        enough = math.pi / 2 * np.exp(-rate * _edges(z, mode, area)[-1]) <= area * rate
        low, high = np.where(enough, low, area), np.where(enough, area, high)
    edges = _edges(z, mode, high)
    heights = np.array([_densities(edge, z) for edge in edges])
    shares = np.minimum(heights[1:], heights[:-1]) * np.diff(edges, axis=0) / high
    squeezes = np.vstack([shares * (_LEVELS - 1e-6), np.zeros(z.size), high])
    pairs = np.stack([np.vstack([edges, edges[-1]]), squeezes])
    return pairs.T.ravel()


@inlined
def _propose(word: int, z: float) -> tuple[float, bool]:
    """The point that a word stands for, and whether the squeeze keeps it."""
    strips = strip_table()
    cell = int(z * (1 / GRID_STEP))
    at = np.uint64(cell * _ROW + 2 * (word & STRIPS))
    left, squeeze, right = strips[at], strips[at + np.uint64(1)], strips[at + np.uint64(2)]
    x = left + (right - left) * (((word >> 20) + 2**43) * 2.0**-44)
    grid = cell * GRID_STEP
    level = ((word >> 8) & (_LEVELS - 1)) + 1
    return x, level <= squeeze * (1.0 - 0.5 * (z - grid) * (z + grid) * x)


@helper
def _settle(source: Source, word: int, z: float) -> float:
    """Put a word's point to the full test, and propose again until one is kept."""
    strips = strip_table()
    cell = int(z * (1 / GRID_STEP))
    area = strips[np.uint64((cell + 1) * _ROW - 1)]
    while True:
        x, sure = _propose(word, z)
        if sure:
            return x
        at = np.uint64(cell * _ROW + 2 * (word & STRIPS))
        width = strips[at + np.uint64(2)] - strips[at]
        if word & STRIPS == STRIPS:
            rate = FIRST_RATE + 0.5 * (cell * GRID_STEP) ** 2
            excess = exponential(source)
            x, width = x + excess / rate, exp(excess) / rate
        level = (((word >> 8) & (_LEVELS - 1)) + uniform(source)) * (1 / _LEVELS)
        if level * area < width * unit_density(x, z):
            return x
        word = next_word(source)


@inlined
def draw_unit(source: Source, tilt: float) -> float:
    """One draw of PG(1, tilt), for a tilt below `UNIT_LIMIT` in size."""
    return 0.25 * _settle(source, next_word(source), 0.5 * abs(tilt))


@routine
def fill_unit(stream: Words, scratch: Vector, tilt: Vector, out: Vector) -> None:
    """`draw_unit` on a block: one pass without branches, then the few doubtful rows."""
    fill_words(stream, scratch, out.size)
    doubts = 0
    for i in range(out.size):
        x, sure = _propose(float_bits(scratch[WORDS + i]), 0.5 * abs(tilt[i]))
        out[i] = 0.25 * x
        scratch[np.uint64(PENDING + doubts)] = bits_float(i)
        doubts += not sure
    for k in range(doubts):
        i = pending_row(scratch, k)
        out[i] = 0.25 * _settle(stream, float_bits(scratch[WORDS + i]), 0.5 * abs(tilt[i]))
