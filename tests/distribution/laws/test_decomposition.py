"""A proof, in interval arithmetic, of what the exact sampler assumes of its residual ρ.

With g(s) = 2sρ(s²): on every step of the envelope 0 < lower ≤ g ≤ upper, and beyond the steps
0 < ρ(x) ≤ TAIL_HEIGHT·exp(-π²x/8).
"""

import mpmath as mp
import numpy as np
import pytest
from mpmath import iv
from scipy.integrate import quad

from pglogit.distribution.laws import residual
from pglogit.distribution.laws.residual import END, STEP, STEPS, residual_density, step_bounds

C, RATE = iv.mpf(residual.STABLE_RATE), iv.mpf(residual.GAMMA_RATE)
WEIGHT = iv.mpf(residual.GAMMA_WEIGHT)
FIRST_RATE, GAUSS = iv.pi**2 / 8, 1 / iv.sqrt(2 * iv.pi)
# What the series below leave out of g: 4 exp(-32/x)/(x√(2π)), or 4 exp(-49π²x/8)/√x.
REMAINDER = iv.mpf([0, 3e-14])


def near_zero(x):
    """g where x ≤ 1e-4, from c - c²x/2 ≤ (1 - exp(-cx))/x ≤ c and 2 exp(-2/x)/x < 1e-300."""
    stable = C - C * C * iv.mpf([0, x.b]) / 2 - iv.mpf([0, 1e-300])
    return 2 * (GAUSS * stable - WEIGHT * iv.exp(-RATE * x))


def value_and_slope(x, small):
    """g and dg/dx, with θ from the series that converges quickly for a small or a large x."""
    stable, gamma = iv.exp(-C * x), WEIGHT * iv.exp(-RATE * x)
    if small:
        images = [(2 * (-1) ** k * iv.exp(-2 * k * k / x), 2 * k * k) for k in (1, 2, 3)]
        top = GAUSS * (1 - stable + sum(term for term, _ in images))
        top_slope = GAUSS * (C * stable + sum(term * rate for term, rate in images) / x**2)
    else:
        root = iv.sqrt(x)
        modes = [(iv.exp(-FIRST_RATE * n * n * x), FIRST_RATE * n * n) for n in (1, 3, 5)]
        top = root * sum(term for term, _ in modes) - GAUSS * stable
        top_slope = sum(term * (0.5 / root - rate * root) for term, rate in modes)
        top_slope += GAUSS * C * stable
    return 2 * (top / x - gamma), 2 * ((top_slope - top / x) / x + RATE * gamma)


def enclosure(start, stop):
    """An interval that holds g on [start, stop], by the mean value theorem."""
    x = iv.mpf([start, stop]) ** 2
    if stop <= STEP / 4:
        return near_zero(x)
    if start == 0:
        return iv.mpf(["-inf", "inf"])
    small = start < 0.999
    value, slope = value_and_slope(x.mid, small)[0], value_and_slope(x, small)[1]
    return value + slope * (x - x.mid) + REMAINDER


def lies_between(lower, upper, start, stop, depth=12):
    bounds = enclosure(start, stop)
    if bounds.a >= lower and bounds.b <= upper:
        return True
    middle = (start + stop) / 2
    halves = ((start, middle), (middle, stop))
    return depth > 0 and all(lies_between(lower, upper, *half, depth - 1) for half in halves)


def test_the_residual_is_positive_and_within_its_bounds_on_every_step():
    for step, (lower, upper) in enumerate(step_bounds().tolist()):
        assert lower > 0
        assert lies_between(lower, upper, step * STEP, (step + 1) * STEP), step


@pytest.mark.parametrize("step", [0, 40, 200])
def test_bounds_that_are_slightly_wrong_are_not_proved(step):
    lower, upper = step_bounds()[step]
    assert not lies_between(lower, 0.98 * upper, step * STEP, (step + 1) * STEP)
    assert not lies_between(1.02 * lower, upper, step * STEP, (step + 1) * STEP)


def test_the_residual_is_positive_beyond_the_steps():
    """x exp(π²x/8) ρ(x) is above 1 less two terms that both fall from END² on."""
    x = iv.mpf(END) ** 2
    assert C > FIRST_RATE
    assert (RATE - FIRST_RATE) * x > 0.5
    stable = GAUSS / iv.sqrt(x) * iv.exp((FIRST_RATE - C) * x)
    assert stable + WEIGHT * iv.sqrt(x) * iv.exp((FIRST_RATE - RATE) * x) < 1


def test_the_exponential_tail_covers_the_residual():
    """θ's later terms sum to less than 2 exp(-9π²x/8), and the gamma part alone outweighs that."""
    assert 9 * FIRST_RATE > RATE
    assert WEIGHT * END > 2
    assert pytest.approx(END**-2, rel=1e-15) == residual.TAIL_HEIGHT


@pytest.mark.parametrize("s", [0.001, 0.01, 0.3, 0.9, 0.9999, 1.0001, 2.0, 3.1])
def test_the_sampler_evaluates_the_function_of_the_proof(s):
    assert residual_density(s) in enclosure(s, s) + iv.mpf([-1e-11, 1e-11])
    if s > 0.1:
        slope = (residual_density(s + 1e-5) - residual_density(s - 1e-5)) / (4e-5 * s)
        assert slope in value_and_slope(iv.mpf(s) ** 2, s < 1)[1] + iv.mpf([-1e-7, 1e-7])


@pytest.mark.parametrize("t", [0.1, 1, 30])
def test_the_three_parts_add_up_to_the_laplace_exponent(t):
    c, rate, weight = residual.STABLE_RATE, residual.GAMMA_RATE, residual.GAMMA_WEIGHT
    stable = np.sqrt(2 * (t + c)) - np.sqrt(2 * c)
    gamma = weight * (np.sqrt(np.pi / rate) - np.sqrt(np.pi / (rate + t)))
    rest, _ = quad(lambda s: -np.expm1(-t * s * s) * residual_density(s), 0, 8, epsabs=1e-13)
    assert stable + gamma + rest == pytest.approx(float(mp.log(mp.cosh(mp.sqrt(2 * t)))), rel=1e-10)


def test_the_envelope_has_its_stated_mass():
    tail, _ = quad(lambda x: residual.TAIL_HEIGHT * np.exp(-(np.pi**2) * x / 8), END**2, 60)
    assert len(step_bounds()) == STEPS
    assert step_bounds()[:, 1].sum() * STEP + tail == pytest.approx(residual.ENVELOPE_MASS, 1e-12)
