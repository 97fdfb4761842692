"""Devroye's sampler for J*(1, z), summed for a whole shape (section 3 of the paper)."""

import math

from pglogit.compiled.jit import helper
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.distribution.laws.residual import FIRST_RATE
from pglogit.distribution.laws.truncated import inverse_gaussian_below, inverse_gaussian_mass
from pglogit.distribution.streams.stream import exponential, uniform

_SPLIT = 2 / math.pi  # where the first terms of the density's two series meet
_SQUEEZE = 1 - 3 * math.exp(-2 * math.pi)  # the least value of the first lower bound


@helper
def _accepts(x: float, u: float) -> bool:
    """Whether u is below the density over its first term, by alternating partial sums."""
    if u <= _SQUEEZE:
        return True
    decay = 2.0 / x if x <= _SPLIT else 4.0 * FIRST_RATE * x
    total, sign, n = 1.0, -1.0, 1
    while True:
        total += sign * (2 * n + 1) * math.exp(-decay * n * (n + 1))
        if (u <= total) == (sign < 0.0):
            return sign < 0.0
        sign, n = -sign, n + 1


@routine
def fill_devroye(stream: Words, shape: float, tilt: float, out: Vector) -> None:
    """Fill `out` with exact draws of PG(shape, tilt), for a whole shape."""
    z = 0.5 * abs(tilt)
    rate = FIRST_RATE + 0.5 * z * z
    left = 2.0 * inverse_gaussian_mass(1.0, z, _SPLIT)
    right = 0.5 * math.pi / rate * math.exp(z - rate * _SPLIT)
    for i in range(out.size):
        total, missing = 0.0, shape
        while missing > 0.0:
            if uniform(stream) * (left + right) < right:
                x = _SPLIT + exponential(stream) / rate
            else:
                x = inverse_gaussian_below(stream, 1.0, z, _SPLIT)
            if _accepts(x, uniform(stream)):
                total, missing = total + x, missing - 1.0
        out[i] = 0.25 * total
