"""Messy input from end to end, through a formula and through fit(X, y)."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pglogit import (
    BinomialLogit,
    MultinomialLogit,
    NegativeBinomial,
    Normal,
    load,
    pg_logit,
    pg_negbin,
)
from tests.models.agreement import BOUND, distance, draws_of
from tests.results.fits import EVERY_MODEL, fitted, prediction, simulated

DATA = simulated(120)
NO_YES = DATA.y.map({0: "no", 1: "yes"})


@pytest.fixture(params=["formula", "X, y"])
def fit(request):
    def by_either_path(
        data, response="y", columns=("x", "f"), kind=BinomialLogit, prior=None, **rows
    ):
        model = kind(prior=prior, random_state=0)
        if request.param == "X, y":
            return model.fit(data[list(columns)], data[response], **rows)
        terms = " + ".join(f"`{name}`" for name in columns)
        return model.set_params(formula=f"{response} ~ {terms}").fit(data, **rows)

    by_either_path.has_formula = request.param == "formula"
    return by_either_path


@pytest.mark.parametrize(
    ("y", "modelled"),
    [
        (DATA.y.astype(float), "1"),
        (DATA.y.astype(bool), "True"),
        (DATA.y.astype("boolean"), "True"),
        (NO_YES, "yes"),
        (pd.Categorical.from_codes(DATA.y, ["well", "ill"]), "ill"),
        (pd.Categorical(NO_YES, ["unknown", "no", "yes"]), "yes"),
    ],
)
def test_codings_of_a_binary_response(fit, y, modelled):
    plain, coded = fit(DATA), fit(DATA.assign(y=y))
    assert_array_equal(draws_of(coded), draws_of(plain))
    assert f"y = {modelled}" in str(coded)
    rows = DATA[["x", "f"]]
    assert_array_equal(coded.predict(rows) == np.asarray(y), plain.predict(rows) == DATA.y)


def test_look_alike_labels(fit):
    data = DATA.assign(y=np.resize(["yes", "Yes", "yes "], len(DATA)))
    with pytest.raises(ValueError, match="'Yes', 'yes', 'yes '"):
        fit(data)
    with pytest.warns(UserWarning, match="differ only in case or spaces"):
        assert len(fit(data, kind=MultinomialLogit).classes_) == 3


def test_unused_levels_get_no_coefficients(fit):
    data = DATA.assign(f=pd.Categorical(DATA.f, list("0abcd")))
    data["pick"] = pd.Categorical(DATA.pick, ["air", "bus", "car", "walk"])
    assert draws_of(fit(data, "pick", kind=MultinomialLogit)).shape[2] == 2 * 4


def test_separation_and_one_class(fit):
    data = pd.DataFrame({"x": [-2, -1, 1, 2], "y": [0, 0, 1, 1]})
    with pytest.warns(UserWarning, match="Separation along .*x.* the prior decides"):
        assert 0.5 < fit(data, columns="x").coef_[0, 0] < 5
    if not fit.has_formula:
        with pytest.raises(ValueError, match="one class"):
            fit(data.assign(y=0), columns="x")
        return
    with pytest.warns(UserWarning, match="the prior decides"):
        assert 0 < fit(data.assign(y=0), columns="x").predict_proba(data)[:, 1].max() < 0.2


@pytest.mark.parametrize(
    ("column", "value", "options"),
    [
        ("count", -1, {"response": "count", "kind": NegativeBinomial}),
        ("count", 1.5, {"response": "count", "kind": NegativeBinomial}),
        ("k", 99, {"response": "k", "trials": DATA.n}),
        ("x", np.inf, {}),
    ],
)
def test_a_bad_value_is_located(fit, column, value, options):
    data = DATA.assign(**{column: DATA[column].astype(float).mask(DATA.index >= 117, value)})
    with pytest.raises(ValueError, match=f"'{column}'.*row 117"):
        fit(data, **options)


def test_a_continuous_target_passes_only_where_scikit_learn_demands_it():
    with pytest.warns(UserWarning, match="not made of whole counts"):
        NegativeBinomial(random_state=0).fit(DATA[["x"]], DATA["count"] / DATA.t)
    with pytest.raises(ValueError, match="whole number"):
        pg_negbin("I(count / t) ~ x", DATA)


def test_zero_exposure_is_located():
    with pytest.raises(ValueError, match=r"log\(t\).*row 4"):
        pg_negbin("count ~ x + offset(log(t))", DATA.assign(t=DATA.t.mask(DATA.index == 4, 0)))


def test_rows_without_trials_or_weight_add_nothing(fit):
    extra = pd.concat([DATA.assign(w=1), DATA.head(2).assign(x=1e6, k=0, n=[0, 5], w=[1, 0])])
    padded = fit(extra, "k", trials=extra.n, sample_weight=extra.w)
    assert_allclose(draws_of(padded), draws_of(fit(DATA, "k", trials=DATA.n)))
    assert "2 left out" in str(padded)


@pytest.mark.parametrize("form", ["string", "string[pyarrow]", str, object, "polars"])
def test_text_dtypes_and_polars(fit, form):
    is_polars = form == "polars"
    data = (
        pl.DataFrame(DATA.to_dict("list")) if is_polars else DATA.astype({"f": form, "y": "Int64"})
    )
    plain, other = fit(DATA), fit(data)
    assert_array_equal(draws_of(other), draws_of(plain))
    assert_array_equal(other.predict_proba(data[["x", "f"]]), plain.predict_proba(DATA[["x", "f"]]))


@pytest.mark.parametrize("text", ["1,5", "1 200", "n/a"])
def test_numbers_held_as_text(fit, text):
    with pytest.raises(ValueError, match=f"'x'.*'{text}'"):
        fit(DATA.assign(x=[*DATA.x.round(3).astype(str)[:-1], text]))


def test_missing_values_are_dropped_by_position(fit):
    index = pd.MultiIndex.from_arrays([DATA.index // 7, DATA.f])
    data = DATA.assign(x=DATA.x.mask(DATA.index == 0), z=np.nan).set_axis(index)
    rows = {"trials": DATA.n.values, "offset": DATA.t.values, "sample_weight": DATA.z.values.copy()}
    rows["sample_weight"][1] = np.nan
    with pytest.warns(UserWarning, match="Dropped 2 of 120") as caught:
        messy = fit(data, "k", **rows)
    assert len(caught) == 1
    clean = fit(DATA[2:], "k", **{name: values[2:] for name, values in rows.items()})
    assert_array_equal(draws_of(messy), draws_of(clean))


def test_a_missing_group_drops_its_row():
    with pytest.warns(UserWarning, match="Dropped 1 of 120"):
        messy = pg_logit(
            "y ~ x + (1 | f)", DATA.assign(f=DATA.f.mask(DATA.index == 0)), random_state=0
        )
    assert_array_equal(
        draws_of(messy), draws_of(pg_logit("y ~ x + (1 | f)", DATA[1:], random_state=0))
    )


def test_odd_names_stay_text(fit, tmp_path):
    names = {"x": "blood pressure", "z": "âge.1", "t": "<b>"}
    data = DATA.rename(columns=names)
    fit(data, columns=names.values()).save(tmp_path / "fit.nc")
    loaded = load(tmp_path / "fit.nc")
    assert list(loaded.summary().index[1:]) == list(names.values())
    assert "<th>&lt;b&gt;</th>" in loaded._repr_html_()
    with pytest.raises(ValueError, match="blood pressure"):
        loaded.predict(data.rename(columns={"blood pressure": "blood presure"}))


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'site'"):
        pg_logit("y ~ sitte", DATA)


def test_a_duplicated_column_shares_the_effect(fit):
    with pytest.warns(UserWarning, match="Aliased columns: twin, one"):
        twins = fit(
            DATA.assign(twin=DATA.x, one=1.0), columns=["x", "twin", "one"], prior=Normal(0, 1)
        )
    a, b, c, d = np.moveaxis(draws_of(twins), 2, 0)
    single = fit(DATA, columns="x", prior=Normal(0, np.sqrt(2)))
    assert distance(np.stack([a + d, b + c], axis=2), draws_of(single)) < BOUND
    assert (
        distance((b - c)[..., None], np.random.default_rng(0).normal(0, 2**0.5, (4, 1000, 1)))
        < BOUND
    )


def test_more_columns_than_rows(fit):
    x = np.random.default_rng(0).normal(size=(6, 12))
    data = pd.DataFrame(x).add_prefix("v").assign(y=[0, 1] * 3)
    with pytest.warns(UserWarning, match="Aliased|Separation"):
        beta = draws_of(fit(data, columns=data.columns[:-1], prior=Normal(0, 1)))
    unseen = np.linalg.svd(np.c_[np.ones(6), x])[2][6:].T  # here the posterior is the prior
    assert distance(beta @ unseen, np.random.default_rng(1).normal(size=(4, 1000, 7))) < BOUND


def test_the_callers_names_are_found_and_kept():
    def make():
        knot, hinge = 0.3, lambda x: np.maximum(x, 0)
        assert hinge(knot) == knot
        return pg_logit("y ~ hinge(x - knot)", DATA, random_state=0)

    by_hand = DATA.assign(h=np.maximum(DATA.x - 0.3, 0))
    expected = pg_logit("y ~ h", by_hand, random_state=0).predict_proba(by_hand)
    assert_allclose(pickle.loads(pickle.dumps(make())).predict_proba(DATA), expected)


def test_no_rows_and_no_complete_rows(fit):
    with pytest.raises(ValueError, match="no rows"):
        fit(DATA.head(0))
    with pytest.raises(ValueError, match="no complete rows"):
        fit(DATA.assign(x=np.nan))


def test_an_unseen_level_is_never_the_baseline(fit):
    with pytest.raises(ValueError, match=r"'f'.*'z'"):
        fit(DATA).predict(DATA[["x", "f"]].assign(f="z"))


@pytest.mark.parametrize("term", ["scale(x)", "I(center(x)**2)", "bs(x, df=4)", "poly(x, 2)"])
def test_one_row_gets_its_value_in_a_batch(term):
    model = pg_logit(f"y ~ {term}", DATA, random_state=0)
    assert_allclose(model.predict_proba(DATA.iloc[[5]]), model.predict_proba(DATA)[[5]])


@pytest.mark.parametrize("name", EVERY_MODEL)
@pytest.mark.parametrize("x", [[1, np.nan, 3], [np.nan] * 3])
def test_new_rows_get_one_output_each(name, x):
    model, whole = fitted(name), DATA.head(3).assign(x=[1.0, 2.0, 3.0])
    rows = whole.assign(x=x)[["site", "n", "t", "f", "z", "x"]].set_axis(["p", "p", "q"])
    known = ~np.isnan(x)
    assert_allclose(prediction(model, rows)[known], prediction(model, whole)[known])
    assert_array_equal(pd.notna(model.predict(rows)), known)
    assert model.predict_interval(rows).notna().all(axis=1).equals(rows.x.notna().rename(None))
    assert_array_equal(np.isfinite(model.predict_draws(rows, kind="response")).all(axis=0), known)


def test_arrays_refuse_missing_values_as_scikit_learn_does():
    model = BinomialLogit(random_state=0).fit(DATA[["x"]].to_numpy(), DATA.y)
    with pytest.raises(ValueError, match="NaN"):
        model.predict([[1], [np.nan]])


def test_training_arrays_are_never_reused(fit):
    model, rows = fit(DATA, "k", trials=DATA.n.values, offset=DATA.t.values), DATA[["x", "f"]]
    with pytest.raises(ValueError, match="offset="):
        model.predict_proba(rows)
    with pytest.raises(ValueError, match="trials="):
        model.predict(rows, offset=0.0)
    chance = model.predict_proba(rows, offset=0.0)[:, 1]
    assert_allclose(model.predict(rows, offset=0.0, trials=DATA.n), DATA.n * chance)


def test_an_unseeded_fit_repeats_itself_after_saving(tmp_path):
    model, rows = (
        pg_negbin("count ~ x + (1 | site)", DATA, draws=2000),
        DATA.head(2).assign(site="?"),
    )
    model.save(tmp_path / "fit.nc")
    for twin in (load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(*(each.predict_draws(rows, kind="response") for each in (model, twin)))


def test_later_changes_to_the_data_do_not_reach_a_fit_unnoticed(monkeypatch):
    x = DATA[["x", "z"]].to_numpy().copy()
    small = BinomialLogit(random_state=0).fit(x, DATA.y)
    monkeypatch.setattr("pglogit.results.fingerprint._MOST_CELLS_COPIED", 0)
    large = BinomialLogit(random_state=0).fit(x, DATA.y)
    before = large.marginal_effects()
    x[:, 1] *= 2
    with pytest.raises(ValueError, match="changed in place"):
        large.marginal_effects()
    monkeypatch.undo()
    assert_allclose(small.marginal_effects(), before)


def test_misplaced_arguments_are_explained():
    with pytest.raises(TypeError, match=r"BinomialLogit\(\)\.fit\(X, y\)"):
        pg_logit(DATA[["x"]], DATA.y)
    with pytest.raises(ValueError, match="write '0 \\+'"):
        BinomialLogit("y ~ x", fit_intercept=False).fit(DATA)
