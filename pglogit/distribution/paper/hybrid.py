"""Section 6 of the paper: two plain approximations, and the rule for choosing a sampler."""

import math

from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.distribution.laws.cumulants import moments
from pglogit.distribution.paper.alternate import fill_alternate
from pglogit.distribution.paper.devroye import fill_devroye
from pglogit.distribution.paper.saddle import fill_saddle
from pglogit.distribution.streams.stream import gamma, normal

TERMS = 200  # of the gamma convolution


@routine
def fill_gamma_sum(stream: Words, shape: float, tilt: float, out: Vector) -> None:
    """Fill `out` with draws that fall short of PG(shape, tilt) by the terms left out."""
    for i in range(out.size):
        total = 0.0
        for n in range(TERMS):
            total += gamma(stream, shape) / (2.0 * (math.pi * (n + 0.5)) ** 2 + 0.5 * tilt * tilt)
        out[i] = total


@routine
def fill_normal(stream: Words, shape: float, tilt: float, out: Vector) -> None:
    """Fill `out` with normal draws of the mean and variance of PG(shape, tilt).

    A negative draw, which small shapes give, would be no use as a precision and is drawn again.
    """
    mean, deviation, _, _ = moments(shape, tilt)
    for i in range(out.size):
        out[i] = -1.0
        while out[i] < 0.0:
            out[i] = mean + deviation * normal(stream)


@routine
def fill_hybrid(stream: Words, shape: float, tilt: float, out: Vector) -> None:
    """Fill `out` with draws of PG(shape, tilt) that are exact for a shape below 13."""
    if shape == 1.0 or shape == 2.0:
        fill_devroye(stream, shape, tilt, out)
    elif shape < 13.0:
        fill_alternate(stream, shape, tilt, out)
    elif shape <= 170.0:
        fill_saddle(stream, shape, tilt, out)
    else:
        fill_normal(stream, shape, tilt, out)
