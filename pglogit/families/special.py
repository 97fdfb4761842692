"""Special functions without branches or library calls, so that loops over rows vectorise."""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from pglogit.compiled.elementary import exp
from pglogit.compiled.jit import inlined

_PIVOT, _N_PAIRS = 5.0, 12  # of the series for Mills' ratio


@inlined
def vanishing_exp(x: float) -> float:
    """exp(x), or 0 where that is negligible, as products that underflow are slow."""
    return 0.0 if x < -300.0 else exp(x)


@inlined
def complement(log_chance: float) -> float:
    """1 - exp(log_chance), without cancellation."""
    a = -log_chance
    series = a * (1.0 - a * (1 / 2 - a * (1 / 6 - a * (1 / 24 - a * (1 / 120)))))
    return series if a < 3e-3 else 1.0 - exp(log_chance)


def _flattened_ratio(t: Any) -> Any:
    """Mills' ratio times x + 5, which is smooth in t = (x - 5)/(x + 5) right up to 1."""
    x = _PIVOT * (1.0 + t) / (1.0 - t)
    return (x + _PIVOT) * math.sqrt(math.pi / 2) * erfcx(x / math.sqrt(2.0))


_SERIES = np.flip(chebyshev.cheb2poly(chebyshev.chebinterpolate(_flattened_ratio, 23))).copy()


@inlined
def mills_ratio(x: float) -> float:
    """Φ(-x)/φ(x) to a relative 1e-13, for x ≥ 0."""
    inverse = 1.0 / (x + _PIVOT)
    t, odd, even = (x - _PIVOT) * inverse, 0.0, 0.0
    for k in range(_N_PAIRS):
        odd, even = odd * (t * t) + _SERIES[2 * k], even * (t * t) + _SERIES[2 * k + 1]
    return (even + t * odd) * inverse
