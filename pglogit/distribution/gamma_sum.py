"""The gamma convolution, cut off after 200 terms (section 6 of the paper)."""

import math

from pglogit.compiled.jit import Floats, kernel
from pglogit.distribution.stream import Stream, gamma

TERMS = 200


@kernel
def fill_gamma_sum(stream: Stream, shape: float, tilt: float, out: Floats) -> None:
    """Fill `out` with draws that fall short of PG(shape, tilt) by the terms left out."""
    for i in range(out.size):
        total = 0.0
        for n in range(TERMS):
            total += gamma(stream, shape) / (2.0 * (math.pi * (n + 0.5)) ** 2 + 0.5 * tilt * tilt)
        out[i] = total
