"""Messy columns, through a formula and through X and y."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from pglogit.design import replay
from tests.design.helpers import assert_same_rows, build, build_xy, changed, frame, joined, matrix

DATA = frame()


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


def test_unused_levels_give_no_columns(fit):
    rows = fit(DATA.assign(a=pd.Categorical(DATA.a, ["t", "w", "u", "s", "v"])))
    assert rows.design.outline.coefficients == ("Intercept", "x", "a[T.u]", "a[T.v]")


def test_a_transform_names_the_row_that_would_spoil_it():
    with pytest.raises(ValueError, match=r"In 'scale.log.z..', a transform is given -inf at row 4"):
        build("y ~ scale(log(z))", changed("z", 4, 0))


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
    assert len(build("y ~ C(z)", data).design.outline.coefficients) == data.z.nunique()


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


@pytest.mark.parametrize("name", ["a b", "a.b", "âge", "<b>", "class", "µg", "a|b~c", "log", "1"])
def test_any_column_name(fit, name):
    data = DATA.rename(columns={"z": name})
    assert fit(data, [name]).design.outline.coefficients == ("Intercept", name)
    rows = build(f"y ~ log(`{name}`) + offset(`{name}`) + (0 + `{name}` | a)", data)
    np.testing.assert_array_equal(matrix(rows)[:, 1], np.log(DATA.z))
    assert name in rows.design.outline.coefficients[1]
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


@pytest.mark.parametrize("formula", ["y ~ C(a)", "y ~ a", "y ~ (1 | a)", "a ~ x"])
def test_a_label_that_is_both_a_number_and_text(formula):
    with pytest.raises(ValueError, match="same label as a number and as text: 1, '1'"):
        build(formula, DATA.assign(a=[1, "1"] * 30))
