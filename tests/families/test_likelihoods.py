"""The compiled and the NumPy sides of each family, against SciPy and mpmath."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, softmax

from pglogit.families import Binomial, Multinomial, NegBinomial
from pglogit.mcmc.rows.query import symmetric
from pglogit.mcmc.setup.probe import Probe
from pglogit.priors import Gamma, PriorChoice
from tests.mcmc.harness import Problem

RNG = np.random.default_rng(0)
N = 300  # more than a block
X, OFFSET, WEIGHT = RNG.normal(size=(N, 2)), RNG.normal(size=N), RNG.uniform(0.1, 2, N)
TRIALS = RNG.integers(1, 9, N)


def chances(eta):
    return softmax(np.c_[np.zeros(N), eta], axis=1)


CASES = {
    "bernoulli": (
        Problem(X, RNG.integers(0, 2, N)),
        lambda y, eta: stats.bernoulli.logpmf(y, expit(eta[:, 0])),
    ),
    "binomial": (
        Problem(X, RNG.integers(0, TRIALS + 1), trials=TRIALS, weight=WEIGHT),
        lambda y, eta: stats.binom.logpmf(y, TRIALS, expit(eta[:, 0])),
    ),
    "counts": (
        Problem(X, RNG.poisson(4, N), NegBinomial(0.7), weight=WEIGHT),
        lambda y, eta: stats.nbinom.logpmf(y, 0.7, 0.7 / (0.7 + np.exp(eta[:, 0]))),
    ),
    "categories": (
        Problem(X, RNG.integers(0, 4, N), Multinomial(4), weight=WEIGHT),
        lambda y, eta: np.log(chances(eta)[np.arange(N), y]),
    ),
}


def probe_of(problem):
    model = replace(problem, has_intercept=False).model()
    return Probe(model, model.new_chain(np.random.SeedSequence(0)))


@pytest.mark.parametrize("name", CASES)
def test_sums_over_rows_are_the_log_likelihood_and_its_derivatives(name):
    problem, log_density = CASES[name]
    probe, own = probe_of(replace(problem, offset=OFFSET)), problem.family.log_own
    x = np.linspace(-1, 0.7, probe.model.layout.size)

    def exact(x):
        eta = X @ x.reshape(-1, 2).T + OFFSET[:, None]
        return problem.chunk.weights @ log_density(problem.response, eta)

    found = probe.log_likelihood(x, own) - probe.log_likelihood(0 * x, own)
    assert found == pytest.approx(exact(x) - exact(0 * x), rel=1e-11)
    probe.fit_surrogate(x[None], [own])
    steps = 1e-3 * np.eye(x.size)

    def gradient(x):
        return np.array([exact(x + step) - exact(x - step) for step in steps]) / 2e-3

    hessian = np.array([gradient(x + step) - gradient(x - step) for step in steps]) / 2e-3
    np.testing.assert_allclose(probe.model.surrogate.gradient, gradient(x), atol=1e-3)
    np.testing.assert_allclose(symmetric(probe.model.surrogate.curvature.head), -hessian, atol=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_the_numpy_methods_describe_the_same_law(name):
    problem, log_density = CASES[name]
    family, trials = problem.family, problem.chunk.trials
    eta = X @ np.linspace(-1, 0.7, 2 * family.n_predictors).reshape(2, -1)
    found = family.log_density(problem.chunk.response, eta[None], trials, None)
    np.testing.assert_allclose(found[0], log_density(problem.response, eta), rtol=1e-10)
    many = np.broadcast_to(eta, (400, *eta.shape))
    draws = family.draw(np.random.default_rng(1), many, trials, None)
    mean = family.mean(eta[None])[0]
    mean = mean @ np.arange(4) if mean.ndim == 2 else mean * (1 if trials is None else trials)
    for observed, expected in [(draws, mean), (draws == 0, np.exp(log_density(0 * TRIALS, eta)))]:
        assert abs((observed - expected).mean()) < 4.5 * stats.sem(observed - expected, axis=None)
    direction = eta[None, ::-1]
    change = family.mean(eta + 1e-6 * direction) - family.mean(eta - 1e-6 * direction)
    np.testing.assert_allclose(family.mean_slope(eta[None], direction), change / 2e-6, atol=1e-6)


@pytest.mark.parametrize("y", [0, 1, 2.5, 40, 10**6])
@pytest.mark.parametrize("log_r", [-30, -4, 0, 2, 9, 30])
def test_the_likelihood_in_r_holds_from_tiny_r_to_the_poisson_limit(y, log_r):
    flat = PriorChoice(dispersion_prior=Gamma(1e-50, 1e-50))
    probe, eta = probe_of(Problem(np.ones((1, 1)), [y], NegBinomial(), flat)), np.log(y + 1.5)
    with mpmath.workdps(60):
        r, mean = mpmath.exp(log_r), mpmath.exp(eta)
        exact = mpmath.loggamma(y + r) - mpmath.loggamma(r)
        exact += r * mpmath.log(r / (r + mean)) + y * mpmath.log(mean / (r + mean))
    found = probe.log_likelihood(np.array([eta]), log_r)
    assert found == pytest.approx(float(exact), rel=1e-12, abs=1e-11)


@pytest.mark.parametrize("r", [0, -1, np.nan, np.inf, True, "2"])
def test_a_bad_dispersion_is_refused(r):
    with pytest.raises(ValueError, match="r must be a positive number"):
        NegBinomial(r)


def test_extreme_predictors_give_finite_densities():
    eta = np.array([[[-800.0], [800.0]]])
    found = Binomial().log_density(np.array([1.0, 1.0]), eta, None, None)
    np.testing.assert_allclose(found, [[-800, 0]])
