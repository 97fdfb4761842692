"""Poisson, zero-inflated and hurdle models, from frame to result."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from scipy.special import expit
from sklearn.base import clone
from statsmodels.discrete.count_model import ZeroInflatedNegativeBinomialP, ZeroInflatedPoisson

from pglogit import HalfNormal, Normal, Poisson, load, pg_logit, pg_negbin, pg_poisson
from tests.models.agreement import BOUND, distance, draws_of
from tests.results.fits import simulated, stacked

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
QUICK = {"draws": 30, "chains": 2, "warmup": 50, "random_state": 0}
EVERY_KIND = pytest.mark.parametrize(
    ("model", "option"),
    [
        (model, option)
        for model in (pg_poisson, pg_negbin)
        for option in ("zero_inflation", "hurdle")
    ],
)


def with_counts(data):
    rng, sites = np.random.default_rng(2), pd.factorize(data.site)[0]
    plain = rng.poisson(data.t * np.exp(1 + 0.4 * data.x))
    is_kept = rng.random(len(data)) > expit(data.z - 2.5 + rng.normal(size=12)[sites])
    return data.assign(plain=plain, seen=plain * is_kept)


DATA = with_counts(simulated())


@cache
def fitted(model, option):
    zeros = {option: "~ x + z + offset(t) + (1 | site)", "group_prior": HalfNormal(1)}
    return model("seen ~ x + (1 | site) + offset(log(t))", DATA, **zeros, **QUICK)


def predictors(fit, data):
    """η and ζ as (draw, row), without their group effects."""
    ones, t = np.ones(len(data)), data.t.to_numpy()
    eta = stacked(fit, "beta") @ np.array([ones, data.x]) + np.log(t)
    return eta, stacked(fit, "beta_zero") @ np.array([ones, data.x, data.z]) + t


def count_law(fit, eta):
    if isinstance(fit, Poisson):
        return stats.poisson(np.exp(eta))
    r = stacked(fit, "r")[:, None]
    return stats.nbinom(r, r / (r + np.exp(eta)))


def count_mean(fit, eta):
    law = count_law(fit, eta)
    return law.mean() / law.sf(0) if fit.hurdle else law.mean()


def by_hand(fit, data):
    """η, ζ, and the mean of each part and of the whole."""
    eta, zeta = predictors(fit, data)
    for linear, name in ((eta, "site"), (zeta, "zero_site")):
        u = fit.idata_.posterior[f"u_{name}"].sel({f"{name}_level": list(data.site)})
        linear += u.values.reshape(linear.shape)
    count = count_mean(fit, eta)
    return eta, zeta, {"count": count, "zero": expit(zeta), None: count * expit(-zeta)}


def test_names():
    fit = fitted(pg_negbin, "hurdle")
    assert fit.idata_.posterior["beta_zero"].dims == ("chain", "draw", "coef_zero")
    names = ["Intercept", "x", "zero: Intercept", "zero: x", "zero: z", "r"]
    names += ["sd_site[Intercept]", "sd_zero_site[Intercept]"]
    assert list(fit.summary().index) == names
    assert set(fit.prior_) == set(names)
    assert fit.prior_["sd_zero_site[Intercept]"] == HalfNormal(1)
    assert list(fit.feature_names_in_) == ["x", "t", "site", "z"]
    assert str(fit).startswith("Hurdle negative-binomial regression")
    odds = np.exp(stacked(fit, "beta_zero")[:, 2]).mean()
    assert fit.summary(exponentiate=True).at["zero: z", "mean"] == pytest.approx(odds)
    shown = fit.plot_coefficients().get_yticklabels()
    assert [label.get_text() for label in shown] == ["x", "zero: x", "zero: z"]


@EVERY_KIND
@pytest.mark.parametrize("part", [None, "count", "zero"])
def test_predictions_and_effects_of_each_part(model, option, part):
    fit = fitted(model, option)
    eta, zeta, means = by_hand(fit, DATA)
    assert_allclose(fit.predict(DATA, part=part), means[part].mean(axis=0))
    link = fit.predict_draws(DATA, kind="link", part=part)
    assert_allclose(link, zeta if part == "zero" else eta, atol=1e-12)
    errors = fit.predict_draws(DATA, kind="response", part=part) - means[part]
    assert abs(errors.mean()) < BOUND * stats.sem(errors, axis=None)
    effects = fit.marginal_effects(part=part)["mean"]
    assert list(effects.index) == (["x"] if part == "count" else ["x", "z"])
    for name, effect in effects.items():
        moved = by_hand(fit, DATA.assign(**{name: DATA[name] + 1e-6}))[2]
        assert effect == pytest.approx(1e6 * (moved[part] - means[part]).mean(), rel=1e-4)


@EVERY_KIND
def test_the_log_likelihood_is_scipys(model, option):
    fit, y = fitted(model, option), DATA.seen.to_numpy()
    eta, zeta, _ = by_hand(fit, DATA)
    law = count_law(fit, eta)
    counted = law.pmf(y) if option == "zero_inflation" else (y > 0) * law.pmf(y) / law.sf(0)
    fit.log_likelihood()
    expected = np.log(expit(zeta) * (y == 0) + expit(-zeta) * counted)
    assert_allclose(stacked(fit, "seen", "log_likelihood"), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("model", "peer"),
    [(pg_poisson, ZeroInflatedPoisson), (pg_negbin, ZeroInflatedNegativeBinomialP)],
)
def test_the_log_likelihood_is_that_of_statsmodels(model, peer):
    fit, data = model("seen ~ x", DATA, zero_inflation="~ z", offset="t", **QUICK), DATA.assign(c=1)
    point = [stacked(fit, "beta_zero")[0], stacked(fit, "beta")[0]]
    point += [1 / stacked(fit, "r")[:1]] if model is pg_negbin else []
    theirs = peer(data.seen, data[["c", "x"]], data[["c", "z"]], offset=data.t)
    ours = fit.log_likelihood().log_likelihood["seen"][0, 0]
    assert_allclose(ours, theirs.loglikeobs(np.concatenate(point)), atol=1e-7)


def test_a_hurdles_zero_part_is_a_logit_of_the_zeros():
    options = {"sample_weight": "n", "random_state": 0}
    hurdle = pg_negbin("seen ~ x", DATA[:60], hurdle="~ z + offset(t)", **options)
    zero = hurdle.idata_.posterior["beta_zero"].values
    logit = draws_of(pg_logit("I(seen == 0) ~ z + offset(t)", DATA[:60], **options))
    assert distance(zero, logit) < BOUND < distance(-zero, logit)


@EVERY_KIND
def test_a_new_level_gets_the_median_of_the_mean_over_levels(model, option):
    fit, new = fitted(model, option), DATA[:4].assign(site="new")
    noise = np.linspace(-8, 8, 161)[:, None, None]
    weights = stats.norm.pdf(noise) / stats.norm.pdf(noise).sum()

    def mean(data):
        eta, zeta = predictors(fit, data)
        counts = count_mean(fit, eta + noise * stacked(fit, "sd_site"))
        chances = expit(-zeta - noise * stacked(fit, "sd_zero_site"))
        return (weights * counts).sum(axis=0) * (weights * chances).sum(axis=0)

    assert_allclose(fit.predict(new), np.median(mean(new), axis=0), rtol=1e-5)
    slopes = 1e6 * (mean(new.assign(x=new.x + 1e-6)) - mean(new)).mean(axis=1)
    assert fit.marginal_effects(new).at["x", "mean"] == pytest.approx(np.median(slopes), rel=1e-4)


def test_a_new_level_has_independent_effects_in_the_two_parts():
    fit, new = fitted(pg_poisson, "hurdle"), DATA[:100].assign(site=[f"n{i}" for i in range(100)])
    noise = [
        ((fit.predict_draws(new, kind="link", part=part) - fixed) / stacked(fit, name)).ravel()
        for part, fixed, name in zip(
            ("count", "zero"), predictors(fit, new), ("sd_site", "sd_zero_site"), strict=True
        )
    ]
    assert_allclose(np.cov(noise), np.eye(2), atol=0.08)


def test_a_row_missing_in_either_part_is_dropped_from_both():
    data = DATA.assign(x=DATA.x.mask(DATA.index == 0), z=DATA.z.mask(DATA.index == 1))
    with pytest.warns(UserWarning, match="Dropped 2 of 300 rows"):
        fit = pg_poisson("seen ~ scale(x)", data, hurdle="~ scale(z)", **QUICK)
    expected = pg_poisson("seen ~ scale(x)", DATA[2:], hurdle="~ scale(z)", **QUICK)
    assert_array_equal(fit.predict(data), np.r_[np.nan, np.nan, expected.predict(DATA[2:])])


def test_the_zero_part_takes_columns_of_an_array():
    expected = pg_poisson("seen ~ x + z", DATA, hurdle="~ z", **QUICK).predict(DATA)
    for x in (DATA[["x", "z"]].to_numpy(), sparse.csr_array(DATA[["x", "z"]].to_numpy())):
        assert_allclose(Poisson(hurdle="~ x1", **QUICK).fit(x, DATA.seen).predict(x), expected)
    dotted = pg_poisson("seen ~ x + z", DATA[["seen", "x", "z"]], hurdle="~ . - x", **QUICK)
    assert_allclose(dotted.predict(DATA), expected)


def test_a_stored_fit_is_the_same(tmp_path):
    def bend(z):
        return z**2

    options = {"zero_inflation": "~ bend(z) + (1 | site)", "zero_prior": {"*": Normal(0, 2)}}
    fit = pg_poisson("seen ~ x + offset(log(t))", DATA, **options, **QUICK)
    fit.save(path := tmp_path / "fit.nc")
    with pytest.raises(ValueError, match=r"context=.'bend'"):
        load(path)
    new, copies = DATA[:5].assign(site="new"), [load(path, context={"bend": bend})]
    copies.append(pickle.loads(pickle.dumps(fit)))
    del bend
    for again in copies:
        assert (str(again), again.get_params()) == (str(fit), fit.get_params())
        assert_array_equal(again.predict_draws(new), fit.predict_draws(new))
        assert_array_equal(clone(again).fit(DATA).coef_, fit.coef_)
    prior = fit.sample_prior_predictive(draws=2000).prior["beta_zero"]
    assert_allclose(prior.std(("chain", "draw")), 2, atol=0.15)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"hurdle": "~ 1", "zero_inflation": "~ 1"}, ValueError, "not both"),
        ({"zero_inflation": True}, TypeError, "zero_inflation is a formula"),
        ({"hurdle": "seen ~ x"}, ValueError, "no left side"),
        ({"hurdle": "~ 0"}, ValueError, "zero part has no coefficients"),
        ({"hurdle": "~ sit"}, ValueError, "Did you mean 'site'"),
        ({"zero_prior": Normal(0, 1)}, ValueError, "zero_prior is given"),
        ({"hurdle": "~ z", "zero_prior": {"x": Normal(0, 1)}}, ValueError, "zero_prior names 'x'"),
        ({"hurdle": "~ (1 | site)"}, ValueError, "both be reported as sd_zero_site"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        pg_poisson("seen ~ x + (1 | zero_site)", DATA.assign(zero_site=DATA.f), **options)


def test_a_part_needs_a_zero_part():
    with pytest.raises(ValueError, match="needs a model with zero_inflation= or hurdle="):
        pg_poisson("plain ~ x + offset(log(t))", DATA, **QUICK).predict(DATA, part="zero")
    with pytest.raises(ValueError, match="part must be"):
        fitted(pg_poisson, "hurdle").predict(DATA, part="zeros")
