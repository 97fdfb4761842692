"""The alternate sampler for J*(h, z) with h from 1 to 4, summed above (section 4 of the paper).

Its envelope is the first term ℓ of the density's series up to t(h), and a gamma kernel r beyond.
"""

import math

import numpy as np

from pglogit.compiled.jit import Floats, helper
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.compiled.tables import table
from pglogit.distribution.default.exact import draw_exact
from pglogit.distribution.laws.residual import FIRST_RATE
from pglogit.distribution.laws.truncated import (
    gamma_above,
    gamma_tail_mass,
    inverse_gaussian_below,
    inverse_gaussian_mass,
)
from pglogit.distribution.streams.stream import uniform

_LARGEST = 4
_STEPS = 64  # of the table of truncation points, for each unit of h


@helper
def _log_constant(h: float) -> float:
    """The log of r's constant over 2^h. The paper prints (π/2)^(h/2) where (π/2)^h belongs."""
    return h * math.log(math.pi / 4) - math.lgamma(h)


@helper
def _log_kernel_ratio(x: float, h: float, constant: float) -> float:
    """log(r/ℓ), which falls as x grows."""
    front = constant + math.log(math.sqrt(2 * math.pi) / h)
    return front + (h + 0.5) * math.log(x) - FIRST_RATE * x + 0.5 * h * h / x


@table
def _truncation_points() -> Floats:
    points = []
    for h in 1 + np.arange((_LARGEST - 1) * _STEPS + 2) / _STEPS:
        low, high = 0.5, 8.0
        while high - low > 1e-12:
            x = (low + high) / 2
            low, high = (x, high) if _log_kernel_ratio(x, h, _log_constant(h)) > 0 else (low, x)
        points.append(low)
    return np.array(points)


@helper
def truncation_point(h: float) -> float:
    """t(h), where ℓ and r cross. Both bound the density, so interpolating costs no exactness."""
    position = (h - 1.0) * _STEPS
    below, above = _truncation_points()[int(position)], _truncation_points()[int(position) + 1]
    return below + (above - below) * (position - int(position))


@helper
def _accepts(x: float, h: float, level: float) -> bool:
    """Whether `level` is below the density over ℓ. Partial sums bracket it once terms decrease."""
    decay, fading = math.exp(-2.0 * (h + 1.0) / x), math.exp(-4.0 / x)
    total, term, n = 1.0, 1.0, 0
    while True:
        ratio = (n + h) * (2 * n + h + 2.0) / ((n + 1) * (2 * n + h)) * decay
        term *= -ratio
        total += term
        decay *= fading
        n += 1
        odd = n % 2 == 1
        if ratio < 1.0 and (level <= total) == odd:
            return odd


@routine
def _fill_below_one(stream: Words, shape: float, tilt: float, out: Vector) -> None:
    """Here the envelope does not bound the density, so the default's exact sampler draws."""
    for i in range(out.size):
        out[i] = draw_exact(stream, shape, tilt)


@routine
def fill_alternate(stream: Words, shape: float, tilt: float, out: Vector) -> None:
    """Fill `out` with exact draws of PG(shape, tilt)."""
    if shape < 1.0:
        _fill_below_one(stream, shape, tilt, out)
        return
    pieces = math.ceil(shape / _LARGEST)
    h, z = shape / pieces, 0.5 * abs(tilt)
    split, rate, constant = truncation_point(h), FIRST_RATE + 0.5 * z * z, _log_constant(h)
    left = inverse_gaussian_mass(h, z, split)
    right = math.exp(constant + h * math.log(split) + h * min(z, 1e100) - rate * split)
    if right > 0.0:
        right *= gamma_tail_mass(h, rate * split)
    for i in range(out.size):
        total, missing = 0.0, pieces
        while missing > 0:
            level = uniform(stream)
            if uniform(stream) * (left + right) < right:
                x = gamma_above(stream, h, rate * split) / rate
                level *= math.exp(_log_kernel_ratio(x, h, constant))
            else:
                x = inverse_gaussian_below(stream, h, z, split)
            if _accepts(x, h, level):
                total, missing = total + x, missing - 1
        out[i] = 0.25 * total
