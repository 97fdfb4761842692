"""The compiled and the NumPy sides of each family, against SciPy and mpmath."""

from dataclasses import replace
from functools import partial

import mpmath
import numpy as np
import pytest
from scipy import linalg, stats
from scipy.special import comb, expit, softmax

from pglogit.families import (
    BetaBinomial,
    Binomial,
    DispersedNegBinomial,
    Hurdle,
    Multinomial,
    NegBinomial,
    Ordinal,
    PoissonLaw,
    ScaledOrdinal,
    ZeroInflated,
)
from pglogit.mcmc.rows.query import CURVATURE, GRADIENT, LOG_LIKELIHOOD
from pglogit.mcmc.rows.scope import symmetric
from pglogit.priors import Gamma, Normal, PriorChoice
from tests.mcmc.harness import Problem, internal_design, probe_of

RNG = np.random.default_rng(0)
N = 300  # more than a block
ROW = np.arange(N)
X, OFFSET, WEIGHT = RNG.normal(size=(N, 2)), RNG.normal(size=N), RNG.uniform(0.1, 2, N)
TRIALS, COUNTS = RNG.integers(1, 9, N), RNG.poisson(1.5, N)
FLAT = Normal(0, 1e9)
FLAT_R = PriorChoice(FLAT, Gamma(1e-50, 1e-50), more={"zero": FLAT, "dispersion": FLAT})
ZERO = Problem(np.c_[X[::-1], X[:, 0] > 1], None, has_intercept=False)
DISPERSION = Problem(np.c_[np.ones(N), 0.5 * X[:, 1] * X[:, 0]], None, has_intercept=False)
LAWS = {"logit": stats.logistic, "probit": stats.norm, "cloglog": stats.gumbel_l}


def case(response, family, **more):
    """With flat priors, and a design for each of the family's parts."""
    choice = replace(FLAT_R, cutpoint_prior=FLAT)
    choice = choice if family.auxiliary_name == "r" else replace(choice, dispersion_prior=None)
    designs = {part.name: ZERO if part.name == "zero" else DISPERSION for part in family.parts[1:]}
    return Problem(X, response, family, choice, weight=WEIGHT, **designs, **more)


def counts(family):
    return case(COUNTS, family)


def law(eta, r):
    mean = np.exp(eta[:, 0])
    return stats.poisson(mean) if r is None else stats.nbinom(r, r / (r + mean))


def linear(eta, r):
    return law(eta, r * np.exp(eta[:, 0]))


def fixed_linear(eta, _):
    return linear(eta, 0.7)


def dispersed(eta, _, law=law):
    return law(eta, np.exp(eta[:, 1]))


def dispersed_linear(eta, _):
    return dispersed(eta, _, linear)


def plain(y, eta, r, law):
    return law(eta, r).logpmf(y)


def inflated(y, eta, r, law=law):
    return np.log((y == 0) * expit(eta[:, -1]) + expit(-eta[:, -1]) * law(eta, r).pmf(y))


def hurdle(y, eta, r, law=law):
    positive = law(eta, r).pmf(y) / law(eta, r).sf(0)
    return np.log(np.where(y == 0, expit(eta[:, -1]), expit(-eta[:, -1]) * positive))


def ordinal(y, eta, cutpoints, link="logit"):
    ends = (np.r_[-np.inf, cutpoints, np.inf] - eta[:, :1]) * np.exp(eta[:, 1:].sum(1))[:, None]
    low, high, law = ends[ROW, y], ends[ROW, y + 1], LAWS[link]
    with np.errstate(all="ignore"):
        above = law.logsf(low) + np.log(-np.expm1(law.logsf(high) - law.logsf(low)))
        return np.where(low > 0, above, np.log(law.cdf(high) - law.cdf(low)))


def binomial(y, eta, _, link):
    law, x = LAWS[link], eta[:, 0]
    return np.log(comb(TRIALS, y)) + y * law.logcdf(x) + (TRIALS - y) * law.logsf(x)


