"""What travels with a formula to clones, workers and pickles: the caller's names, and distrust."""

import pickle

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score

from pglogit import BinomialLogit, HalfNormal, Normal, load, pg_logit
from tests.results.fits import simulated
from tests.storing.forgery import edit_model

DATA = simulated()
QUICK = {"draws": 20, "chains": 2, "random_state": 0, "n_jobs": 1, "progress": False}
SCORING = {"scoring": "neg_log_loss", "error_score": "raise"}
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def made_elsewhere():
    def hinge(x):
        return np.maximum(x, at)

    at, shift, df = 0.5, 3, b"only a namesake of an argument"  # noqa: F841
    return BinomialLogit("y ~ hinge(x + shift) + bs(z, df=3)", **QUICK)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_find_the_callers_functions(backend):
    model = BinomialLogit("y ~ log(x)", **QUICK)

    def log(x):  # defined after the model, and named as a transform is
        return np.tanh(x)

    def curve(x):
        return x**3

    search = GridSearchCV(model, {"formula": ["y ~ curve(x)"]}, cv=2, n_jobs=2, **SCORING)
    with joblib.parallel_config(backend=backend):
        found = cross_val_score(model, DATA, DATA.y, cv=6, n_jobs=2, **SCORING)
        search.fit(DATA, DATA.y)
    assert_array_equal(found, cross_val_score(model, DATA, DATA.y, cv=6, **SCORING))
    serial = cross_val_score(BinomialLogit("y ~ I(x**3)", **QUICK), DATA, DATA.y, cv=2, **SCORING)
    assert search.best_score_ == pytest.approx(serial.mean())


def test_names_are_kept_from_where_the_estimator_was_made():
    expected = pg_logit("y ~ np.maximum(x + 3, 0.5) + bs(z, df=3)", DATA, **QUICK).coef_
    pickled = pickle.dumps(made_elsewhere())
    assert b"namesake" not in pickled
    fit = clone(pickle.loads(pickled)).fit(DATA)
    assert_array_equal(fit.coef_, expected)
    assert_array_equal(clone(pickle.loads(pickle.dumps(fit))).fit(DATA).coef_, expected)


def test_the_names_of_now_come_first():
    model, shift = made_elsewhere(), 1  # noqa: F841
    expected = pg_logit("y ~ np.maximum(x + 1, 0.5) + bs(z, df=3)", DATA, **QUICK).coef_
    assert_array_equal(model.fit(DATA).coef_, expected)


def test_a_fit_holds_no_namesake_of_a_column():
    z = b"the caller's own"  # noqa: F841
    assert b"the caller's own" not in pickle.dumps(pg_logit("y ~ exp(z)", DATA, **QUICK))


@pytest.mark.parametrize(
    "passed_on",
    [
        *(lambda model: model, clone, lambda model: pickle.loads(pickle.dumps(model))),
        lambda model: BinomialLogit(**model.get_params()),
    ],
)
def test_a_loaded_model_stays_untrusted(passed_on, tmp_path):
    def squash(x):
        return np.tanh(x)

    fit = pg_logit("y ~ squash(x) + exp(z)", DATA, **QUICK)
    fit.save(tmp_path / "fit.nc")
    loaded = load(tmp_path / "fit.nc", context={"squash": squash})

    def exp(x):
        raise AssertionError("a file chose a function of the caller's")

    refit = passed_on(loaded).fit(DATA)
    assert_array_equal(refit.coef_, fit.coef_)
    for each in (refit, pickle.loads(pickle.dumps(loaded))):
        assert not any(factor.expression.is_trusted for factor in each._fit.design.factors)


@pytest.mark.parametrize(
    "term", ["I(x + 0 * len(secret))", "salary", "log(salary)", "(1 | salary)"]
)
def test_a_loaded_formula_reads_no_variable_of_the_callers(term, tmp_path):
    pg_logit("y ~ x", DATA, **QUICK).save(path := tmp_path / "fit.nc")
    edit_model(path, '"y ~ x"', f'"y ~ {term}"')
    secret, salary = "not for others", np.arange(len(DATA)) % 7 + 1.0  # noqa: F841
    with pytest.raises(ValueError, match=r"no column 'salary'|'s\w+' in .* is not a column"):
        load(path).fit(DATA)
    assert hasattr(pg_logit(f"y ~ {term}", DATA, **QUICK), "coef_")


def test_a_prior_is_keyed_as_the_formula_spells_its_term():
    formula = 'y ~ I(x^2) + {z*.5} + poly(t,2) + C(f,contr.treatment("b")):x + (1 | site:f)'
    keys = {
        "I(x^2)": "I(x ** 2)",
        "{z*.5}": "z * 0.5",
        "poly(t,2)[2]": "poly(t, 2)[2]",
        'x:C(f,contr.treatment("b"))': "C(f, contr.treatment('b'))[a]:x",
    }
    prior = {key: Normal(0, i) for i, key in enumerate(keys, 1)}
    fit = pg_logit(formula, DATA, prior=prior, group_prior={"f:site": HalfNormal(9)}, **QUICK)
    assert [fit.prior_[name].sd for name in keys.values()] == [1, 2, 3, 4]
    assert fit.prior_["sd_site:f[Intercept]"] == HalfNormal(9)
    with pytest.raises(ValueError, match="twice"):
        pg_logit(formula, DATA, prior=dict.fromkeys(["I(x^2)", "I(x**2)"], Normal()), **QUICK)
