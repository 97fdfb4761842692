"""The density and both tails of J*(b, z) on the log scale, by inverting the Laplace transform.

The transform is (cosh z / cosh s)^b, with s² = 2t + z². In w = √(s² + π²/4) its singularities lie
on the imaginary axis, and along the vertical line through the saddlepoint the integrand decays as
a Gaussian without cancelling. The midpoint rule there converges geometrically. Every quantity is
kept relative to its value at the line's real point, the centre.
"""

import cmath
import math

from pglogit.compiled.jit import helper
from pglogit.distribution.laws.saddlepoint import FAR_LEFT, POLE, solve_saddlepoint

_QUARTER_TURN = 0.5j * math.pi
_LEAST_WIDTHS = 2.0  # between the line and the singularities, in widths 1/√x of the integrand
_POLE_REACH = 9.0  # in widths; further off, the pole at t = 0 does not disturb the midpoint rule
_MOST_NODES = 400


@helper
def _expm1(c: complex) -> complex:
    grown, sine, cosine = math.expm1(c.real), math.sin(0.5 * c.imag), math.cos(0.5 * c.imag)
    twice = 2.0 * (grown + 1.0) * sine
    return complex(grown - twice * sine, twice * cosine)


@helper
def _log1p(c: complex) -> complex:
    excess = c.real * (2.0 + c.real) + c.imag * c.imag
    size = 0.5 * math.log1p(excess) if excess > -0.5 else math.log(abs(1.0 + c))
    return complex(size, math.atan2(c.imag, 1.0 + c.real))


@helper
def _log_cosh_step(step: complex, share: complex) -> complex:
    """log cosh(s + step) - log cosh(s) - step, given share = 1/(1 + exp(2s))."""
    return _log1p(share * _expm1(-2.0 * step))


@helper
def _centre(x: float, b: float) -> tuple[complex, float, bool]:
    """s and w at the centre, and whether it had to be moved away from the singularities."""
    inverse = b / x
    if inverse > FAR_LEFT:
        s, w = complex(inverse), math.hypot(inverse, 0.5 * math.pi)
    else:
        square = POLE - solve_saddlepoint(inverse) if inverse > 1e-8 else 2.0 * inverse
        s, w = cmath.sqrt(complex(square - POLE)), math.sqrt(square)
    least = _LEAST_WIDTHS / math.sqrt(x)
    if w >= least:
        return s, w, False
    return cmath.sqrt(complex(least * least - POLE)), least, True


@helper
def log_values(x: float, b: float, z: float) -> tuple[float, float, float]:
    """The logs of the density, the CDF and the survival function, for x > 0 and z ≥ 0."""
    s, w, moved = _centre(x, b)
    if s.real == math.inf:
        return -math.inf, -math.inf, 0.0
    gap = s - z
    drift = 0j if s.real > FAR_LEFT and not moved else x * s - b
    # 1 + exp(-2s) vanishes at w = 0, so s is measured from there.
    rest = -_expm1(-2.0 * w * (w / (s + _QUARTER_TURN))) if w < 2.0 else 1.0 + cmath.exp(-2.0 * s)
    share = cmath.exp(-2.0 * s) / rest
    decay = math.exp(-2.0 * z)
    if abs(gap) < 0.5:
        bend = _log_cosh_step(gap, complex(decay / (1.0 + decay))).real
    else:
        bend = (
            math.log(abs(rest)) if w < 2.0 else math.log1p(math.exp(-2.0 * s.real))
        ) - math.log1p(decay)
    log_height = (gap * (drift - 0.5 * x * gap)).real - b * bend
    if not log_height > -math.inf:
        return (-math.inf, -math.inf, 0.0) if gap.real > 0.0 else (-math.inf, 0.0, -math.inf)

    spacing = min(0.35 / math.sqrt(x), 0.1 * w)
    density = tail = 0.0
    for k in range(_MOST_NODES):
        rise = 1j * (k + 0.5) * spacing
        square_step = rise * (2.0 * w + rise)
        step = square_step / (s + cmath.sqrt(s * s + square_step)) if w < 1e9 else rise
        turn = _log_cosh_step(step, share)
        if moved:  # the transform is nearly constant, and a constant adds nothing for x > 0
            value = cmath.exp(0.5 * x * square_step) * _expm1(-b * (step + turn))
        else:
            value = cmath.exp(step * (0.5 * x * step + drift) - b * turn)
        value *= 1.0 + rise / w
        density += value.real
        tail += (value * (2.0 * w / (s + step + z)) * (spacing / (gap + step))).real
        if abs(value.real) + abs(value.imag) < 1e-16 * density:
            break
    log_density = log_height + math.log(density / math.pi) + math.log(w) + math.log(spacing)

    distance = (gap * ((s + z) / (w + math.hypot(z, 0.5 * math.pi)))).real
    if abs(distance) * math.sqrt(x) > _POLE_REACH:
        outer = log_height + math.log(abs(tail) / math.pi)
        inner = math.log1p(-math.exp(outer))
        return (log_density, outer, inner) if distance > 0.0 else (log_density, inner, outer)
    log_constant = -b * (gap.real + bend) if moved else -math.inf
    tail *= math.exp(log_height) / math.pi
    odds = math.exp(2.0 * math.pi * distance / spacing)
    upper = -math.expm1(log_constant) * odds / (1.0 + odds) - tail
    if upper < 0.5:
        return log_density, math.log1p(-upper), math.log(upper)
    lower = (1.0 + math.exp(log_constant) * odds) / (1.0 + odds) + tail
    return log_density, math.log(lower), math.log1p(-lower)