def beta_binomial(y, eta, _, link):
    law, r = LAWS[link], np.exp(eta[:, 1])
    return stats.betabinom.logpmf(y, TRIALS, r * law.cdf(eta[:, 0]), r * law.sf(eta[:, 0]))


CASES = {
    "bernoulli": (
        Problem(X, RNG.integers(0, 2, N), choice=PriorChoice(FLAT)),
        lambda y, eta, _: stats.bernoulli.logpmf(y, expit(eta[:, 0])),
    ),
    "binomial": (
        Problem(
            X, RNG.integers(0, TRIALS + 1), choice=PriorChoice(FLAT), trials=TRIALS, weight=WEIGHT
        ),
        lambda y, eta, _: stats.binom.logpmf(y, TRIALS, expit(eta[:, 0])),
    ),
    "fixed r": (counts(NegBinomial(0.7)), lambda y, eta, _: law(eta, 0.7).logpmf(y)),
    "negative binomial": (counts(NegBinomial()), lambda y, eta, r: law(eta, r).logpmf(y)),
    "poisson": (counts(PoissonLaw()), lambda y, eta, _: law(eta, None).logpmf(y)),
    "categories": (
        Problem(X, RNG.integers(0, 4, N), Multinomial(4), PriorChoice(FLAT), weight=WEIGHT),
        lambda y, eta, _: np.log(softmax(np.c_[np.zeros(N), eta], axis=1)[ROW, y]),
    ),
    "ordinal": (
        Problem(
            X,
            RNG.integers(0, 5, N),
            Ordinal(5),
            PriorChoice(FLAT, cutpoint_prior=FLAT),
            weight=WEIGHT,
        ),
        ordinal,
    ),
    "inflated poisson": (counts(ZeroInflated(PoissonLaw())), inflated),
    "inflated negative binomial": (counts(ZeroInflated(NegBinomial())), inflated),
    "hurdle poisson": (counts(Hurdle(PoissonLaw())), hurdle),
    "hurdle negative binomial": (counts(Hurdle(NegBinomial())), hurdle),
}
SUCCESSES, RATINGS = RNG.integers(0, TRIALS + 1), RNG.integers(0, 4, N)
for link in LAWS:
    for kind, exact in ((Binomial, binomial), (BetaBinomial, beta_binomial)):
        problem = case(SUCCESSES, kind(link), trials=TRIALS)
        CASES[f"{kind.__name__}, {link}"] = problem, partial(exact, link=link)
    for kind in (Ordinal, ScaledOrdinal):
        CASES[f"{kind.__name__}, {link}"] = (
            case(RATINGS, kind(4, link)),
            partial(ordinal, link=link),
        )
for family, own in [
    (NegBinomial(variance="linear"), linear),
    (NegBinomial(0.7, "linear"), fixed_linear),
    (DispersedNegBinomial(), dispersed),
    (DispersedNegBinomial(variance="linear"), dispersed_linear),
]:
    for whole, exact in (
        (family, plain),
        (ZeroInflated(family), inflated),
        (Hurdle(family), hurdle),
    ):
        name = f"{type(whole).__name__}, {own.__name__}"
        CASES[name] = counts(whole), partial(exact, law=own)
# Their curvature is not the observed one, and at best Fisher's information to within a little.
APPROXIMATE = [
    name
    for name, (problem, _) in CASES.items()
    if problem.dispersion or problem.family.options.get("variance") == "linear"
]


class Point:
    """A point of a model, with its η and its auxiliary parameters as users meet them."""

    def __init__(self, problem):
        self.model = replace(problem, has_intercept=False, offset=OFFSET).model()
        self.x = np.linspace(-1, 0.7, self.model.layout.size)
        self.x *= 0.4 if problem.family.link.ratio == "hazard ratio" else 1  # for SciPy's sake
        self.design = internal_design(problem, self.model.layout)
        self.offset = OFFSET[:, None] * [each.design == 0 for each in self.model.layout.predictors]

    def named(self, x):
        family, auxiliary = self.model.family, None
        if family.auxiliary_name:
            auxiliary = family.named_auxiliary(x[self.model.layout.n_effects :], np.zeros(()))
        return self.design @ x + self.offset, auxiliary


