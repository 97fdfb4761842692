"""Marginal effects against statsmodels, and against differences of predictions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import sparse

from pglogit import BinomialLogit, Normal, pg_logit, pg_multinomial, pg_negbin
from tests.results.fits import EVERY_MODEL, fitted, mean_by_hand, short_chains, simulated, stacked

DATA = simulated()
QUICK = {"draws": 50, "chains": 2, "random_state": 0}


@pytest.mark.parametrize(
    ("function", "peer", "response"),
    [
        (pg_logit, sm.Logit, "y"),
        (pg_negbin, sm.NegativeBinomial, "count"),
        (pg_multinomial, sm.MNLogit, "pick"),
    ],
)
def test_agrees_with_statsmodels(function, peer, response):
    has_dummy = peer is not sm.MNLogit  # statsmodels has no multinomial contrasts that run
    data = simulated(3000).assign(b=lambda frame: (frame.f == "b") * 1.0 if has_dummy else frame.t)
    fit = function(f"{response} ~ x + z + b", data, prior=Normal(0, 10), random_state=0)
    y = pd.factorize(data[response], sort=True)[0] if response == "pick" else data[response]
    theirs = (
        peer(y, sm.add_constant(data[["x", "z", "b"]])).fit(disp=0).get_margeff(dummy=has_dummy)
    )
    ours = fit.marginal_effects(thin=2)
    # With 3,000 rows the posterior mean is within a small part of its sd of the maximum.
    assert (np.abs(ours["mean"] - theirs.margeff.ravel()) < 0.2 * ours["sd"]).all()
    slopes = ~ours.index.str.contains("b[1 - 0]", regex=False)
    assert slopes.mean() == pytest.approx(2 / 3 if has_dummy else 1)
    assert_allclose(ours["sd"][slopes], theirs.margeff_se.ravel()[slopes], rtol=0.1)


def averaged(name, data, with_groups=True):
    weights = data.n if name in ("binomial", "groups") else None
    return np.average(mean_by_hand(name, data, with_groups), axis=1, weights=weights)


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_slopes_and_contrasts_are_differences_of_predictions(name):
    table = fitted(name).marginal_effects(prob=0.9)
    slope = (averaged(name, DATA.assign(x=DATA.x + 1e-6)) - averaged(name, DATA)) / 1e-6
    contrast = averaged(name, DATA.assign(f="c")) - averaged(name, DATA.assign(f="a"))
    prefixes = ["bus: ", "car: ", "walk: "] if name == "categories" else [""]
    assert list(table.index) == [
        p + e for e in ("x", "z", "f[b - a]", "f[c - a]") for p in prefixes
    ]
    for label, draws in (("x", slope), ("f[c - a]", contrast)):
        expected = np.c_[np.ravel(draws.mean(axis=0)), np.ravel(np.quantile(draws, 0.05, axis=0))]
        found = table.loc[[prefix + label for prefix in prefixes], ["mean", "lower"]]
        assert_allclose(found, expected, rtol=1e-4, atol=1e-7)


def test_chosen_values_rows_and_population_level():
    fit, rows = fitted("groups"), DATA.head(7)
    options = {"variables": {"z": (1, 2.5)}, "include_groups": False}
    for given, data in (
        (None, DATA),
        (rows.drop(columns="site"), rows),
        (rows.drop(columns="n"), rows.assign(n=1)),
    ):
        low, high = (averaged("groups", data.assign(z=z), with_groups=False) for z in (1, 2.5))
        found = fit.marginal_effects(given, **options).loc["z[2.5 - 1]", "mean"]
        assert found == pytest.approx((high - low).mean())


@pytest.mark.parametrize(
    "terms",
    ["z * f + x * z", "bs(z, df=4)", "poly(z, 2)", "log(z) + I(z**2)", "z + offset(log(z))"],
)
def test_slopes_pass_through_transforms(terms):
    with short_chains():
        fit = pg_negbin(f"count ~ {terms}", DATA, **QUICK)
    low, high = (np.clip(DATA.z + step, DATA.z.min(), DATA.z.max()) for step in (-1e-7, 1e-7))
    slopes = (fit.predict(DATA.assign(z=high)) - fit.predict(DATA.assign(z=low))) / (high - low)
    assert fit.marginal_effects().loc["z", "mean"] == pytest.approx(slopes.mean(), rel=1e-4)


@pytest.mark.parametrize("values", [DATA.x + 1e9, DATA.x * 1e-9, DATA.x.abs() ** 3])
def test_a_linear_slope_is_exact_at_any_scale(values):
    data = DATA.assign(x=values)
    with short_chains():
        fit = pg_logit("y ~ x", data, **QUICK)
    chance = fit.predict_draws(data)
    exact = (stacked(fit, "beta")[:, 1:] * chance * (1 - chance)).mean()
    assert fit.marginal_effects().loc["x", "mean"] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize(
    ("terms", "label"),
    [
        ("I(n > 4)", "n[8 - 1]"),
        ("I(n > 4.5)", "n[8 - 1]"),
        ("C(n)", "n[2 - 1]"),
        ("sqrt(n - 1)", "n[8 - 1]"),
    ],
)
def test_a_step_has_a_contrast_and_no_slope(terms, label):
    with short_chains():
        assert pg_logit(f"y ~ {terms}", DATA, **QUICK).marginal_effects().index[0] == label


def test_a_date_has_a_contrast_and_a_curve():
    data = DATA.assign(day=pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(DATA.n, "D"))
    by_date, by_number = (
        pg_logit(f"y ~ {term}", data, random_state=0) for term in ("I(day.dt.day - 1)", "n")
    )
    assert_allclose(by_date.marginal_effects(), by_number.marginal_effects(variables={"n": (1, 8)}))
    assert len(by_date.plot_effect("day").lines[0].get_xdata()) == 8


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_arrays_agree_with_the_formula(form):
    with short_chains():
        fit = BinomialLogit(**QUICK).fit(form(DATA[["x", "z"]].to_numpy()), DATA.y)
    chance = fit.predict_draws(DATA[["x", "z"]].to_numpy())
    exact = (stacked(fit, "beta")[:, 1:] * (chance * (1 - chance)).mean(axis=1)[:, None]).mean(0)
    assert_allclose(fit.marginal_effects().loc[["x0", "x1"], "mean"], exact)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": "xx"}, r"no variable 'xx'; nearest: \['x'"),
        ({"variables": {"x": 3}}, "two or more values"),
        ({"variables": {"f": ("a", "q")}}, "'q'"),
        ({"X": DATA.assign(x=np.nan)}, "no complete row"),
        ({"offset": 1.0}, "pass X too"),
    ],
)
def test_bad_requests_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        fitted("binary").marginal_effects(**options)
