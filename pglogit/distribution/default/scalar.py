"""Single draws by the default method, straight from a NumPy generator's bits."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from pglogit.compiled.jit import kernel
from pglogit.distribution.default.block import EXACT, LARGE, UNIT, route
from pglogit.distribution.default.exact import draw_exact
from pglogit.distribution.default.large import draw_large
from pglogit.distribution.default.unit import draw_unit
from pglogit.distribution.entry import LOCKED_BITS, NUMBER, Entry
from pglogit.distribution.streams.bits import generator_address


@kernel
def _draw(address: int, shape: float, tilt: float) -> float:
    sampler = route(shape, tilt)
    if sampler == UNIT:
        return draw_unit(address, tilt)
    if sampler == EXACT:
        return draw_exact(address, shape, tilt)
    return draw_large(address, shape, tilt) if sampler == LARGE else math.nan


def _draw_locked(h: float, z: float, bits: int) -> float:
    address: Any = np.int64(bits)
    return _draw(address, np.float64(h), np.float64(z))


ONE_DRAW = Entry(_draw_locked, NUMBER, NUMBER, LOCKED_BITS)


def draw_polyagamma(rng: np.random.Generator, h: float, z: float) -> float:
    """Draw one PG(h, z) variate, in your own ``@numba.njit`` code or from Python.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness. Compiled code takes no lock, so give each thread its own.
    h : float
        The shape, above 0.
    z : float
        The tilt.

    Returns
    -------
    float
        The draw that ``random_polyagamma(h, z, random_state=rng)`` would give, or NaN unless
        `h` is positive and both parameters are finite.
    """
    if not isinstance(rng, np.random.Generator):
        raise TypeError(f"rng must be a numpy.random.Generator, not {type(rng).__name__}")
    return ONE_DRAW.call(float(h), float(z), rng.bit_generator)


@overload(draw_polyagamma, strict=False)
def _in_compiled_code(rng: Any, h: Any, z: Any) -> Any:
    if isinstance(rng, types.NumPyRandomGeneratorType):
        return lambda rng, h, z: _draw(generator_address(rng), np.float64(h), np.float64(z))
    return None
