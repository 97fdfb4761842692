"""Links, the linear variance and dispersion formulas, as users meet them."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from statsmodels.miscmodels.ordinal_model import OrderedModel

from pglogit import (
    BinomialLogit,
    Gamma,
    Normal,
    OrdinalLogit,
    StudentT,
    load,
    pg_logit,
    pg_negbin,
    pg_ordinal,
)
from tests.results.families import COMPLETE, MODELS, shared
from tests.results.hearing import SMALL, fitted, heard, said

DISPERSED = ["beta-binomial", "dispersed", "scaled"]


@cache
def data(n=1500):
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=(2, n))
    mean, chance = np.exp(1 + 0.5 * x), 1 / (1 + np.exp(-0.5 * x))
    columns = {
        "y": (0.6 * x + rng.normal(size=n) > 0.5).astype(int),
        "grade": np.digitize(0.6 * x + rng.normal(size=n), [-1, 0, 1]),
        "count": rng.negative_binomial(0.5 * mean, 1 / 3),
        "plain": rng.binomial(20, chance),
        "spread": rng.binomial(20, rng.beta(5 * chance, 5 * (1 - chance))),
    }
    return pd.DataFrame({"x": x, "z": z, "f": rng.choice(["a", "b", "c"], n), **columns})


def agrees(fit, estimates, errors):
    """With so many rows the posterior is the likelihood's normal."""
    table = fit.summary()[: len(estimates)]
    assert_allclose((table["mean"] - estimates) / errors, 0, atol=0.3)
    assert_allclose(table["sd"], errors, rtol=0.15)


@pytest.mark.parametrize("link", ["Probit", "CLogLog"])
def test_a_binomial_agrees_with_statsmodels(link):
    family = sm.families.Binomial(getattr(sm.families.links, link)())
    theirs = sm.GLM(data().y, sm.add_constant(data().x), family).fit()
    fit = fitted(pg_logit, "y ~ x", data(), link=link.lower())
    agrees(fit, theirs.params.values, theirs.bse.values)
    assert_allclose(fit.predict_proba(data())[:, 1], theirs.predict(), atol=0.01)


def test_an_ordinal_probit_agrees_with_statsmodels():
    theirs = OrderedModel(data().grade, data()[["x"]], distr="probit").fit(method="bfgs", disp=0)
    fit = fitted(pg_ordinal, "grade ~ x", data(), link="probit")
    agrees(fit, theirs.params.values[:2], theirs.bse.values[:2])
    assert_allclose(fit.predict_proba(data()), theirs.predict(), atol=0.01)


def test_a_linear_variance_agrees_with_statsmodels():
    model = sm.NegativeBinomial(data()["count"], sm.add_constant(data().x), loglike_method="nb1")
    theirs, fit = model.fit(disp=0), fitted(pg_negbin, "count ~ x", data(), variance="linear")
    agrees(fit, theirs.params.values[:2], theirs.bse.values[:2])
    assert fit.summary().loc["r", "mean"] == pytest.approx(1 / theirs.params["alpha"], rel=0.02)
    assert "variance mean + mean/r" in str(fit)


def test_overdispersed_successes_are_sent_to_the_beta_binomial_which_finds_r():
    assert 'dispersion="~ 1"' in said(pg_logit, "spread ~ x", data(), trials=20)
    assert not said(pg_logit, "plain ~ x", data(), trials=20)
    fit, text = heard(pg_logit, "spread ~ x", data(), trials=20, dispersion="~ 1", **SMALL)
    log_r = fit.summary().loc["dispersion: Intercept"]
    assert abs(log_r["mean"] - np.log(5)) < 3 * log_r["sd"] < 0.2
    assert not text
    assert str(fit).startswith("Beta-binomial logistic regression")


@pytest.mark.parametrize("link", ["probit", "cloglog"])
@pytest.mark.parametrize(("function", "response"), [(pg_logit, "y"), (pg_ordinal, "grade")])
def test_nothing_speaks_of_odds(function, response, link):
    fit = fitted(function, f"{response} ~ x + (1 | f)", data(60), link=link)
    _, warned = heard(fit.summary, exponentiate=True)
    labels = [
        plot(exponentiate=exponentiate, ax=Figure().subplots()).get_xlabel()
        for plot in (fit.plot_coefficients, fit.plot_groups)
        for exponentiate in (False, True)
    ]
    assert not any(w in text for w in ("odds", "logistic") for text in (str(fit), warned, *labels))
    assert ("not a ratio" in warned) == (link == "probit")
    assert all(("probit" if link == "probit" else "hazard ratio") in each for each in labels)


def test_default_priors_are_narrower_under_the_probit():
    formula = "y ~ x + s(z, k=4) + (1 | f)"
    logit, probit = (
        fitted(pg_logit, formula, data(60), link=k).prior_ for k in ("logit", "probit")
    )
    for name, prior in logit.items():
        width = "sd" if hasattr(prior, "sd") else "scale"
        assert getattr(probit[name], width) == pytest.approx(getattr(prior, width) / 1.6)


@pytest.mark.parametrize("link", ["probit", "cloglog"])
@pytest.mark.parametrize("outcome", [0, 1])
@pytest.mark.parametrize("n_rows", [1, 15])
def test_separation_is_found_under_each_link(link, outcome, n_rows):
    rows = data(200).assign(odd=np.arange(200) < n_rows)
    rows.loc[rows.odd, "y"] = outcome
    assert "Separation along odd" in said(pg_logit, "y ~ x + odd", rows, link=link)


