"""The exact sampler for every shape: an inverse Gaussian, a gamma, and rare residual jumps.

It works on J*(b, z) = 4 PG(b, 2z), whose Lévy density is b exp(-z²x/2) θ(x)/x.
"""

import math

from pglogit.compiled.jit import helper, inlined
from pglogit.distribution.bits import next_word
from pglogit.distribution.discrete import as_outcome, as_small_poisson, poisson_tables
from pglogit.distribution.residual import (
    ENVELOPE_MASS,
    GAMMA_RATE,
    GAMMA_WEIGHT,
    STABLE_RATE,
    residual_jump,
)
from pglogit.distribution.stream import (
    Source,
    as_inverse_gaussian,
    exponential,
    gamma,
    normal,
    uniform,
)

EXACT_LIMIT = 50.0  # keeps the Poisson mean within its tables


@inlined
def _stable_part(shape: float, z: float, deviate: float, u: float) -> float:
    rate = math.sqrt(z * z + 2.0 * STABLE_RATE) if z < 1e100 else z
    return shape / rate * as_inverse_gaussian(shape * rate, deviate, u)


@inlined
def _gamma_jumps(shape: float, z: float) -> tuple[float, float]:
    """The expected number of Gamma(1/2) jumps, and their scale."""
    scale = 1.0 / (GAMMA_RATE + 0.5 * z * z)
    return shape * GAMMA_WEIGHT * math.sqrt(math.pi * scale), scale


@helper
def draw_exact(source: Source, shape: float, tilt: float) -> float:
    """One draw of PG(shape, tilt), for a shape up to `EXACT_LIMIT`."""
    z = 0.5 * abs(tilt)
    x = _stable_part(shape, z, normal(source), uniform(source))
    mean, scale = _gamma_jumps(shape, z)
    whole = int(mean)
    count = as_outcome(poisson_tables(), whole, next_word(source))
    count += as_small_poisson(mean - whole, uniform(source))
    if count > 0:
        x += scale * gamma(source, 0.5 * count)
    mass = shape * ENVELOPE_MASS - exponential(source)
    while mass > 0.0:
        x += residual_jump(source, 0.5 * z * z)
        mass -= exponential(source)
    return 0.25 * x
