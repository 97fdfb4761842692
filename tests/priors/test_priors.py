"""What a prior means, as the sweep reads it and as a user writes it."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pglogit
from pglogit import Gamma, HalfNormal, HalfStudentT, Horseshoe, Laplace, MultivariateNormal, Normal
from pglogit.mcmc import draw_prior
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD
from pglogit.priors import PriorChoice, StudentT
from pglogit.priors.distributions.lkj import LKJ, correlation_root, sds_and_correlations
from pglogit.priors.distributions.positive import HalfStudentTOnInverseRoot, scalar_log_density
from pglogit.storing.priors import priors_from_json, priors_to_json
from tests.mcmc.harness import Problem, probe_of

RNG = np.random.default_rng(0)
PROBLEM = Problem(np.c_[np.ones(30), RNG.normal(5, 2, (30, 2))], RNG.integers(0, 2, 30))
COV = np.array([[2.0, 0.5, -0.3], [0.5, 1.0, 0.2], [-0.3, 0.2, 0.7]])


def model_with(prior):
    return replace(PROBLEM, choice=PriorChoice(prior)).model()


def default_density(beta):
    x = PROBLEM.matrix
    slopes = stats.norm(0, 2.5 / x[:, 1:].std(axis=0)).logpdf(beta[1:]).sum()
    return slopes + stats.norm(0, 5).logpdf(x.mean(axis=0) @ beta)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (None, default_density),
        (Normal(1, 3), lambda beta: stats.norm(1, 3).logpdf(beta).sum()),
        (MultivariateNormal([1, 0, -1], COV), stats.multivariate_normal([1, 0, -1], COV).logpdf),
        (
            {"x2": Normal(2, 0.5), "*": MultivariateNormal(1, COV[:2, :2])},
            lambda b: (
                stats.norm(2, 0.5).logpdf(b[2])
                + stats.multivariate_normal([1, 1], COV[:2, :2]).logpdf(b[:2])
            ),
        ),
    ],
)
def test_the_sweep_sees_the_prior_on_the_columns_as_given(prior, density):
    model = model_with(prior)
    probe, gaps = probe_of(model), []
    for beta in np.random.default_rng(1).normal(size=(6, 3)):
        x = np.r_[beta[0] + model.layout.designs[0].centre @ beta, beta[1:]]
        likelihood = probe.ask(LOG_LIKELIHOOD, None, x[None]).values[0]
        gaps.append(probe.log_posterior(x) - likelihood - density(beta))
    assert np.ptp(gaps) < 1e-10


@pytest.mark.parametrize(
    ("prior", "law", "power"),
    [
        (Gamma(2, 0.1), stats.gamma(2, scale=10), 1),
        (HalfNormal(1.5), stats.norm(0, 1.5), 1),
        (HalfStudentT(4, 2), stats.t(4, 0, 2), 1),
        (HalfStudentTOnInverseRoot(), stats.t(3), -0.5),
    ],
)
def test_positive_priors_match_scipy(prior, law, power):
    logs = np.linspace(-4, 3, 9)
    found = [scalar_log_density(x, prior.log_density()) for x in logs]
    assert np.ptp(found - law.logpdf(np.exp(power * logs)) - power * logs) < 1e-10
    draws = prior.draw(np.random.default_rng(2), (20_000,)) ** power
    assert stats.kstest(draws, lambda x: law.cdf(x) - law.cdf(-x)).pvalue > 1e-4


def test_every_lkj_correlation_has_its_beta_marginal():
    blocks = 0, 0, 0, 0
    partials = LKJ().draw_partials(np.random.default_rng(3), blocks, 20_000)
    _, draws = sds_and_correlations(blocks, correlation_root(blocks, partials))
    assert stats.kstest(draws, stats.beta(3, 3, -1, 2).cdf).pvalue.min() > 1e-4
    assert stats.kstest(draws, stats.beta(2, 2, -1, 2).cdf).pvalue.max() < 1e-4


def test_shrinkage_leaves_the_intercept_out_and_sets_its_global_scale():
    assert model_with(Laplace()).priors["x0"] == model_with(None).priors["x0"]
    priors = model_with(Horseshoe(expected_nonzero=0.5)).priors
    assert priors["x0"] == model_with(None).priors["x0"]
    assert priors["x1"].global_scale == pytest.approx(0.5 / 1.5 * 2 / np.sqrt(30))


def test_priors_survive_as_json():
    priors = model_with({"x1": StudentT(4, 1, 2), "x2": Horseshoe(global_scale=1)}).priors
    assert dict(priors_from_json(json.loads(json.dumps(priors_to_json(priors))))) == dict(priors)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Normal(0, 0), "sd must be a positive"),
        (lambda: Normal(np.nan, 1), "mean must be a finite"),
        (lambda: Gamma(1, "fast"), "rate must be a positive"),
        (lambda: MultivariateNormal(0, [[1, 2], [2, 1]]), "positive definite"),
        (lambda: MultivariateNormal(0, [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: Horseshoe(expected_nonzero=1, global_scale=1), "not both"),
        (lambda: model_with(Horseshoe(expected_nonzero=2)), "below the 2 slopes"),
        (lambda: model_with(Normal([0, 0], 1)), "2 values for 3 coefficients"),
        (lambda: model_with({"x11": Normal()}), r"'x11'.*nearest: \['x1'"),
        (lambda: model_with(Gamma(1, 1)), "prior must be pglogit's Normal"),
        (lambda: model_with(stats.norm()), "prior must be pglogit's Normal"),
    ],
)
def test_a_bad_prior_is_refused_by_name(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "terms", ["x", "x * z", "x * C(g)", "x + I(x**2)", "0 + C(g) + x", "C(g) / x", "x * z * C(g)"]
)
def test_the_default_ignores_a_covariates_origin_and_unit(terms):
    rng = np.random.default_rng(4)
    frame = pd.DataFrame(
        {"x": rng.normal(size=80), "z": rng.normal(size=80), "g": np.arange(80) % 3}
    )
    frame["y"] = rng.poisson(2, 80)

    def prior_of_eta(frame, prior=None):
        fit = pglogit.pg_negbin(f"y ~ {terms}", frame, prior=prior, draws=4, random_state=0)._fit
        rng, outline = np.random.default_rng(5), fit.design.outline
        beta = draw_prior(fit.priors, outline, PROBLEM.family, rng, 50).beta[0, :, 0]
        return next(iter(fit.rows.chunks())).matrix @ beta.T

    moved = frame.assign(x=2015 + 3 * frame.x, z=frame.z / 1000 + 0.01)
    np.testing.assert_allclose(prior_of_eta(moved), prior_of_eta(frame), atol=1e-3)
    assert not np.allclose(prior_of_eta(moved, Normal()), prior_of_eta(frame, Normal()), atol=1)


def test_an_interaction_with_calendar_years_is_found():
    rng = np.random.default_rng(6)
    frame = pd.DataFrame({"year": rng.integers(2010, 2021, 2000), "g": np.arange(2000) % 2})
    frame["y"] = rng.logistic(size=2000) < 0.6 * (frame.year - 2015) * (frame.g - 0.5)
    row = pglogit.pg_logit("y ~ year * g", frame, random_state=0).summary().loc["year:g"]
    assert abs(row["mean"] - 0.6) < 4 * row["sd"] < 0.2


def test_a_saturated_table_keeps_its_interaction():
    table = pd.DataFrame(
        {"year": [2000, 2000, 2010, 2010], "g": list("abab"), "s": [20, 20, 20, 80]}
    )
    fit = pglogit.pg_logit("s ~ year * g", table, trials=100, random_state=0)
    np.testing.assert_allclose(fit.predict_proba(table)[:, 1], table.s / 100, atol=0.01)
