"""Structured effects through the public API: posteriors, predictions and saved fits."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pglogit
from pglogit import AR1, BYM2, HalfNormal, KnownCovariance, Normal, pg_poisson
from tests.mcmc.harness import LIMIT, mean_and_error
from tests.mcmc.test_structures import spatial_covariance
from tests.results.fits import short_chains, simulated
from tests.structures.checks import (
    assert_rows_are_predicted_as_in_any_batch,
    assert_saved_and_pickled_whole,
)

SITES = [f"s{i}" for i in range(14)]  # the data has the first 12
PAIRS = np.array([(i, i + 1) for i in range(13) if i not in (3, 4)])
LINE = BYM2([(SITES[a], SITES[b]) for a, b in [*PAIRS, (4, 4)]])
KIN = KnownCovariance(pd.DataFrame(0.5 + 0.5 * np.eye(14), SITES, SITES))
YEARS = np.array([2001, 2002, 2003, 2007, 2008, 2009, 2010, 2012])
DATA = simulated().assign(year=np.resize(YEARS, 300))
DATA["events"] = np.random.default_rng(0).poisson(1 + DATA["site"].str[1:].astype(int) / 3)
# In visits, sites differ only in their share of zeros, as in the hurdle model below.
IS_ACTIVE = np.random.default_rng(1).random(300) < 0.4 + DATA["site"].str[1:].astype(int) / 20
DATA["visits"] = IS_ACTIVE * np.random.default_rng(0).poisson(3, 300)
NEW = DATA[:4].assign(year=[2003, 2005, 2014, 1999], site=["s1", "s12", "s13", "s4"])
BOTH = {"site": LINE, "year": AR1()}
MODELS = {
    "logit": ("pg_logit", "y ~ x + (1 | site) + (1 | year) + (1 | f)", {}),
    "slopes": ("pg_negbin", "count ~ x + (x | site) + (x | year)", {}),
    "categories": ("pg_multinomial", "pick ~ x + (1 | site) + (1 | year)", {}),
    "ordinal": (
        "pg_ordinal",
        "n ~ x + (1 | site) + (1 | year)",
        {"group_structure": {"site": KIN, "year": AR1()}},
    ),
    "zeros": ("pg_poisson", "visits ~ x + (1 | year)", {"hurdle": "~ (1 | site) + (1 | year)"}),
}


@cache
def fitted(name):
    function, formula, options = MODELS[name]
    options = {"group_structure": BOTH, "draws": 150, "chains": 2, "random_state": 1, **options}
    with short_chains():
        return getattr(pglogit, function)(formula, DATA, warmup=100, **options)


@pytest.mark.parametrize("name", MODELS)
def test_rho_is_reported(name):
    fit = fitted(name)
    rhos = {"zeros": {"rho_year", "rho_zero_site", "rho_zero_year"}, "ordinal": {"rho_year"}}
    rhos = rhos.get(name, {"rho_site", "rho_year"})
    prior = fit.sample_prior_predictive(draws=20)["prior"]
    for names in (fit.idata_.posterior.data_vars, prior.data_vars, fit.prior_, fit.summary().index):
        assert {each.partition("[")[0] for each in names if each.startswith("rho")} == rhos
    assert repr(fit.prior_["rho_year"]) == "Uniform(lower=-1, upper=1)"
    assert "year (8 levels, AR1)" in str(fit)
    dims = ("chain", "draw", "category")[: 3 if name == "categories" else 2]
    assert fit.idata_.posterior["rho_year"].dims == dims


@pytest.mark.parametrize("name", MODELS)
def test_a_row_is_predicted_as_in_any_batch(name):
    assert_rows_are_predicted_as_in_any_batch(fitted(name), NEW, atol=1e-12)


@pytest.mark.parametrize("name", MODELS)
def test_saved_and_pickled_fits_are_whole(name, tmp_path):
    assert_saved_and_pickled_whole(fitted(name), NEW, tmp_path)


def test_other_times_follow_the_autoregression():
    """Each draw's effects at other times, less their conditional law, are standard normal."""
    fit, asked = fitted("slopes"), np.array([1998, 2000, 2004, 2005, 2006, 2011, 2013, 2014, 2019])
    rows = pd.DataFrame({"year": np.tile(np.r_[YEARS, asked], 2), "site": "s0"})
    rows["x"] = np.repeat([0.0, 2.0], len(rows) // 2)
    draws = fit.idata_.posterior.stack(all=["chain", "draw"]).transpose("all", ...)
    eta = np.asarray(fit.predict_draws(rows, kind="link")).reshape(300, 2, -1)
    effects = np.stack([eta[:, 0], (eta[:, 1] - eta[:, 0]) / 2], axis=-1)
    effects -= (draws["beta"].values + draws["u_site"].sel(site_level="s0").values)[:, None]
    np.testing.assert_allclose(effects[:, :8], draws["u_year"], atol=1e-10)

    def p_value(rhos):
        noise, times = [], np.r_[YEARS, asked]
        scales = zip(effects, rhos, draws["sd_year"].values, draws["corr_year"].values, strict=True)
        for own, rho, sd, (corr,) in scales:
            of_terms = np.linalg.cholesky(np.outer(sd, sd) * [[1, corr], [corr, 1]])
            of_times = np.linalg.cholesky(rho ** np.abs(times - times[:, None]))
            noise.append(np.linalg.solve(of_times, np.linalg.solve(of_terms, own.T).T)[8:])
        return stats.kstest(np.ravel(noise), "norm").pvalue

    assert p_value(draws["rho_year"].values) > 1e-4 > p_value(-draws["rho_year"].values)


def test_a_future_count_is_averaged_over_its_own_spread():
    fit, rows = fitted("zeros"), NEW[:2].assign(year=[2013, 2020], x=0.0)
    draws = fit.idata_.posterior.isel(year_term=0).sel(year_level=2012, coef="Intercept")
    r = draws["rho_year"].values[..., None] ** np.array([1, 8])
    beta, last, sd = (draws[name].values[..., None] for name in ("beta", "u_year", "sd_year"))
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    rate = np.exp((beta + r * last)[..., None] + (sd * np.sqrt(1 - r * r))[..., None] * nodes)
    means = rate / -np.expm1(-rate) @ weights / weights.sum()
    np.testing.assert_allclose(fit.predict(rows, part="count"), np.median(means, axis=(0, 1)))


@pytest.mark.parametrize("kind", ["AR1", "BYM2", "KnownCovariance"])
def test_the_posterior_is_that_of_importance_sampling(kind):
    """From the prior, written as a dense matrix. The map's second level has no data."""
    rng, count, times = np.random.default_rng(0), 200_000, np.array([0, 1, 2, 4, 5])
    data = pd.DataFrame({"g": [5, 0, 2, 4], "y": [0, 7, 4, 1]})
    sd, pairs = np.abs(rng.normal(size=(count, 1))), np.array([(0, 1), (1, 2), (2, 3), (3, 4)])
    if kind == "AR1":
        structure, rho = AR1(), rng.uniform(-1, 1, (count, 1, 1))
        covariance = rho ** np.abs(times - times[:, None])
    elif kind == "BYM2":
        structure, rho = BYM2(times[pairs]), rng.beta(0.5, 0.5, (count, 1, 1))
        covariance = (1 - rho) * np.eye(5) + rho * spatial_covariance(5, pairs)
    else:
        rho, covariance = np.zeros((count, 0)), spatial_covariance(5, pairs)  # which is singular
        structure = KnownCovariance(pd.DataFrame(covariance, times, times))
    root = np.linalg.cholesky(covariance + 1e-12 * np.eye(5))
    eta = rng.normal(0.7, 0.5, (count, 1)) + sd * (root @ rng.normal(size=(count, 5, 1)))[..., 0]
    weights = stats.poisson.pmf(data["y"], np.exp(eta[:, [4, 0, 2, 3]])).prod(axis=1)[:, None]
    values = np.hstack([eta, eta**2, sd, rho.reshape(count, -1)])
    expected = (weights * values).sum(axis=0) / weights.sum()
    expected_error = np.linalg.norm(weights * (values - expected), axis=0) / weights.sum()

    def worst_error(structures):
        priors = {"prior": Normal(0.7, 0.5), "group_prior": HalfNormal(1), "random_state": 1}
        fit = pg_poisson("y ~ (1 | g)", data, group_structure=structures, draws=2000, **priors)
        eta = np.asarray(fit.predict_draws({"g": times}, kind="link")).reshape(8000, -1)
        scales = (fit.idata_.posterior.get(name, []) for name in ("sd_g", "rho_g"))
        mean, error = mean_and_error(
            np.hstack([eta, eta**2, *(np.reshape(np.array(s), (8000, -1)) for s in scales)])
        )
        n = mean.size
        return np.abs((mean - expected[:n]) / np.hypot(error, expected_error[:n])).max()

    assert worst_error({"g": structure}) < LIMIT < worst_error(None)


def test_the_default_prior_follows_the_unit_of_a_matrix():
    def fit_with(unit):
        matrix = pd.DataFrame(unit * (0.5 + 0.5 * np.eye(14)), SITES, SITES)
        structures = {"site": KnownCovariance(matrix)}
        return pg_poisson("events ~ (1 | site)", DATA, group_structure=structures, random_state=1)

    small, large = (fit_with(unit).summary().loc["sd_site[Intercept]"] for unit in (1e-6, 1e6))
    error = np.hypot(small["mcse"], 1e6 * large["mcse"])
    assert abs(small["mean"] - 1e6 * large["mean"]) < LIMIT * error < 0.2 * small["mean"]


def test_a_trending_series_mixes():
    """There rho is near 1, and the data say little of sd but much of one step's noise."""
    years = np.arange(150)
    data = pd.DataFrame({"t": years, "y": np.random.default_rng(0).poisson(100 * 1.012**years)})
    fit = pg_poisson("y ~ (1 | t)", data, group_structure={"t": AR1()}, random_state=1)
    assert fit.summary().loc["rho_t", "mean"] > 0.99
    assert fit.summary()["ess_bulk"].min() > 1000


def test_a_series_is_plotted_as_a_curve():
    fit = fitted("logit")
    x, y = fit.plot_effect("year").lines[0].get_data()
    expected = [fit.predict_proba(DATA.assign(year=year))[:, 1].mean() for year in YEARS]
    np.testing.assert_array_equal(x[~np.isnan(y)], YEARS)
    np.testing.assert_allclose(y[~np.isnan(y)], expected)
