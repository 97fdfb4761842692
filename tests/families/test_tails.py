"""Both sides of the families with a link or a varying shape, far out, against mpmath."""

from itertools import product

import mpmath as mp
import numpy as np
import pytest

from pglogit.families import (
    BetaBinomial,
    Binomial,
    DispersedNegBinomial,
    Hurdle,
    Ordinal,
    ScaledOrdinal,
)
from pglogit.families.links import LINKS, LOWER, UPPER
from pglogit.families.remainders import remainder_of
from pglogit.mcmc.rows.query import CURVATURE, GRADIENT, LOG_LIKELIHOOD
from pglogit.mcmc.rows.scope import symmetric
from tests.mcmc.harness import Problem, probe_of

ETAS = [-40, -17, -6.8, -1, 0, 0.4, 2.5, 9, 40]
LOG_RS = np.log([1e-15, 1e-3, 1, 50, 1e8, 1e15]).tolist()
ONE = Problem(np.ones((1, 1)), None, has_intercept=False)
TAILS = {
    "logit": lambda x, side: 1 / (1 + mp.exp(-side * x)),
    "probit": lambda x, side: mp.ncdf(side * x),
    "cloglog": lambda x, side: -mp.expm1(-mp.exp(x)) if side == LOWER else mp.exp(-mp.exp(x)),
}


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(70):
        yield


def compare(family, y, exact, points, constant=0.0, trials=None, gaps=(), cutpoints=None):
    """One row's value and gradient. The compiled side leaves out a constant."""
    trials, designs = trials and np.array([trials], float), {p.name: ONE for p in family.parts[1:]}
    model = Problem(ONE.matrix, [y], family, trials=trials, has_intercept=True, **designs).model()
    probe, scope = probe_of(model), model.quadratics[0].scope
    if gaps:
        cutpoints = model.family.named_auxiliary(np.array([gaps]), np.zeros(1))
    more = () if cutpoints is None else (list(map(mp.mpf, cutpoints[0])),)
    for point in points:
        x, at = np.r_[point, gaps][None].astype(float), list(map(mp.mpf, point))
        value = float(exact(*at, *more))
        found = family.log_density(np.array([float(y)]), x[None, :, : len(at)], trials, cutpoints)
        assert found[0, 0] == pytest.approx(value, rel=1e-11, abs=1e-11), point
        compiled = probe.ask(LOG_LIKELIHOOD, None, x).values[0] + constant
        assert compiled == pytest.approx(value, rel=1e-11, abs=1e-11), point
        gradient = probe.ask(GRADIENT, scope, x).gradient.copy()
        for k, step in enumerate(np.eye(len(at)) * mp.mpf("1e-20")):
            slope = (exact(*(at + step), *more) - exact(*(at - step), *more)) / step[k] / 2
            rounding = 1e-9 + 1e-15 * abs(value)  # a slope is a difference of terms of that size
            assert gradient[k] == pytest.approx(float(slope), rel=1e-9, abs=rounding), point
        curvature = symmetric(probe.ask(CURVATURE, scope, x).sums.border)
        assert np.linalg.eigvalsh(curvature).min() > -1e-9 * (1 + curvature.max()), point


def log_rising(k, y):
    return mp.fsum(mp.log(k + j) for j in range(y))


@pytest.mark.parametrize(("link", "y"), list(product(LINKS, [0, 2, 5])))
def test_binomial(link, y):
    def exact(eta):
        p, q = TAILS[link](eta, LOWER), TAILS[link](eta, UPPER)
        return mp.log(mp.binomial(5, y) * p**y * q ** (5 - y))

    compare(Binomial(link), y, exact, product(ETAS), float(mp.log(mp.binomial(5, y))), 5)


@pytest.mark.parametrize(("link", "y"), list(product(LINKS, [0, 1, 4, 12])))
def test_beta_binomial(link, y):
    constant = mp.log(mp.binomial(12, y))

    def exact(eta, delta):
        a, b = (mp.exp(delta) * TAILS[link](eta, side) for side in (LOWER, UPPER))
        return constant + log_rising(a, y) + log_rising(b, 12 - y) - log_rising(a + b, 12)

    compare(BetaBinomial(link), y, exact, product(ETAS, LOG_RS), float(constant), 12)


@pytest.mark.parametrize(("link", "y"), list(product(LINKS, [0, 1, 2])))
def test_ordinal(link, y):
    def exact(eta, delta, cutpoints):
        ends = [(cut - eta) * mp.exp(delta) for cut in cutpoints]
        if y != 1:
            return mp.log(TAILS[link](ends[y // 2], UPPER if y else LOWER))
        side = UPPER if ends[0] > 0 else LOWER
        return mp.log(side * (TAILS[link](ends[1], side) - TAILS[link](ends[0], side)))

    compare(ScaledOrdinal(3, link), y, exact, product(ETAS, [-5, 0, 0.2]), gaps=[-0.5])
    if link != "logit":  # whose rows leave the gaps' terms to the sampler
        compare(Ordinal(3, link), y, lambda e, c: exact(e, 0, c), product(ETAS), gaps=[1.0])


@pytest.mark.parametrize(("variance", "y"), list(product(["quadratic", "linear"], [0, 1, 30])))
def test_negative_binomial(variance, y):
    family, constant = DispersedNegBinomial(variance=variance), -float(mp.loggamma(y + 1))

    def exact(eta, delta, y=y):
        mean, k = mp.exp(eta), mp.exp(delta + eta * (variance == "linear"))
        orderings = log_rising(k, y) - mp.loggamma(y + 1)
        return orderings - k * mp.log1p(mean / k) - y * mp.log1p(k / mean)

    def cut_off(eta, delta, zeta):
        return exact(eta, delta) - mp.log(-mp.expm1(exact(eta, delta, 0)) * (1 + mp.exp(zeta)))

    compare(family, y, exact, product(ETAS, LOG_RS), constant)
    if y:
        compare(Hurdle(family), y, cut_off, product(ETAS, LOG_RS, [0.3]), constant)


@pytest.mark.parametrize("link", LINKS)
def test_small_probabilities_keep_their_digits(link):
    eta = np.array([-30.0, -5.0, 0.0, 5.0, 30.0])
    found = Ordinal(3, link).mean(eta[None, :, None], np.array([[-1.0, 1.0]]))[0]
    for own, at in zip(found, eta.tolist(), strict=True):
        side = UPPER if at < 0 else LOWER
        low, high = (TAILS[link](mp.mpf(cut - at), side) for cut in (-1, 1))
        exact = (
            TAILS[link](mp.mpf(-1 - at), LOWER),
            abs(high - low),
            TAILS[link](mp.mpf(1 - at), UPPER),
        )
        np.testing.assert_allclose(own, np.array(exact, float), rtol=1e-11, atol=1e-300)


@pytest.mark.parametrize("link", ["probit", "cloglog"])
def test_third_derivatives_are_within_their_bounds(link):
    eta = np.r_[-40, -20, np.linspace(-8, 8, 81), 12]
    bounds = remainder_of(Binomial(link)).third_derivatives(eta, eta)
    for side, bound in zip((LOWER, UPPER), bounds, strict=True):
        third = [mp.diff(lambda x: mp.log(TAILS[link](x, side)), at, 3) for at in eta]  # noqa: B023
        sizes = np.abs(np.array(third, float))
        assert (sizes <= bound * (1 + 1e-12) + 1e-30).all()
        assert (sizes > 0.9 * bound).any()