@pytest.mark.parametrize("formula", ["~ f", "~ 0 + f", "~ 1 + f"])
def test_an_ordinals_dispersion_has_no_intercept_and_keeps_baselines(formula):
    fit = fitted(pg_ordinal, "grade ~ x", data(200), dispersion=formula)
    assert list(fit.idata_.posterior.coef_dispersion) == ["f[T.b]", "f[T.c]"]
    assert (fit.predict(data(200).assign(f="a"), part="dispersion") == 1).all()


def test_it_may_hold_group_terms_alone_beside_a_heavy_tailed_prior():
    fit = fitted(pg_ordinal, "grade ~ x", data(200), dispersion="~ (1 | f)", prior=StudentT())
    assert "sd_dispersion_f" in fit.idata_.posterior
    assert "beta_dispersion" not in fit.idata_.posterior


def test_it_says_when_its_scale_is_set_far_from_the_data():
    rows = data(200).assign(age=lambda d: 40 + 5 * d.z)
    assert "write center(age)." in said(pg_ordinal, "grade ~ x", rows, dispersion="~ age")
    assert not said(pg_ordinal, "grade ~ x", rows, dispersion="~ center(age)")


@pytest.mark.parametrize("name", DISPERSED)
def test_the_dispersion_is_predicted_as_one_number_a_row(name):
    fit, rows, part = shared(name), COMPLETE[:7], {"part": "dispersion"}
    delta = fit.predict_draws(rows, kind="link", **part)
    assert delta.shape == (300, 7)
    assert_allclose(fit.predict_draws(rows, **part), np.exp(delta))
    assert_allclose(fit.predict(rows, **part), np.exp(delta).mean(axis=0))
    assert_allclose(fit.predict_interval(rows, **part).upper, np.quantile(np.exp(delta), 0.975, 0))
    average = fit.average_predictions(rows, weights=np.ones(7), **part)
    assert_allclose(average["mean"], [np.exp(delta).mean()])
    with pytest.raises(ValueError, match="no response to draw"):
        fit.predict_draws(rows, kind="response", **part)
    if "z" in MODELS[name][2]["dispersion"]:
        slope = fit.idata_.posterior.beta_dispersion.sel(coef_dispersion="z")
        ratio = fit.marginal_effects(comparison="ratio", **part)
        assert_allclose(ratio["mean"], [np.exp(slope).mean()], rtol=1e-6)
        assert "less spread" in fit.plot_effect("z", ax=Figure().subplots(), **part).get_ylabel()


@pytest.mark.parametrize("name", DISPERSED)
def test_a_fit_is_saved_pickled_and_cloned(name, tmp_path):
    fit, new = shared(name), COMPLETE[:9].assign(site="new")
    fit.save(tmp_path / "fit.nc")
    assert "r" not in fit.idata_.posterior
    for again in (load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert clone(again).get_params() == fit.get_params()
        assert str(again) == str(fit)
        assert_array_equal(again.predict_draws(new), fit.predict_draws(new))


def test_a_hurdles_mean_in_a_new_level_averages_over_its_dispersion():
    family, rng = shared("dispersed")._fit.family, np.random.default_rng(0)
    eta, variance = np.array([[[0.2, -0.5, 0.3]]]), np.array([[[0.3, 1.5, 0.5]]])
    means = family.mean(eta + np.sqrt(variance) * rng.normal(size=(200_000, 1, 3)))
    found = family.mean_over_normals(eta, variance, None)
    assert abs(found - means.mean()) < 4 * means.std() / np.sqrt(means.size)


def test_arrays_take_a_link_and_a_dispersion():
    x, rows = data(200)[["x", "z"]].to_numpy(), data(200)
    model = OrdinalLogit(link="probit", dispersion="~ x1", **SMALL)
    by_formula = fitted(pg_ordinal, "grade ~ x + z", rows, link="probit", dispersion="~ z")
    fit = heard(clone(model).fit, x, rows.grade)[0]
    assert_allclose(fit.predict_proba(x), by_formula.predict_proba(rows), atol=1e-8)
    assert BinomialLogit(link="cloglog").get_params()["link"] == "cloglog"


def test_single_trials_leave_r_to_the_prior():
    assert "more than one trial" in said(pg_logit, "y ~ x", data(60), trials=1, dispersion="~ 1")


@pytest.mark.parametrize(
    ("function", "response", "options", "message"),
    [
        (pg_logit, "y", {"link": "cauchit"}, "link must be one of 'logit', 'probit', 'cloglog'"),
        (pg_ordinal, "grade", {"link": None}, "link must be one of"),
        (pg_negbin, "count", {"variance": "nbinom1"}, "'quadratic' or 'linear'; got 'nbinom1'"),
        (pg_logit, "y", {"dispersion": "~ 1"}, "needs successes out of several trials"),
        (pg_ordinal, "grade", {"dispersion": "~ 1"}, "cutpoints stand for its intercept"),
        (pg_negbin, "count", {"dispersion": "~ 1", "r": 2}, "either r= or dispersion="),
        (pg_negbin, "count", {"dispersion": 2.0}, "dispersion is a formula"),
        (pg_negbin, "count", {"dispersion": "y ~ x"}, "no left side"),
        (pg_negbin, "count", {"dispersion": "~ 1", "dispersion_prior": Gamma(2, 1)}, "Normal"),
        (pg_negbin, "count", {"dispersion_prior": Normal()}, "dispersion_prior must be .*Gamma"),
        (pg_ordinal, "grade", {"dispersion_prior": Normal()}, "given, but not dispersion="),
    ],
)
def test_bad_options_are_named(function, response, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(f"{response} ~ x", data(60), **options)
