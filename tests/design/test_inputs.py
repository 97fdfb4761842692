"""Messy data, through a formula and through X and y."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from pglogit.design import replay
from tests.design.helpers import assert_same_rows, build, build_xy, frame, joined, matrix

DATA = frame()


@pytest.fixture(params=["formula", "X and y"])
def fit(request):
    """Build the rows of y on some columns, by either path."""

    def by_formula(data, columns=("x", "a"), **options):
        return build("y ~ " + " + ".join(f"`{name}`" for name in columns), data, **options)

    def by_matrix(data, columns=("x", "a"), **options):
        named = [value for key, value in options.items() if key != "kind" and type(value) is str]
        kept = [*columns, *(name for name in named if name in data.columns)]
        return build_xy(data[kept], data["y"], **options)

    return by_formula if request.param == "formula" else by_matrix


def changed(column, row, value, data=DATA):
    values = data[column].astype(object if isinstance(value, str) else float)
    values.iloc[row] = value
    return data.assign(**{column: values})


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
    assert rows.design.response.modelled == modelled
    assert type(rows.design.response.modelled) is type(modelled)


def test_look_alike_labels(fit):
    data = DATA.assign(y=np.resize(["no", "yes", "Yes", "yes "], 60))
    with pytest.raises(ValueError, match="'Yes', 'no', 'yes', 'yes '"):
        fit(data)
    with pytest.raises(ValueError, match="differ only in case"):
        fit(data[1:3])
    with pytest.warns(UserWarning, match="'Yes', 'yes', 'yes '"):
        assert len(fit(data, kind="category").design.response.classes) == 4


@pytest.mark.parametrize("other", ["café ", "Café", "cafe\u0301", ""])
def test_look_alike_and_blank_levels(fit, other):
    with pytest.warns(UserWarning, match="'a' has (levels that differ only in case or|blank)"):
        assert matrix(fit(DATA.assign(a=["café", other] * 30))).shape == (60, 3)


@pytest.mark.parametrize("levels", [["AA", "Aa", "aa"], ["<18", "18-25", ">25"]])
def test_ordinary_levels_raise_no_alarm(fit, levels):
    assert matrix(fit(DATA.assign(a=levels * 20))).shape == (60, 4)


def test_odd_objects(fit):
    with pytest.raises(TypeError, match=r"'a' holds \[1\]"):
        fit(DATA.assign(a=[[1]] * 60))
    ids = (2**70, 2**70 + 1)
    assert build("y ~ (1 | a)", DATA.assign(a=ids * 30)).design.group_levels == (ids,)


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


def test_unused_levels_give_no_columns(fit):
    rows = fit(DATA.assign(a=pd.Categorical(DATA.a, ["t", "w", "u", "s", "v"])))
    assert rows.design.structure.coefficients == ("Intercept", "x", "a[T.u]", "a[T.v]")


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


def test_a_transform_names_the_row_that_would_spoil_it():
    with pytest.raises(ValueError, match=r"In 'scale.log.z..', a transform is given -inf at row 4"):
        build("y ~ scale(log(z))", changed("z", 4, 0))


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


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda d, t=t: d.astype({"a": t}) for t in ("string", "string[pyarrow]", "str", object)),
        lambda d: d.astype({"a": "category", "k": "Int64", "x": "Float64", "y": "UInt8"}),
        lambda d: d.astype({"k": "Sparse[int]", "x": object, "y": object}),
        lambda d: d.assign(k=[Decimal(k) for k in d.k.tolist()]),
        lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
        pl.from_pandas,
        lambda d: pl.from_pandas(d).cast({"a": pl.Categorical}),
        lambda d: pl.from_pandas(d).cast({"a": pl.Enum(["t", "u", "v", "w"])}),
    ],
)
def test_dtypes_and_frame_libraries_change_nothing(fit, convert):
    data = DATA.assign(x=DATA.x.mask(DATA.index == 3), a=DATA.a.mask(DATA.index == 5))
    if (
        str(convert(data)["a"].to_list()[5]) == "nan" and pd.__version__ < "3"
    ):  # pandas 2 has no text dtype called "str"
        data = data.assign(a=DATA.a)
    with pytest.warns(UserWarning, match="Dropped"):
        rows, expected = (fit(each, ["x", "a", "k"]) for each in (convert(data), data))
    assert_same_rows(rows, expected)
    np.testing.assert_array_equal(
        matrix(replay(expected.design, convert(DATA))), matrix(replay(expected.design, DATA))
    )


@pytest.mark.parametrize("convert", [pa.Table.from_pandas, lambda d: d.to_dict("list")])
def test_other_tables(convert):
    assert_same_rows(build("y ~ x + a", convert(DATA)), build("y ~ x + a", DATA))


@pytest.mark.parametrize("value", ["1,5", "1 200", "n/a", "$3", "12%"])
def test_numbers_held_as_text(fit, value):
    data = changed("z", 8, value, DATA.assign(z=DATA.z.round(2).astype(str)))
    with pytest.raises(ValueError, match="'z' holds numbers as text") as error:
        fit(data, ["z"])
    assert repr(value) in str(error.value)
    for formula in ("y ~ log(z)", "y ~ scale(z)", "y ~ offset(z)"):
        with pytest.raises(ValueError, match=r"'(offset.)?z.?' must hold numbers") as error:
            build(formula, data)
        assert repr(value) in str(error.value)
    assert len(build("y ~ C(z)", data).design.structure.coefficients) == data.z.nunique()


def test_a_few_digit_codes_are_categories_with_a_warning(fit):
    with pytest.warns(UserWarning, match=r"'k' holds numbers as text.*taken as categories"):
        assert matrix(fit(DATA.assign(k=DATA.k.astype(str)), ["k"])).shape == (60, 3)


def test_dates_must_be_converted(fit):
    data = DATA.assign(day=pd.Timestamp("2020-01-31") + pd.to_timedelta(DATA.k, "D"))
    with pytest.raises(ValueError, match="'day' holds dates"):
        fit(data, ["day"])
    np.testing.assert_array_equal(matrix(build("y ~ I(day.dt.day)", data))[:, 1], DATA.k)


@pytest.mark.parametrize(
    "index",
    [
        np.arange(60) // 2,
        np.arange(60)[::-1],
        [f"r{i}" for i in range(60)],
        pd.MultiIndex.from_product([range(6), list("abcdefghij")]),
    ],
)
def test_rows_are_dropped_by_position_and_stay_aligned(fit, index):
    data = changed("y", 9, np.nan, changed("x", 0, np.nan)).assign(b=None).set_axis(index)
    arrays = {"trials": changed("n", 4, np.nan).n, "offset": list(DATA.z), "sample_weight": DATA.k}
    with pytest.warns(UserWarning, match=r"Dropped 3 of 60 rows.*1 in 'x'") as caught:
        rows = fit(data, **arrays)
    assert [each.filename for each in caught] == [build.__code__.co_filename]
    complete = DATA.drop([0, 4, 9])
    assert_same_rows(rows, fit(complete, trials="n", offset="z", sample_weight="k"))
    np.testing.assert_array_equal(joined(rows, "offset"), complete.z)
    np.testing.assert_array_equal(rows.kept, complete.index)


def test_row_data_must_have_a_value_for_each_row(fit):
    with pytest.raises(ValueError, match="offset has 59 values, and the data has 60 rows"):
        fit(DATA, offset=np.ones(59))
    with pytest.raises(ValueError, match=r"sample_weight should be a 1d array.*\(60, 2\)"):
        fit(DATA, sample_weight=np.ones((60, 2)))


@pytest.mark.parametrize("name", ["a b", "a.b", "âge", "<b>", "class", "µg", "a|b~c", "log", "1"])
def test_any_column_name(fit, name):
    data = DATA.rename(columns={"z": name})
    assert fit(data, [name]).design.structure.coefficients == ("Intercept", name)
    rows = build(f"y ~ log(`{name}`) + offset(`{name}`) + (0 + `{name}` | a)", data)
    np.testing.assert_array_equal(matrix(rows)[:, 1], np.log(DATA.z))
    assert name in rows.design.structure.coefficients[1]
    assert list(rows.design.variables) == [name, "a"]


def test_dotted_names_need_no_backticks():
    data = DATA.rename(columns={"z": "Sepal.Length", "y": "is.ill"})
    rows = build("is.ill ~ Q('Sepal.Length') + log(Sepal.Length)", data)
    np.testing.assert_array_equal(matrix(rows), matrix(build("y ~ z + log(z)", DATA)))


@pytest.mark.parametrize("formula", ["y ~ incme", "y ~ log(Income)", "incom ~ x", "y ~ (1|inome)"])
def test_a_misspelt_name_gets_the_nearest(formula):
    with pytest.raises(ValueError, match="Did you mean 'income'"):
        build(formula, DATA.rename(columns={"z": "income"}))


def test_a_repeated_column_name_is_refused(fit):
    with pytest.raises(ValueError, match="2 columns named 'x'"):
        fit(DATA.rename(columns={"z": "x"}))


def test_extreme_and_aliased_columns_pass_unchanged(fit):
    data = DATA.assign(far=1e9 + DATA.x, tiny=1e-9 * DATA.x, same=DATA.x, flat=2.0)[:3]
    columns = ["x", "far", "tiny", "same", "flat"]
    np.testing.assert_array_equal(
        matrix(fit(data.assign(y=[0, 1, 0]), columns))[:, 1:], data[columns]
    )
    with pytest.warns(UserWarning, match="'a' is constant"):
        assert matrix(fit(DATA.assign(a="u"))).shape == (60, 2)


def test_no_rows_and_no_complete_rows(fit):
    with pytest.raises(ValueError, match="no rows"):
        fit(DATA[:0])
    with pytest.raises(ValueError, match=r"no complete rows.*60 in 'x'"):
        fit(DATA.assign(x=None))


@pytest.mark.parametrize(
    "convert", [np.asfortranarray, np.ndarray.tolist, np.int8, sparse.csc_matrix, sparse.coo_array]
)
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_arrays_and_sparse_matrices(convert, fit_intercept):
    x, weight = DATA[["k", "n"]].to_numpy() - 1, DATA.k - 1
    rows = build_xy(convert(x), DATA.y, fit_intercept=fit_intercept, sample_weight=weight)
    expected = build_xy(pd.DataFrame(x), DATA.y, fit_intercept=fit_intercept, sample_weight=weight)
    assert_same_rows(rows, expected)
    np.testing.assert_array_equal(matrix(rows, 7)[:, -2:], x[weight > 0])
    assert sparse.issparse(next(rows.chunks()).matrix) == sparse.issparse(convert(x))


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array, np.ma.masked_invalid])
def test_arrays_must_be_complete(convert):
    x = changed("z", 5, np.nan)[["x", "z"]].to_numpy()
    with pytest.raises(ValueError, match="NaN, first in column 'x1' at row 5"):
        build_xy(convert(x), DATA.y)
    with pytest.raises(ValueError, match="'y' contains NaN, first at row 2"):
        build_xy(convert(x[:, :1]), changed("y", 2, np.nan).y)