def differences(function, x, step=2e-4):
    return np.array([function(x + d) - function(x - d) for d in step * np.eye(x.size)]) / (2 * step)


@pytest.mark.parametrize("name", CASES)
def test_sums_over_rows_are_the_log_likelihood_and_its_derivatives(name):
    (problem, log_density), point = CASES[name], Point(CASES[name][0])
    probe, x, n = probe_of(point.model), point.x, point.model.layout.n_effects

    def exact(x):
        jacobian = x[n:].sum() * problem.family.has_cutpoints
        return problem.chunk.weights @ log_density(problem.response, *point.named(x)) + jacobian

    found = probe.log_posterior(x) - probe.log_posterior(0 * x)
    assert found == pytest.approx(exact(x) - exact(0 * x), rel=1e-10)
    scope = point.model.quadratics[0].scope
    gradient = probe.differentiate(GRADIENT, scope, x[None]).gradient
    np.testing.assert_allclose(gradient, differences(exact, x), atol=1e-3)
    if not (problem.zero or name in APPROXIMATE):
        hessian = differences(lambda x: differences(exact, x), x)[:n, :n]
        curvature = symmetric(probe.ask(CURVATURE, scope, x[None]).sums.border)
        np.testing.assert_allclose(curvature, -hessian, atol=1e-3)


