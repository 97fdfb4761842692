"""The approximation for large shapes.

The first term of the gamma convolution is drawn exactly. The rest is a shifted inverse Gaussian
with the same first three cumulants.
"""

from pglogit.compiled.jit import helper, inlined
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.distribution.laws.cumulants import rate_sums
from pglogit.distribution.laws.residual import FIRST_RATE
from pglogit.distribution.streams.bits import fill_words
from pglogit.distribution.streams.scratch import (
    FIRST_NORMAL,
    GAMMA_SHAPE,
    SCALE,
    add_gammas,
    fill_normals,
    uniform_at,
)
from pglogit.distribution.streams.stream import Source, as_inverse_gaussian, gamma, normal, uniform


@inlined
def matched_parts(tilt: float) -> tuple[float, float, float, float]:
    """The gamma's scale; then, per unit of shape, the rest's shift, mean and concentration."""
    z = 0.5 * abs(tilt)
    unit, first, second, third, _ = rate_sums(z)
    scale = 1.0 / (FIRST_RATE + 0.5 * z * z)
    inverse = 1.0 if unit == 1.0 else z
    own = scale * inverse * inverse
    first -= own * unit
    second -= own * own * unit
    third -= own * own * own * unit
    ratio = 1.5 * second / third
    mean = ratio * second
    return 0.25 * scale, 0.25 * unit * (first - mean), 0.25 * unit * mean, ratio * mean * inverse


@helper
def draw_large(source: Source, shape: float, tilt: float) -> float:
    """One draw of nearly PG(shape, tilt), for a shape above 50."""
    scale, shift, mean, concentration = matched_parts(tilt)
    rest = as_inverse_gaussian(shape * concentration, normal(source), uniform(source))
    return scale * gamma(source, shape) + shape * (shift + mean * rest)


@routine
def fill_large(stream: Words, scratch: Vector, shape: Vector, tilt: Vector, out: Vector) -> None:
    """`draw_large` on a block."""
    fill_normals(stream, scratch, out.size)
    fill_words(stream, scratch, out.size)
    for i in range(out.size):
        scale, shift, mean, concentration = matched_parts(tilt[i])
        deviate, u = scratch[FIRST_NORMAL + i], uniform_at(scratch, i)
        rest = as_inverse_gaussian(shape[i] * concentration, deviate, u)
        out[i] = shape[i] * (shift + mean * rest)
        scratch[GAMMA_SHAPE + i], scratch[SCALE + i] = shape[i], scale
    add_gammas(stream, scratch, out)
