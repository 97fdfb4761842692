"""The estimators among scikit-learn's tools."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import pglogit
from pglogit import BinomialLogit, MultinomialLogit, NegativeBinomial, Normal, OrdinalLogit, Poisson
from tests.results.fits import EVERY_MODEL, fitted, prediction, simulated

DATA = simulated()
QUICK = {"draws": 50, "chains": 2, "random_state": 0}
RESPONSES = {BinomialLogit: "y", NegativeBinomial: "count", MultinomialLogit: "pick"}
REASON = "weights and repeated rows give one posterior, but not bit-equal draws from it"
MAY_FAIL = {f"check_sample_weight_equivalence_on_{x}_data": REASON for x in ("dense", "sparse")}
NEEDS_AN_ORDER = {"check_classifiers_classes": "text with no order is refused"}
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize(
    "model",
    [*(kind() for kind in RESPONSES), OrdinalLogit(), Poisson(), Poisson(zero_inflation="~ 1")],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore:(Separation|Aliased|y is not made of whole counts)")
@pytest.mark.filterwarnings("ignore:.*(overdispersed|zeros|every row|default prior moves)")
def test_check_estimator(model):
    may_fail = MAY_FAIL | (NEEDS_AN_ORDER if isinstance(model, OrdinalLogit) else {})
    model = clone(model).set_params(**QUICK)
    results = check_estimator(model, expected_failed_checks=may_fail, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 45


@pytest.mark.parametrize("kind", RESPONSES)
def test_pipeline_search_and_cross_validation(kind):
    x, y = DATA[["x", "z"]], DATA[RESPONSES[kind]]
    pipeline = make_pipeline(StandardScaler(), kind(fit_intercept=True, **QUICK))
    key, priors = f"{kind.__name__.lower()}__prior", [Normal(-2, 0.001), Normal(0, 2)]
    search = GridSearchCV(pipeline, {key: priors}, cv=3, error_score="raise").fit(x, y)
    assert search.best_params_[key] == Normal(0, 2)
    assert cross_val_score(pipeline, x, y, cv=3).mean() == pytest.approx(
        search.best_score_, abs=0.03
    )


@pytest.mark.parametrize("kind", RESPONSES)
@pytest.mark.parametrize("names_response", [True, False])
def test_formulas_can_be_searched(kind, names_response):
    def curve(x):
        return np.tanh(x / 3)

    name = RESPONSES[kind]
    left, y = (name, None) if names_response else ("", DATA[name])
    formulas = [f"{left} ~ t", f"{left} ~ curve(x) + f"]
    search = GridSearchCV(kind(**QUICK), {"formula": formulas}, cv=3, error_score="raise")
    assert search.fit(DATA, y).best_params_ == {"formula": formulas[1]}
    scores = cross_val_score(clone(search.best_estimator_), DATA, DATA[name], error_score="raise")
    assert scores.mean() == pytest.approx(search.best_score_, abs=0.1)


def test_row_data_is_routed():
    with sklearn.config_context(enable_metadata_routing=True):
        model = (
            NegativeBinomial(**QUICK).set_fit_request(offset=True).set_score_request(offset=True)
        )
        routed = cross_val_score(
            model, DATA[["x"]], DATA["count"], params={"offset": np.log(DATA.t)}
        )
    by_formula = cross_val_score(NegativeBinomial("count ~ x + offset(log(t))", **QUICK), DATA)
    assert_allclose(routed, by_formula, rtol=1e-6)


@pytest.mark.parametrize("formula", [None, "~ x", "label ~ x"])
@pytest.mark.parametrize(
    ("kind", "order"), [(BinomialLogit, [1, 0]), (MultinomialLogit, ["walk", "bus", "car"])]
)
def test_scorers_read_the_right_column_of_an_unsorted_categorical(kind, order, formula):
    plain = DATA[RESPONSES[kind]]
    y = pd.Series(pd.Categorical(plain, order), name="label")
    x = DATA[["x"]].assign(label=y) if formula else DATA[["x"]]
    found = cross_val_score(kind(formula, **QUICK), x, y, scoring="neg_log_loss", cv=3)
    peer = cross_val_score(LogisticRegression(), x[["x"]], plain, scoring="neg_log_loss", cv=3)
    assert_allclose(found, peer, atol=0.02)


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_pickle_and_clone(name):
    fit, new = fitted(name), DATA.head(5).assign(site="unseen")
    restored = pickle.loads(pickle.dumps(fit))
    assert_array_equal(prediction(restored, new), prediction(fit, new))
    assert_array_equal(restored.marginal_effects(thin=50), fit.marginal_effects(thin=50))
    assert clone(fit).get_params() == fit.get_params()
    with pytest.raises(NotFittedError):
        clone(fit).summary()


def test_coefficients_have_the_shapes_of_scikit_learn():
    shapes = {"binary": ((1, 4), (1,)), "counts": ((4,), ()), "categories": ((3, 4), (3,))}
    matrix = np.c_[DATA.x, DATA.z, DATA.f == "b", DATA.f == "c"]
    for name, expected in shapes.items():
        fit = fitted(name)
        assert (fit.coef_.shape, np.shape(fit.intercept_)) == expected
        link = fit.predict_draws(DATA.assign(t=1.0), kind="link").mean(axis=0)
        assert_allclose(np.squeeze(matrix @ fit.coef_.T + fit.intercept_), link, atol=1e-12)
    fit = BinomialLogit(fit_intercept=False, **QUICK).fit(DATA[["x", "z"]], DATA.y)
    assert (list(fit.feature_names_in_), fit.intercept_, fit.coef_.size) == (["x", "z"], 0, 2)
    assert not hasattr(fit.fit(matrix, DATA.y), "feature_names_in_")


def test_scores():
    binary, binomial, classes = (fitted(name) for name in ("binary", "binomial", "categories"))
    right = binary.predict(DATA) == DATA.y
    assert binary.score(DATA, sample_weight="t") == pytest.approx(np.average(right, weights=DATA.t))
    assert classes.score(DATA) == pytest.approx(np.mean(classes.predict(DATA) == DATA.pick))
    hits = np.where(binomial.predict_proba(DATA)[:, 1] > 0.5, DATA.k, DATA.n - DATA.k)
    assert binomial.score(DATA) == pytest.approx(hits.sum() / DATA.n.sum())
    residual = np.mean((DATA["count"] - fitted("counts").predict(DATA)) ** 2)
    assert fitted("counts").score(DATA) == pytest.approx(1 - residual / DATA["count"].var(ddof=0))


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        (pglogit.pg_logit, BinomialLogit),
        (pglogit.pg_negbin, NegativeBinomial),
        (pglogit.pg_multinomial, MultinomialLogit),
    ],
)
def test_functions_and_estimators_offer_and_document_the_same_options(function, kind):
    def defaults(*callables):
        every = [p for each in callables for p in inspect.signature(each).parameters.values()]
        aside = {"self", "formula", "data", "X", "y", "fit_intercept"}
        return {p.name: p.default for p in every if p.name not in aside}

    assert defaults(function) == defaults(kind, kind.fit)
    methods = [
        each for name, each in inspect.getmembers(kind, inspect.isfunction) if name[0] != "_"
    ]
    for each in (function, kind, *(m for m in methods if m.__module__.startswith("pglogit"))):
        assert [name for name in defaults(each) if f"{name} : " not in each.__doc__] == []
