"""The decomposition of the Lévy density of J*(1), and an envelope of its residual part.

    θ(x)/x = x^(-3/2) exp(-cx) / √(2π)  +  w x^(-1/2) exp(-λx)  +  ρ(x)

The jumps of ρ are got by thinning an envelope: steps in s = √x up to `END`, then an exponential
in x. The tests prove by interval arithmetic that ρ is positive and lies between the steps' bounds.
"""

import math

import numpy as np

from pglogit.compiled.elementary import exp
from pglogit.compiled.jit import Floats, Integers, helper, inlined
from pglogit.compiled.tables import table
from pglogit.distribution.streams.bits import next_word
from pglogit.distribution.streams.discrete import OUTCOMES, alias_table, as_outcome
from pglogit.distribution.streams.stream import Source, exponential, uniform

STABLE_RATE = 3.36  # c
GAMMA_RATE = 1.575  # λ
GAMMA_WEIGHT = 1.33  # w
FIRST_RATE = math.pi**2 / 8  # the slowest exponential in θ

STEPS = OUTCOMES - 1
STEP = 1 / 80
END = STEPS * STEP
TAIL_HEIGHT = 1 / END**2  # beyond the steps, ρ(x) is below this times exp(-π²x/8)
ENVELOPE_MASS = 0.0216


@helper
def residual_density(s: float) -> float:
    """2sρ(s²): the residual's intensity in s = √x."""
    x = s * s
    if x < 1.0:
        q = math.exp(-2.0 / x)
        q4 = (q * q) * (q * q)
        images = 2.0 * q * (1.0 - q * q * q + q4 * q4 * (1.0 - q4 * q * q * q))
        rest = (-math.expm1(-STABLE_RATE * x) - images) / math.sqrt(2.0 * math.pi)
    else:
        q = math.exp(-8.0 * FIRST_RATE * x)
        theta = math.exp(-FIRST_RATE * x) * (1.0 + q + q * q * q)
        rest = s * theta - math.exp(-STABLE_RATE * x) / math.sqrt(2.0 * math.pi)
    return 2.0 * (rest / x - GAMMA_WEIGHT * math.exp(-GAMMA_RATE * x))


def _tail_mass() -> float:
    return TAIL_HEIGHT * math.exp(-FIRST_RATE * END**2) / FIRST_RATE


@table
def step_bounds() -> Floats:
    """A lower and an upper bound of `residual_density` on each step."""
    points = (np.arange(STEPS)[:, None] + np.linspace(1e-9, 1, 5)) * STEP
    values = np.vectorize(residual_density)(points)
    upper = values.max(axis=1)
    upper *= (ENVELOPE_MASS - _tail_mass()) / (upper.sum() * STEP)
    return np.column_stack([0.985 * values.min(axis=1), upper])


@table
def _pieces() -> Integers:
    return alias_table(np.append(step_bounds()[:, 1] * STEP, _tail_mass()))


@inlined
def envelope_point(source: Source) -> tuple[float, float, float]:
    """A point s of the envelope, and a lower and an upper bound of `residual_density` there."""
    piece = as_outcome(_pieces(), 0, next_word(source))
    if piece < STEPS:
        bounds = step_bounds()[np.uint64(piece)]
        return (piece + uniform(source)) * STEP, bounds[0], bounds[1]
    s = math.sqrt(END**2 + exponential(source) / FIRST_RATE)
    return s, 0.0, 2.0 * s * TAIL_HEIGHT * exp(-FIRST_RATE * s * s)
