"""What laws with a gamma or beta mixing share: rising factorials of a shape k = exp(κ).

They are taken as G = log[Γ(k + y) / (Γ(k)·k**y)], which tends to 0 in the Poisson and the binomial
limits. A difference of log Γ would be noise there, so Stirling's series is differenced instead.
"""

import numpy as np

from pglogit.compiled.elementary import exp, log
from pglogit.compiled.jit import Floats, inlined
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.routines import entry_point
from pglogit.compiled.signatures import Vector
from pglogit.families.special import complement, vanishing_exp

# Below the first G is linear in κ, and above the second it is 0, both to rounding.
_LEAST_LOG_SHAPE, MOST_LOG_SHAPE = -100.0, 80.0
_SHIFT = 8.0  # from here on, Stirling's series below is good to 1e-13


@inlined
def _log_growth(x: float, y: float) -> float:
    """log(1 + y/x). Division is the slow part, and callers need both of these reciprocals."""
    share = y * (1.0 / x)
    rounded = 1.0 + share
    return log(rounded) + (share - (rounded - 1.0)) * x * (1.0 / (x + y))


@inlined
def _stirling_remainder(x: float) -> float:
    inverse = 1.0 / x
    s = inverse * inverse
    return (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s * (1 / 1188))))) * inverse


@inlined
def _rising(x: float) -> float:
    """x(x + 1)...(x + 7)."""
    ends = x * (x + 7.0)
    return ends * (ends + 6.0) * (ends + 10.0) * (ends + 12.0)


@inlined
def _digamma_remainder(x: float) -> float:
    """The digamma function at x, less log(x + 8)."""
    ends, shifted = x * (x + 7.0), x + _SHIFT
    outer, inner = ends * (ends + 6.0), (ends + 10.0) * (ends + 12.0)
    pairs = ((2.0 * ends + 6.0) * inner + (2.0 * ends + 22.0) * outer) / (outer * inner)
    inverse = 1.0 / shifted
    s = inverse * inverse
    return -(2.0 * x + 7.0) * pairs - 0.5 * inverse - s * (1 / 12 - s * (1 / 120 - s * (1 / 252)))


@inlined
def _within_range(log_k: float) -> float:
    return min(max(log_k, _LEAST_LOG_SHAPE), MOST_LOG_SHAPE)


@inlined
def log_rising(log_k: float, y: float) -> float:
    """G."""
    k, below = exp(_within_range(log_k)), max(_LEAST_LOG_SHAPE - log_k, 0.0)
    shifted = k + _SHIFT
    main = (shifted + y - 0.5) * _log_growth(shifted, y) + y * (_log_growth(k, _SHIFT) - 1.0)
    rest = _stirling_remainder(shifted + y) - _stirling_remainder(shifted)
    rest += (y - 1.0) * below - log(_rising(k + y) / _rising(k))
    return main + rest if y > 0.0 else 0.0


@inlined
def rising_slope(log_k: float, y: float) -> float:
    """The derivative of G in κ."""
    k = exp(_within_range(log_k))
    return (
        k * (_log_growth(k + _SHIFT, y) + (_digamma_remainder(k + y) - _digamma_remainder(k))) - y
    )


@inlined
def shape_information(k: float, p: float, minus_log_q: float) -> float:
    """About a negative binomial's information on κ at a fixed mean μ, for p = μ/(μ + k) = 1 - q.

    Fisher's series is too slow where k is small and p near 1. So the terms after its first are a
    closed form with the same limits. Where most counts are 0, those tell nearly all, and give a
    closer value. It shapes proposals alone, so the error of up to a tenth biases no draw.
    """
    if_k_is_0 = 2.0 * (minus_log_q - p) / (p * p) - 1.0 if p > 1e-4 else p / 1.5
    later = p * if_k_is_0 / (p + if_k_is_0 * k * (0.5 + 0.25 * k / (k + 1.0)) + 1e-300)
    log_zero, slope = -k * minus_log_q, k * (minus_log_q - p)
    zero, positive = vanishing_exp(log_zero), complement(log_zero)
    of_zeros = zero * slope * slope / max(positive - zero * k * p, 1e-12 * positive + 1e-300)
    of_zeros += of_zeros * log_zero * log_zero / 12.0
    return max(0.5 * k / (k + 1.0) * p * p * (1.0 + later), of_zeros)


def log_risings(log_k: Floats, y: Floats) -> Floats:
    """G, for arrays that broadcast."""
    out, counts = (np.array(each, float, order="C") for each in np.broadcast_arrays(log_k, y))
    _fill_log_risings(out.ravel(), counts.ravel())
    return out


@entry_point
def _fill_log_risings(log_k: Vector, y: Vector) -> None:
    use_whole_registers()
    for i in range(y.size):
        log_k[i] = log_rising(log_k[i], y[i])