@pytest.mark.parametrize(
    "name", [name for name in CASES if CASES[name][0].zero and name not in APPROXIMATE]
)
def test_the_curvature_with_excess_zeros_is_fishers_information(name):
    (problem, log_density), point = CASES[name], Point(CASES[name][0])
    x, y = 0.5 * point.x, np.arange(400)
    eta, r = point.named(x)
    with np.errstate(divide="ignore", invalid="ignore"):
        densities = [
            log_density(y[:, None], eta + d, r) for d in 1e-5 * np.r_[np.eye(2), -np.eye(2)]
        ]
        scores = np.nan_to_num((np.array(densities[:2]) - densities[2:]) / 2e-5, posinf=0, neginf=0)
    chances = np.exp(np.mean(densities, axis=0))
    information = np.einsum("yr,kyr,jyr->rkj", chances, scores, scores)
    if problem.family.is_separable:  # which is conditional on the zeros
        information[:, 0, 0] = (
            (COUNTS > 0) * (chances * scores[0] ** 2).sum(axis=0) / expit(-eta[:, 1])
        )
    design = point.design[..., : point.model.layout.n_effects]
    expected = np.einsum("r,rkx,rkj,rjz->xz", WEIGHT, design, information, design)
    query = probe_of(point.model).ask(CURVATURE, point.model.quadratics[0].scope, x[None])
    np.testing.assert_allclose(symmetric(query.sums.border), expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name", APPROXIMATE)
def test_the_curvature_with_a_varying_shape_is_near_fishers_information(name):
    """In every direction. It may depend on the responses, so those are drawn from the model."""
    (problem, log_density), point = CASES[name], Point(CASES[name][0])
    family, x, n = point.model.family, 0.5 * point.x, point.model.layout.n_effects
    eta, named = point.named(x)
    steps, information = 1e-5 * np.eye(eta.shape[1]), 0.0
    for y in range(family.n_categories or (9 if problem.trials is not None else 150)):
        with np.errstate(all="ignore"):
            up, down = (
                np.array([log_density(y + 0 * ROW, eta + side * d, named) for d in steps])
                for side in (1, -1)
            )
            scores = np.nan_to_num((up - down) / 2e-5, posinf=0, neginf=0)
        information += np.einsum("r,kr,jr->rkj", np.exp(up[0]), scores, scores)
    responses = family.draw(
        np.random.default_rng(0),
        eta[None],
        problem.chunk.trials,
        None if named is None else np.array([named]),
    )
    if isinstance(family, Hurdle):  # whose information is conditional on the zeros
        information[:, :-1, :-1] *= ((responses[0] > 0) / expit(-eta[:, -1]))[:, None, None]
    point = Point(replace(problem, response=responses[0]))
    assert point.model.family.reference == family.reference
    design = point.design[..., :n]
    expected = np.einsum("r,rkx,rkj,rjz->xz", WEIGHT, design, information, design)
    query = probe_of(point.model).ask(CURVATURE, point.model.quadratics[0].scope, x[None])
    ratios = linalg.eigvalsh(symmetric(query.sums.border), expected)
    assert 0.7 < ratios.min() < ratios.max() < 1.4


@pytest.mark.parametrize("name", CASES)
def test_the_numpy_methods_describe_the_same_law(name):
    (problem, log_density), point = CASES[name], Point(CASES[name][0])
    family, trials, (eta, named) = problem.family, problem.chunk.trials, point.named(0.5 * point.x)
    one, many = (None if named is None else np.array([named] * count) for count in (1, 400))
    found = family.log_density(problem.chunk.response, eta[None], trials, one)
    np.testing.assert_allclose(found[0], log_density(problem.response, eta, named), rtol=1e-10)
    draws = family.draw(
        np.random.default_rng(1), np.broadcast_to(eta, (400, *eta.shape)), trials, many
    )
    mean = family.mean(eta[None], one)[0]
    mean = (
        mean @ np.arange(mean.shape[1])
        if mean.ndim == 2
        else mean * (1 if trials is None else trials)
    )
    chances = [(draws == y, np.exp(log_density(0 * ROW + y, eta, named))) for y in (0, 1)]
    for observed, expected in [(draws, mean), *chances]:
        assert abs((observed - expected).mean()) < 4.5 * stats.sem(observed - expected, axis=None)


@pytest.mark.parametrize("y", [0, 1, 2.5, 40, 10**6])
@pytest.mark.parametrize("log_r", [-30, -4, 0, 2, 9, 30])
def test_the_likelihood_in_r_holds_from_tiny_r_to_the_poisson_limit(y, log_r):
    model, eta = Problem(np.ones((1, 1)), [y], NegBinomial(), FLAT_R).model(), np.log(y + 1.5)
    with mpmath.workdps(60):
        r, mean = mpmath.exp(log_r), mpmath.exp(eta)
        exact = mpmath.loggamma(y + r) - mpmath.loggamma(r)
        exact += r * mpmath.log(r / (r + mean)) + y * mpmath.log(mean / (r + mean))
    found = probe_of(model).log_posterior(np.array([eta, log_r]))
    assert found == pytest.approx(float(exact), rel=1e-12, abs=1e-11)


@pytest.mark.parametrize("eta", [-2000, -40, -8, -5, 0])
def test_a_cut_off_count_keeps_its_digits_where_its_mean_vanishes(eta):
    ones = np.ones((1, 1))
    model = Problem(ones, [1], Hurdle(PoissonLaw()), zero=Problem(ones, None)).model()
    found = probe_of(model).ask(LOG_LIKELIHOOD, None, np.array([[eta, 0.0]])).values[0]
    exact = mpmath.log(mpmath.exp(eta) / mpmath.expm1(mpmath.exp(eta)) / 2)
    assert found == pytest.approx(float(exact), abs=1e-11)


@pytest.mark.parametrize("r", [0, -1, np.nan, np.inf, True, "2"])
def test_a_bad_dispersion_is_refused(r):
    with pytest.raises(ValueError, match="r must be a positive number"):
        NegBinomial(r)


def test_extreme_predictors_give_finite_densities():
    eta = np.array([[[-800.0], [800.0]]])
    found = Binomial().log_density(np.array([1.0, 1.0]), eta, None, None)
    np.testing.assert_allclose(found, [[-800, 0]])
