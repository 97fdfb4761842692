"""Draws from the saddlepoint approximation to J*(n, z)/n (section 5 of the paper).

The envelope is an inverse Gaussian kernel that touches at the mode m, up to 1.1 m, and then a
gamma kernel that touches at 1.2 m. Lengths here are in units of m. The exponent φ is kept as the
left kernel's exponent plus a small excess, so that nothing cancels for a large n or z.
"""

import math

from pglogit.compiled.jit import helper
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.distribution.laws.saddlepoint import FAR_LEFT, relative_curvature, solve_saddlepoint
from pglogit.distribution.laws.truncated import gamma_above, gamma_tail_mass, inverse_gaussian_mass
from pglogit.distribution.streams.stream import as_inverse_gaussian, exponential, normal, uniform

_CENTRE, _RIGHT = 1.1, 1.2


@helper
def _dual_at(v: float, inverse: float) -> tuple[float, float, float]:
    """g = φ₀(x) + 1/(2x) - log 2, its slope g′, and K″/x³, at x = 1/inverse with saddlepoint v."""
    if inverse > FAR_LEFT:
        return 0.0, 0.0, 1.0
    if v < -1.0:
        s = math.sqrt(-v)
        q = math.exp(-2.0 * s)
        value = 2.0 * s * q * q / (1.0 - q * q) - math.log1p(q)
        slope = 2.0 * v * q / (1.0 - q) ** 2
    else:
        value = 0.5 * (math.log1p(v / inverse**2) - v / inverse + inverse) - math.log(2.0)
        slope = -0.5 * (v + inverse**2)
    return value, slope, inverse * relative_curvature(v, inverse)


@helper
def _dual(inverse: float) -> tuple[float, float, float]:
    return _dual_at(solve_saddlepoint(inverse) if inverse <= FAR_LEFT else 0.0, inverse)


@helper
def _left_exponent(y: float, inverse: float) -> float:
    return -0.5 * inverse * (y - 1.0) ** 2 / y


@helper
def _right_exponent(y: float, height: float, rate: float) -> float:
    return height + math.log(y / _RIGHT) - rate * (y - _RIGHT)


@routine
def fill_saddle(stream: Words, shape: float, tilt: float, out: Vector) -> None:
    """Fill `out` with draws from the normalised saddlepoint density of PG(shape, tilt)."""
    n, z = shape, 0.5 * abs(tilt)
    inverse = z / math.tanh(z) if z > 1e-8 else 1.0  # 1/m
    at_mode, slope, _ = _dual_at(-z * z, inverse)
    at_right, right_slope, _ = _dual(inverse / _RIGHT)
    _, _, least = _dual(inverse / _CENTRE)  # K″/x³ falls and K″/x² rises: both are least here
    height = at_right - at_mode - slope / inverse * (_RIGHT - 1.0) + _left_exponent(_RIGHT, inverse)
    rate = (slope - right_slope) / inverse + 0.5 * inverse * (1.0 - _RIGHT**-2) + 1.0 / _RIGHT
    concentration = min(n * inverse, 1e300)
    root = math.sqrt(concentration)
    left = inverse_gaussian_mass(root, root, _CENTRE)
    right = root / math.sqrt(2 * math.pi * _CENTRE)
    right *= math.exp(n * _right_exponent(_CENTRE, height, rate))
    if right > 0.0:
        right *= gamma_tail_mass(n, n * rate * _CENTRE)
    for i in range(out.size):
        while True:
            if uniform(stream) * (left + right) < right:
                y = gamma_above(stream, n, n * rate * _CENTRE) / (n * rate)
                gap = _left_exponent(y, inverse) - _right_exponent(y, height, rate)
                bound = least * _CENTRE / y
            else:
                y, gap, bound = math.inf, 0.0, least
                while y > _CENTRE:
                    y = as_inverse_gaussian(concentration, normal(stream), uniform(stream))
            value, _, curvature = _dual(inverse / y)
            gap += value - at_mode - slope / inverse * (y - 1.0)
            if 0.5 * math.log(curvature / bound) - n * gap < exponential(stream):
                break
        out[i] = 0.25 * n / inverse * y
