"""The sums Σₙ dₙ^(-m) over the rates dₙ = (π²(n + ½)² + z²)/2 of the gamma convolution.

The m-th cumulant of J*(b, z) is b (m - 1)! times the m-th sum.
"""

import math

import numpy as np

from pglogit.compiled.elementary import exp
from pglogit.compiled.jit import helper, inlined

_SERIES_BELOW = 0.25


def _series(order: int) -> tuple[float, ...]:
    """Taylor coefficients in z² of a sum, from those of tanh(z)/z."""
    tanh = [1.0]
    for k in range(1, 12):
        tanh.append(-float(np.dot(tanh, tanh[::-1])) / (2 * k + 1))
    shift = order - 1
    return tuple((-2) ** shift * math.comb(k + shift, shift) * tanh[k + shift] for k in range(9))


_FIRST, _SECOND, _THIRD, _FOURTH = (_series(order) for order in range(1, 5))


@inlined
def _polynomial(c: tuple[float, ...], x: float) -> float:
    high = c[4] + x * (c[5] + x * (c[6] + x * (c[7] + x * c[8])))
    return c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * high)))


@inlined
def rate_sums(z: float) -> tuple[float, float, float, float, float]:
    """A unit r, and the first four sums divided by r, r³, r⁵ and r⁷, so that none underflows."""
    if z < _SERIES_BELOW:
        x = z * z
        first, second = _polynomial(_FIRST, x), _polynomial(_SECOND, x)
        return 1.0, first, second, _polynomial(_THIRD, x), _polynomial(_FOURTH, x)
    near = z if z < 50.0 else 50.0
    decay = exp(-2.0 * near)
    share = 1.0 / (1.0 + decay)
    tanh = (1.0 - decay) * share
    slope = 4.0 * decay * share * share * near
    third = 1.5 * (tanh - slope) - slope * near * tanh
    fourth = (5.0 * third + slope * near * (near * (1.0 - 3.0 * tanh * tanh) - tanh)) / 3.0
    return 1.0 / z, tanh, tanh - slope, third, fourth


@helper
def moments(shape: float, tilt: float) -> tuple[float, float, float, float]:
    """The mean, standard deviation, skewness and excess kurtosis of PG(shape, tilt)."""
    unit, first, second, third, fourth = rate_sums(0.5 * abs(tilt))
    deviation = 0.25 * unit * math.sqrt(shape * unit * second)
    spread = unit / (shape * second)
    skewness = 2.0 * third / second * math.sqrt(spread)
    return 0.25 * shape * unit * first, deviation, skewness, 6.0 * fourth / second * spread
