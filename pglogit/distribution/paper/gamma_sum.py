"""The gamma convolution, cut off after 200 terms (section 6 of the paper)."""

import math

from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.distribution.streams.stream import gamma

TERMS = 200


@routine
def fill_gamma_sum(stream: Words, shape: float, tilt: float, out: Vector) -> None:
    """Fill `out` with draws that fall short of PG(shape, tilt) by the terms left out."""
    for i in range(out.size):
        total = 0.0
        for n in range(TERMS):
            total += gamma(stream, shape) / (2.0 * (math.pi * (n + 0.5)) ** 2 + 0.5 * tilt * tilt)
        out[i] = total
