"""The ordinal model, from frame to result."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.base import clone
from statsmodels.miscmodels.ordinal_model import OrderedModel

from pglogit import Normal, OrdinalLogit, load, pg_logit, pg_ordinal
from tests.models.agreement import BOUND, distance
from tests.results.fits import read, simulated, stacked

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
QUICK = {"draws": 30, "chains": 2, "warmup": 30, "random_state": 0}
SCALE = ["low", "mid", "high"]
DATA = simulated()
DATA["code"] = np.digitize(DATA.x + np.random.default_rng(1).logistic(size=len(DATA)), [-1, 1])
DATA["grade"] = np.array(SCALE)[DATA.code]


@pytest.fixture(scope="module")
def fit():
    return pg_ordinal("grade ~ x + f + (1 | site) + offset(t)", DATA, order=SCALE, **QUICK)


def by_hand(fit, data):
    """η as (draw, row), and the probabilities as (draw, row, category)."""
    u = fit.idata_.posterior["u_site"].sel(site_level=list(data.site)).values
    eta = stacked(fit, "beta") @ np.array([data.x, data.f == "b", data.f == "c"], float)
    eta += u.reshape(eta.shape) + data.t.to_numpy()
    below = expit(stacked(fit, "cutpoints")[:, None] - eta[..., None])
    return eta, np.diff(below, prepend=0, append=1)


def test_names(fit):
    posterior = fit.idata_.posterior
    assert list(posterior["coef"].values) == ["x", "f[T.b]", "f[T.c]"]
    assert list(posterior["cutpoint"].values) == ["low|mid", "mid|high"]
    assert posterior["cutpoints"].dims == ("chain", "draw", "cutpoint")
    assert list(fit.classes_) == SCALE
    assert "low < mid < high" in str(fit)
    assert "Intercept" not in [*fit.summary().index, *fit.prior_]
    assert_allclose(fit.cutpoints_, stacked(fit, "cutpoints").mean(axis=0))
    assert_allclose(fit.coef_.ravel(), stacked(fit, "beta").mean(axis=0))
    shown = fit.plot_coefficients().get_yticklabels()
    assert [label.get_text() for label in shown] == ["x", "f[T.b]", "f[T.c]"]


def test_predictions_and_effects(fit):
    eta, chances = by_hand(fit, DATA)
    assert_allclose(fit.predict_draws(DATA, kind="link"), eta, atol=1e-12)
    assert_allclose(fit.predict_draws(DATA), chances, atol=1e-12)
    assert_array_equal(fit.predict(DATA), np.array(SCALE)[chances.mean(axis=0).argmax(axis=1)])
    assert fit.score(DATA) == (fit.predict(DATA) == DATA.grade).mean()
    assert list(fit.predict_interval(DATA)["lower"].columns) == SCALE
    moved = by_hand(fit, DATA.assign(x=DATA.x + 1e-6))[1]
    effects = fit.marginal_effects(variables="x")
    assert list(effects.index) == [f"{label}: x" for label in SCALE]
    assert_allclose(effects["mean"], 1e6 * (moved - chances).mean(axis=(0, 1)), atol=1e-6)
    assert [line.get_label() for line in fit.plot_effect("x").lines] == SCALE


def test_the_likelihood_is_that_of_statsmodels():
    housing = read("housing")
    levels, formula = ["low", "medium", "high"], "satisfaction ~ influence + type + contact"
    fit = pg_ordinal(formula, housing, order=levels, sample_weight="tenants", random_state=0)
    people = housing.loc[housing.index.repeat(housing.tenants)]
    x = pd.get_dummies(people[["influence", "type", "contact"]], drop_first=True, dtype=float)
    peer = OrderedModel(people.satisfaction.map(levels.index), x, distr="logit")
    cutpoints, beta = stacked(fit, "cutpoints")[0], stacked(fit, "beta")[0]
    ours = fit.log_likelihood(thin=500).log_likelihood["satisfaction"][0, 0].sum()
    assert ours == pytest.approx(
        peer.loglike(np.r_[beta, cutpoints[0], np.log(np.diff(cutpoints))])
    )
    best = peer.fit(method="bfgs", disp=False)
    assert_allclose(fit.coef_.ravel(), best.params[:-2], atol=0.02)


def test_two_categories_give_the_logit_model():
    options = {"offset": "t", "random_state": 0}
    logit, ordinal = (model("y ~ x + z", DATA[:25], **options) for model in (pg_logit, pg_ordinal))
    posterior, beta = ordinal.idata_.posterior, logit.idata_.posterior["beta"].values
    assert distance(np.dstack([-posterior["cutpoints"], posterior["beta"]]), beta) < BOUND
    assert distance(np.dstack([posterior["cutpoints"], posterior["beta"]]), beta) > BOUND


ORDERED = pd.Categorical(DATA.grade, SCALE, ordered=True)


@pytest.mark.parametrize(
    ("formula", "data", "order"),
    [
        ("grade ~ x + f", DATA, tuple(SCALE)),
        ("grade ~ x + f", DATA.assign(grade=ORDERED), None),
        ("grade ~ x + f", DATA.assign(grade=ORDERED.reorder_categories(SCALE[::-1])), SCALE),
        ("C(grade, levels=['low', 'mid', 'high']) ~ x + f", DATA, None),
        ("C(grade) ~ x + f", DATA.assign(grade=ORDERED), None),
        ("grade ~ x + f", pl.from_pandas(DATA).cast({"grade": pl.Enum(SCALE)}), None),
        ("code ~ x + f", DATA.assign(code=DATA.code / 2 + 3), None),
        ("code ~ x + f", DATA.assign(code=pd.Categorical(DATA.code, [2, 0, 1])), None),
        ("code ~ x + f", DATA.assign(code=-1.0 * DATA.code), np.array([0, -1, -2])),
        ("code ~ x + f", DATA.assign(code=pd.cut(DATA.code, 3)), None),
        ("code ~ 0 + x + f", DATA, None),
    ],
)
def test_every_way_to_give_the_order(formula, data, order):
    expected = pg_ordinal("code ~ x + f", DATA, **QUICK)
    fit = pg_ordinal(formula, data, order=order, **QUICK)
    assert_allclose(fit.predict_proba(data), expected.predict_proba(DATA))


@pytest.mark.parametrize(
    ("values", "order", "error", "message"),
    [
        (DATA.grade, None, ValueError, "'grade' has labels with no order.*order="),
        (DATA.grade.astype("category"), None, ValueError, "no order"),
        (DATA.code.astype(str), None, ValueError, "no order"),
        (DATA.grade, SCALE[:2], ValueError, "holds 'high', which order= lacks"),
        (DATA.grade, [*SCALE, "low"], ValueError, "each once"),
        (DATA.grade, set(SCALE), TypeError, "order must be a list"),
        (DATA.grade, "low", TypeError, "order must be a list"),
        (DATA.x, None, ValueError, "continuous"),
        (3, None, ValueError, "only one class, 3"),
    ],
)
def test_an_order_is_never_guessed(values, order, error, message):
    with pytest.raises(error, match=message):
        pg_ordinal("grade ~ x", DATA.assign(grade=values), order=order)


def test_declared_and_empty_categories_get_little_probability():
    scale = ["none", "low", "fair", "mid", "high", "top"]
    fit = pg_ordinal("grade ~ x", DATA, order=scale, random_state=0)
    chances = dict(zip(fit.classes_, fit.predict_proba(DATA).mean(axis=0), strict=True))
    for label in scale:
        assert chances[label] == pytest.approx((DATA.grade == label).mean(), abs=0.01)
    assert fit.summary()["r_hat"].max() < 1.01


def test_one_category_alone_leaves_all_to_the_prior():
    with pytest.warns(UserWarning, match="Only 'mid' occurs in 'grade', so the prior decides"):
        fit = pg_ordinal("grade ~ x", DATA.assign(grade="mid"), order=SCALE, **QUICK)
    assert fit.predict_proba(DATA)[:, 1].mean() > 0.98


def test_sorted_classes_keep_the_order_of_the_scale():
    by_formula = pg_ordinal("grade ~ x", DATA, order=SCALE, **QUICK)
    fit = OrdinalLogit(order=SCALE, fit_intercept=False, **QUICK).fit(DATA[["x"]], DATA.grade)
    assert list(fit.classes_) == ["high", "low", "mid"]
    new = pd.DataFrame({"x": [-20.0, 0.0, 20.0]})
    assert_allclose(fit.predict_proba(new)[:, [1, 2, 0]], by_formula.predict_proba(new))
    expected = [["low", "low"], ["low", "high"], ["high", "high"]]
    for each in (fit, by_formula):
        assert each.predict_interval(new, kind="response").to_numpy().tolist() == expected
        observed = next(iter(each.idata_.observed_data.values()))
        assert_array_equal(each.classes_[observed], DATA.grade)


@pytest.mark.parametrize("terms", ["1", "x + (1 | site)"])
def test_a_stored_fit_is_the_same(terms, tmp_path):
    fit = pg_ordinal(f"grade ~ {terms}", DATA, order=SCALE, cutpoint_prior=Normal(0, 3), **QUICK)
    fit.save(tmp_path / "fit.nc")
    new = DATA[:5].assign(site="new")
    for again in (load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert str(again) == str(fit)
        assert_array_equal(again.predict_draws(new), fit.predict_draws(new))
        assert_array_equal(clone(again).fit(DATA).cutpoints_, fit.cutpoints_)
    cutpoints = fit.sample_prior_predictive(draws=2000).prior["cutpoints"].values[0]
    assert_allclose(cutpoints.mean(axis=0), np.array([-3, 3]) / np.sqrt(np.pi), atol=0.25)


@pytest.mark.filterwarnings("ignore:The default prior")
@pytest.mark.parametrize("formula", ["code ~ x", "code ~ z + x + offset(t)", "code ~ step"])
def test_predictors_that_sort_the_categories_are_told_as_separation(formula):
    code = np.digitize(DATA.x, [-0.5, 0.5])
    data = DATA.assign(code=code, x=DATA.x + code, step=code + (np.arange(len(code)) % 2))
    with pytest.warns(UserWarning, match=r"Separation along (x|step):"):
        pg_ordinal(formula, data, **QUICK)
    data.loc[data.x.idxmax(), "code"], data.loc[data.x.idxmin(), "code"] = 0, 2
    assert "Separation" not in str(pg_ordinal(formula, data, **QUICK))


def test_thousands_of_categories_are_refused_by_their_number():
    rows = pd.DataFrame({"grade": np.arange(5000), "x": np.cos(np.arange(5000))})
    with pytest.raises(ValueError, match=r"5,000 ordered categories.*Round it"):
        pg_ordinal("grade ~ x", rows)
