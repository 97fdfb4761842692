"""The normal approximation (section 6 of the paper)."""

from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.distribution.laws.cumulants import moments
from pglogit.distribution.streams.stream import normal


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
