"""Seeded streams, and single draws of the standard laws.

A `source` is a stream or the address of a NumPy bit generator.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pglogit.compiled.elementary import bits_float, exp, log
from pglogit.compiled.jit import Floats, helper, inlined
from pglogit.compiled.tables import table
from pglogit.distribution.streams.bits import STREAM_SIZE, next_word

__all__ = ["STREAM_SIZE"]

Stream = NDArray[np.uint64]
Source = Any

_LAYERS = 256
_TAIL = 3.6541528853610088  # where a normal ziggurat of 256 layers closes exactly


def new_stream(seed: np.random.SeedSequence) -> Stream:
    """Make a stream from a seed."""
    return seed.generate_state(STREAM_SIZE, np.uint64).astype(np.uint64)


@helper
def reseed(stream: Stream, key: int, index: int) -> None:
    """Restart a stream. Different pairs of key and index give independent streams."""
    stream[0] = key
    stream[1] = index
    stream[2] = 0x243F6A8885A308D3
    stream[3] = 1
    for _ in range(18):  # the generator's own rule for mixing an arbitrary state
        next_word(stream)


@inlined
def next_key(stream: Stream) -> int:
    """A random int64, to `reseed` other streams with."""
    return next_word(stream)


@inlined
def as_uniform(word: int) -> float:
    """The number in (0, 1) that a word's top 52 bits stand for."""
    return bits_float(((word >> 12) & 0xFFFFFFFFFFFFF) | 0x3FF0000000000000) - (1.0 - 2.0**-53)


@inlined
def uniform(source: Source) -> float:
    """A uniform draw from (0, 1)."""
    return as_uniform(next_word(source))


@helper
def exponential(source: Source) -> float:
    """An exponential draw with mean 1."""
    return -log(uniform(source))


@table
def _ziggurat() -> Floats:
    """The half-widths of layers of equal area under exp(-x²/2), and the curve's height there."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    layers = [(area / height, 0.0), (_TAIL, height)]
    while len(layers) < _LAYERS:
        height += area / layers[-1][0]
        layers.append((math.sqrt(-2 * math.log(height)), height))
    return np.array([*layers, (0.0, 1.0)])


@helper
def normal(source: Source) -> float:
    """A standard normal draw, by Marsaglia and Tsang's ziggurat."""
    layers = _ziggurat()
    while True:
        word = next_word(source)
        layer = word & (_LAYERS - 1)
        x = (2.0 * as_uniform(word) - 1.0) * layers[layer, 0]
        if abs(x) < layers[layer + 1, 0]:
            return x
        if layer == 0:
            return math.copysign(normal_tail(source, _TAIL), x)
        low, high = layers[layer, 1], layers[layer + 1, 1]
        if low + uniform(source) * (high - low) < exp(-0.5 * x * x):
            return x


@helper
def normal_tail(source: Source, start: float) -> float:
    """A standard normal draw, given that it is above `start` > 0."""
    while True:
        excess = exponential(source) / start
        if excess * excess < 2.0 * exponential(source):
            return start + excess


@inlined
def gamma_proposal(shape: float, deviate: float, u: float) -> tuple[float, bool]:
    """Marsaglia and Tsang's proposal for a shape of 1 or more, and whether it surely stands.

    With t = deviate / √(9d), the log chance of acceptance is -3d ∫₀ᵗ s³/(1 + s) ds. Bounding the
    denominator gives a squeeze that tightens as the shape grows.
    """
    d = shape - 1 / 3
    root = 1.0 + deviate / (3.0 * math.sqrt(d))
    square = deviate * deviate
    return d * root * root * root, square * square < 108.0 * u * d * (root if root < 1.0 else 1.0)


@helper
def settle_gamma(source: Source, shape: float, deviate: float, u: float) -> float:
    """Put a `gamma_proposal` to the full test, and propose again until one stands."""
    d = shape - 1 / 3
    while True:
        x, sure = gamma_proposal(shape, deviate, u)
        if sure or (x > 0.0 and 1.0 - u < exp(0.5 * deviate * deviate + d - x + d * log(x / d))):
            return x
        deviate, u = normal(source), uniform(source)


@helper
def gamma(source: Source, shape: float) -> float:
    """A gamma draw with scale 1, or NaN unless the shape is positive and finite."""
    if not 0.0 < shape < math.inf:
        return math.nan
    x = settle_gamma(source, shape + 1.0 if shape < 1.0 else shape, normal(source), uniform(source))
    return x * math.exp(-exponential(source) / shape) if shape < 1.0 else x


@inlined
def as_inverse_gaussian(concentration: float, deviate: float, u: float) -> float:
    """An inverse Gaussian with mean 1 and this shape, from a normal and a uniform draw.

    It is Michael, Schucany and Haas's transformation, in a form that does not cancel.
    """
    r = 0.5 * deviate * deviate / concentration
    larger = 1.0 + r + math.sqrt(r * (r + 2.0))
    return larger if u * (1.0 + larger) < 1.0 else 1.0 / larger
