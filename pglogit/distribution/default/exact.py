"""The exact sampler for every shape: an inverse Gaussian, a gamma, and rare residual jumps.

It works on J*(b, z) = 4 PG(b, 2z), whose Lévy density is b exp(-z²x/2) θ(x)/x.
"""

import math

import numpy as np

from pglogit.compiled.elementary import bits_float, exp, float_bits
from pglogit.compiled.jit import Floats, helper, inlined
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.distribution.default.jumps import add_jumps, sum_jumps
from pglogit.distribution.laws.residual import GAMMA_RATE, GAMMA_WEIGHT, STABLE_RATE
from pglogit.distribution.streams.bits import fill_words, next_word
from pglogit.distribution.streams.discrete import (
    as_outcome,
    as_small_poisson,
    poisson_tables,
)
from pglogit.distribution.streams.scratch import (
    FIRST_NORMAL,
    GAMMA_SHAPE,
    OWN_COLUMNS,
    PENDING,
    SCALE,
    WORDS,
    add_gammas,
    fill_normals,
    list_pending,
    pending_row,
    uniform_at,
)
from pglogit.distribution.streams.stream import (
    Source,
    Stream,
    as_inverse_gaussian,
    gamma,
    normal,
    uniform,
)

EXACT_LIMIT = 50.0  # keeps the Poisson mean within its tables
_MEAN = OWN_COLUMNS[0]


@inlined
def _stable_part(shape: float, z: float, deviate: float, u: float) -> float:
    rate = math.sqrt(z * z + 2.0 * STABLE_RATE) if z < 1e100 else z
    return shape / rate * as_inverse_gaussian(shape * rate, deviate, u)


@inlined
def _gamma_jumps(shape: float, z: float) -> tuple[float, float]:
    """The expected number of Gamma(1/2) jumps, and their scale."""
    scale = 1.0 / (GAMMA_RATE + 0.5 * z * z)
    return shape * GAMMA_WEIGHT * math.sqrt(math.pi * scale), scale


@helper
def draw_exact(source: Source, shape: float, tilt: float) -> float:
    """One draw of PG(shape, tilt), for a shape up to `EXACT_LIMIT`."""
    z = 0.5 * abs(tilt)
    x = _stable_part(shape, z, normal(source), uniform(source))
    mean, scale = _gamma_jumps(shape, z)
    whole = int(mean)
    count = as_outcome(poisson_tables(), whole, next_word(source))
    count += as_small_poisson(mean - whole, uniform(source))
    if count > 0:
        x += scale * gamma(source, 0.5 * count)
    return 0.25 * (x + sum_jumps(source, shape, z))


@helper
def _fill_gamma_shapes(stream: Stream, scratch: Floats, count: int) -> None:
    """Put in GAMMA_SHAPE half a Poisson count with the mean in _MEAN.

    The mean's whole part is looked up; its fraction is inverted, in step up to a count of 4.
    """
    fill_words(stream, scratch, count)
    for i in range(count):
        word = float_bits(scratch[WORDS + i])
        scratch[GAMMA_SHAPE + i] = as_outcome(poisson_tables(), int(scratch[_MEAN + i]), word)
    fill_words(stream, scratch, count)
    doubts = 0
    for i in range(count):
        f = scratch[_MEAN + i] - np.floor(scratch[_MEAN + i])
        level = uniform_at(scratch, i) * exp(f) - 1.0
        second = f + 0.5 * f * f
        third = second + f * f * f * (1 / 6)
        extra = (1.0 if level > 0.0 else 0.0) + (1.0 if level > f else 0.0)
        extra += (1.0 if level > second else 0.0) + (1.0 if level > third else 0.0)
        doubt = level > third + (f * f) * (f * f) * (1 / 24)
        scratch[GAMMA_SHAPE + i] = 0.5 * (scratch[GAMMA_SHAPE + i] + (0.0 if doubt else extra))
        scratch[PENDING + i] = bits_float(np.int64(doubt))
        doubts += doubt
    if doubts > 0:
        for k in range(list_pending(scratch, count)):
            i = pending_row(scratch, k)
            f = scratch[_MEAN + i] - np.floor(scratch[_MEAN + i])
            scratch[GAMMA_SHAPE + i] += 0.5 * as_small_poisson(f, uniform_at(scratch, i))


@routine
def fill_exact(stream: Words, scratch: Vector, shape: Vector, tilt: Vector, out: Vector) -> None:
    """`draw_exact` on a block, one part at a time."""
    fill_normals(stream, scratch, out.size)
    fill_words(stream, scratch, out.size)
    for i in range(out.size):
        z = 0.5 * abs(tilt[i])
        out[i] = 0.25 * _stable_part(shape[i], z, scratch[FIRST_NORMAL + i], uniform_at(scratch, i))
        mean, scale = _gamma_jumps(shape[i], z)
        scratch[_MEAN + i], scratch[SCALE + i] = mean, 0.25 * scale
    _fill_gamma_shapes(stream, scratch, out.size)
    add_gammas(stream, scratch, out)
    add_jumps(stream, scratch, shape, tilt, out)
