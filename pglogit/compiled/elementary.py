"""exp and log without branches or library calls, so that loops over them vectorise."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from pglogit.compiled.jit import inlined

_LOG2_HIGH = 0.6931471803691238  # its trailing zero bits make multiples exact
_LOG2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


def _bitcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def float_bits(typing_context: Any, x: Any) -> Any:
    """The bits of a float64, as an int64."""
    return types.int64(types.float64), _bitcast


@intrinsic
def bits_float(typing_context: Any, bits: Any) -> Any:
    """The float64 with these bits."""
    return types.float64(types.int64), _bitcast


@inlined
def exp(x: float) -> float:
    """e**x to a relative 1e-15, with x clipped to [-708, 709]."""
    x = -708.0 if x < -708.0 else x
    x = 709.0 if x > 709.0 else x
    shifted = x * 1.4426950408889634 + _ROUNDER
    power = shifted - _ROUNDER
    r = x - power * _LOG2_HIGH - power * _LOG2_LOW
    r2 = r * r
    r4 = r2 * r2
    low = (1 / 2 + r * (1 / 6)) + r2 * (1 / 24 + r * (1 / 120))
    middle = (1 / 720 + r * (1 / 5040)) + r2 * (1 / 40320 + r * (1 / 362880))
    high = (1 / 3628800 + r * (1 / 39916800)) + r2 * (1 / 479001600)
    series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)))
    return series * bits_float((float_bits(shifted) + 1023) << 52)


@inlined
def _twice_atanh(s: float) -> float:
    """log((1 + s) / (1 - s)) for |s| up to 3 - 2√2."""
    s2 = s * s
    s4 = s2 * s2
    s8 = s4 * s4
    low = (2 / 3 + s2 * (2 / 5)) + s4 * (2 / 7 + s2 * (2 / 9))
    high = (2 / 11 + s2 * (2 / 13)) + s4 * (2 / 15 + s2 * (2 / 17))
    return s * (2.0 + s2 * (low + s8 * (high + s8 * (2 / 19))))


@inlined
def log(x: float) -> float:
    """log(x) to a relative 1e-15, for positive, finite and normal x."""
    bits = float_bits(x)
    biased = (bits + (0x3FF0000000000000 - _ROOT_HALF_BITS)) & 0x7FF0000000000000
    mantissa = bits_float(bits - biased + 0x3FF0000000000000)
    power = bits_float(((biased >> 52) & 0x7FF) | 0x4330000000000000) - (2.0**52 + 1023)
    return power * 0.6931471805599453 + _twice_atanh((mantissa - 1.0) / (mantissa + 1.0))


@inlined
def log1p_unit(x: float) -> float:
    """log(1 + x) to a relative 1e-15, for x in [0, 1]."""
    upper = 1.0 if x > 0.41421356237309503 else 0.0
    return upper * 0.6931471805599453 + _twice_atanh((x - upper) / (x + 2.0 + upper))


@inlined
def softplus(x: float) -> float:
    """log(1 + e**x)."""
    return 0.5 * (x + abs(x)) + log1p_unit(exp(-abs(x)))


@inlined
def logistic(x: float) -> float:
    """1 / (1 + e**-x)."""
    small = exp(-abs(x))
    return (1.0 if x > 0.0 else small) / (1.0 + small)


@inlined
def logistic_slope(x: float) -> float:
    """The derivative of `logistic`."""
    small = exp(-abs(x))
    return small / ((1.0 + small) * (1.0 + small))
