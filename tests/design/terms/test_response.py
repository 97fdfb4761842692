"""Responses and row data, through a formula and through X and y."""

import numpy as np
import pandas as pd
import pytest

from tests.design.helpers import assert_same_rows, build, build_xy, changed, frame

DATA = frame()


@pytest.mark.parametrize(
    ("y", "modelled"),
    [
        (DATA.y.astype(float), 1.0),
        (DATA.y.astype(bool), True),
        (DATA.y.astype("boolean"), True),
        (DATA.y.astype(bool).astype(object), True),
        (DATA.y + 1, 2),
        (DATA.y.map({0: "no", 1: "yes"}), "yes"),
        (pd.Categorical.from_codes(DATA.y, ["well", "ill"]), "ill"),
        (pd.Categorical.from_codes(DATA.y + 1, ["unused", "well", "ill"]), "ill"),
    ],
)
def test_every_form_of_a_binary_response(fit, y, modelled):
    rows = fit(DATA.assign(y=y))
    assert_same_rows(rows, fit(DATA))
    np.testing.assert_array_equal(rows.response, DATA.y)
    assert rows.design.response.coded_labels[1] == modelled
    assert type(rows.design.response.coded_labels[1]) is type(modelled)


def test_look_alike_labels(fit):
    data = DATA.assign(y=np.resize(["no", "yes", "Yes", "yes "], 60))
    with pytest.raises(ValueError, match="'Yes', 'no', 'yes', 'yes '"):
        fit(data)
    with pytest.raises(ValueError, match="differ only in case"):
        fit(data[1:3])
    with pytest.warns(UserWarning, match="'Yes', 'yes', 'yes '"):
        assert len(fit(data, kind="category").design.response.classes) == 4


def test_the_reference_category_has_code_zero(fit):
    rows = fit(DATA.assign(y=DATA.a), ["x"], kind="category", reference="v")
    assert list(rows.design.response.classes) == ["u", "v", "w"]
    assert rows.design.response.order == (1, 0, 2)
    np.testing.assert_array_equal(rows.response, DATA.a.map({"v": 0, "u": 1, "w": 2}))
    with pytest.raises(ValueError, match=r"reference='t' is not among .* 'u', 'v', 'w'"):
        fit(DATA.assign(y=DATA.a), kind="category", reference="t")


@pytest.mark.parametrize("kind", ["binomial", "category"])
def test_a_continuous_response_is_no_label(fit, kind):
    with pytest.raises(ValueError, match="'y' is continuous"):
        fit(DATA.assign(y=DATA.y * 0.5), kind=kind)


@pytest.mark.parametrize(
    ("y", "classes", "code"),
    [
        (0, [0, 1], 0),
        (True, [False, True], 1),
        ("No", ["No", "Yes"], 0),
        ("ill", ["not ill", "ill"], 1),
        (pd.Categorical(["ill"] * 60, ["ill", "well"]), ["ill", "well"], 0),
    ],
)
def test_one_class(y, classes, code):
    rows = build("y ~ x", DATA.assign(y=y))
    assert list(rows.design.response.classes) == classes
    assert set(rows.response) == {code}
    with pytest.raises(ValueError, match="only one class"):
        build_xy(DATA[["x"]], DATA.assign(y=y).y)


@pytest.mark.parametrize(
    ("column", "value", "options", "message"),
    [
        ("y", -1, {"kind": "count"}, "'y' is a count, and must not be negative, but is -1"),
        ("y", 0.5, {"kind": "count"}, "'y' is a count, and must be a whole number, but is 0.5"),
        ("y", np.inf, {"kind": "count"}, "'y' must be finite, but is inf"),
        ("y", np.inf, {}, "'y' must be finite, but is inf"),
        ("y", 99, {"trials": "n"}, "'y' must not exceed the trials 'n', but is 99"),
        ("n", 2.5, {"trials": "n"}, "'n' is a count, and must be a whole number, but is 2.5"),
        ("x", -np.inf, {}, "'x' must be finite, but is -inf"),
        ("z", np.inf, {"offset": "z"}, "'z' must be finite, but is inf"),
        ("z", -2, {"sample_weight": "z"}, "'z' must not be negative, but is -2"),
    ],
)
def test_a_bad_value_is_named_with_its_row(fit, column, value, options, message):
    data = changed("a", 2, "u", changed(column, [7, 9], value)).set_axis(range(100, 160))
    data.loc[102, "a"] = None  # the row keeps its number when earlier ones are dropped
    with pytest.raises(ValueError, match=rf"{message} at row 7 \(index 107\)"):
        fit(data, **options)


def test_zero_exposure_is_named_with_its_row():
    with pytest.raises(ValueError, match=r"offset\(log\(z\)\)' must be finite.* -inf at row 4"):
        build("n ~ offset(log(z))", changed("z", 4, 0), "count")


def test_cbind_is_successes_with_trials():
    assert_same_rows(build("cbind(y, n - y) ~ x", DATA), build("y ~ x", DATA, trials="n"))
    assert_same_rows(build("y ~ x", DATA, trials=3), build("y ~ x", DATA, trials=[3] * 60))
    with pytest.raises(ValueError, match="'n - 2' is a count, and must not be negative"):
        build("cbind(y, n - 2) ~ x", DATA)
    with pytest.raises(ValueError, match="not both"):
        build("cbind(y, n) ~ x", DATA, trials="n")
    with pytest.raises(ValueError, match="Only the binomial"):
        build("cbind(y, n) ~ x", DATA, "count")


@pytest.mark.parametrize("role", ["trials", "sample_weight"])
def test_rows_of_no_weight_or_no_trials_add_nothing(fit, role):
    data = pd.concat([DATA[:3].assign(y=0, n=0, x=1e6, a="other"), DATA])
    rows = fit(data, **{role: "n"})
    assert_same_rows(rows, fit(DATA, **{role: "n"}))
    assert (rows.n_input, rows.n_used, rows.n_empty, rows.n_missing) == (63, 60, 3, 0)
    scaled = [build("y ~ scale(x)", each, **{role: "n"}) for each in (data, DATA)]
    assert_same_rows(*scaled)
    with pytest.raises(ValueError, match="weight of zero or no trials"):
        fit(DATA.assign(y=0, n=0), **{role: "n"})


def test_row_data_must_have_a_value_for_each_row(fit):
    with pytest.raises(ValueError, match="offset has 59 values, and the data has 60 rows"):
        fit(DATA, offset=np.ones(59))
    with pytest.raises(ValueError, match=r"sample_weight should be a 1d array.*\(60, 2\)"):
        fit(DATA, sample_weight=np.ones((60, 2)))


def test_a_sum_of_booleans_is_their_union_only_where_it_must_be_yes_or_no():
    a, b = DATA.x > 0, DATA.k > 1
    for left, options, expected in [
        ("(x > 0) + (k > 1)", {}, a | b),
        ("I((x > 0) + (k > 1) + (z > 9))", {}, a | b),
        ("I((x > 0) + (k > 1) == 2)", {}, a & b),
        ("(x > 0) + (k > 1)", {"trials": 2}, 1 * a + b),
        ("(x > 0) + (k > 1)", {"kind": "count"}, 1 * a + b),
    ]:
        np.testing.assert_array_equal(build(f"{left} ~ z", DATA, **options).response, expected)
