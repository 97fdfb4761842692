"""The two pieces of the paper's envelopes: a truncated inverse Gaussian and a truncated gamma."""

import math

from pglogit.compiled.jit import helper
from pglogit.distribution.streams.stream import (
    Stream,
    as_inverse_gaussian,
    exponential,
    normal,
    normal_tail,
    uniform,
)


@helper
def inverse_gaussian_mass(h: float, z: float, end: float) -> float:
    """The chance that an inverse Gaussian with mean h/z and shape h² is below `end`."""
    root = math.sqrt(2.0 * end)
    near, far = (end * z - h) / root, (end * z + h) / root
    if far < 25.0:
        mirrored = math.exp(2.0 * h * z) * math.erfc(far)
    else:
        r = 0.5 / (far * far)
        series = 1.0 - r * (1.0 - 3.0 * r * (1.0 - 5.0 * r * (1.0 - 7.0 * r * (1.0 - 9.0 * r))))
        mirrored = math.exp(-near * near) * series / (far * math.sqrt(math.pi))
    return 0.5 * (math.erfc(-near) + mirrored)


@helper
def inverse_gaussian_below(stream: Stream, h: float, z: float, end: float) -> float:
    """An inverse Gaussian with mean h/z and shape h², given that it is below `end`."""
    if z * end < h:
        while True:
            x = (h / normal_tail(stream, h / math.sqrt(end))) ** 2
            if 0.5 * z * z * x < exponential(stream):
                return x
    while True:
        x = h / z * as_inverse_gaussian(h * z, normal(stream), uniform(stream))
        if not x > end:
            return x


@helper
def gamma_tail_mass(shape: float, start: float) -> float:
    """The upper incomplete gamma function over start^shape exp(-start)."""
    if start < shape + 1.0:
        term = total = 1.0 / shape
        k = shape
        while term > 1e-17 * total:
            k += 1.0
            term *= start / k
            total += term
        return math.exp(math.lgamma(shape) + start - shape * math.log(start)) - total
    # Legendre's continued fraction, summed as the differences of its convergents.
    denominator = start + 1.0 - shape
    term = total = ratio = 1.0 / denominator
    k = 0.0
    while abs(term) > 1e-16 * total:
        k += 1.0
        denominator += 2.0
        step = k * (k - shape) * ratio
        ratio = 1.0 / (denominator - step)
        term *= step * ratio
        total += term
    return total


@helper
def gamma_above(stream: Stream, shape: float, start: float) -> float:
    """A gamma draw with scale 1, given that it is above `start` > 0."""
    if shape < 1.0:
        return _small_gamma_above(stream, shape, start)
    # Dagpunar's exponential proposal, which touches the density at `touch`.
    gap = start - shape
    touch = start + 2.0 * start / (gap + math.sqrt(gap * gap + 4.0 * start))
    rate = 1.0 - (shape - 1.0) / touch
    while True:
        x = start + exponential(stream) / rate
        excess = (x - touch) / touch
        if (shape - 1.0) * (excess - math.log1p(excess)) < exponential(stream):
            return x


@helper
def _small_gamma_above(stream: Stream, shape: float, start: float) -> float:
    """The envelope is a power up to 1, and an exponential beyond."""
    knee = max(start, 1.0)
    power_share = -math.expm1(shape * math.log(start / knee))
    head = power_share / shape
    while True:
        if uniform(stream) * (head + 1 / math.e) < head:
            x = math.exp(math.log1p(-power_share * uniform(stream)) / shape)
            penalty = x
        else:
            x = knee + exponential(stream)
            penalty = (1.0 - shape) * math.log(x / knee)
        if penalty < exponential(stream):
            return x
