"""The sums Σₙ dₙ^(-m) over the rates dₙ = (π²(n + ½)² + z²)/2 of the gamma convolution.

The m-th cumulant of J*(b, z) is b (m - 1)! times the m-th sum.
"""

import math

import numpy as np

from pglogit.compiled.elementary import exp
from pglogit.compiled.jit import inlined

_SERIES_BELOW = 0.25


def _series(order: int) -> tuple[float, ...]:
    """Taylor coefficients in z² of a sum, from those of tanh(z)/z."""
    tanh = [1.0]
    for k in range(1, 12):
        tanh.append(-float(np.dot(tanh, tanh[::-1])) / (2 * k + 1))
    shift = order - 1
    return tuple((-2) ** shift * math.comb(k + shift, shift) * tanh[k + shift] for k in range(9))


_FIRST, _SECOND, _THIRD = _series(1), _series(2), _series(3)


@inlined
def _polynomial(c: tuple[float, ...], x: float) -> float:
    high = c[4] + x * (c[5] + x * (c[6] + x * (c[7] + x * c[8])))
    return c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * high)))


@inlined
def rate_sums(z: float) -> tuple[float, float, float, float]:
    """A unit r, and the first three sums divided by r, r³ and r⁵, so that none underflows."""
    if z < _SERIES_BELOW:
        x = z * z
        return 1.0, _polynomial(_FIRST, x), _polynomial(_SECOND, x), _polynomial(_THIRD, x)
    decay = exp(-2.0 * (z if z < 50.0 else 50.0))
    share = 1.0 / (1.0 + decay)
    tanh = (1.0 - decay) * share
    slope = 4.0 * decay * share * share * z if z < 50.0 else 0.0
    return 1.0 / z, tanh, tanh - slope, 1.5 * (tanh - slope) - slope * z * tanh
