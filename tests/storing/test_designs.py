"""The caller's names in a formula, and designs through pickle and JSON."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pglogit.design import caller_context, replay
from pglogit.storing.designs import design_from_json, design_to_json
from pglogit.storing.rows import rows_from_arrays, rows_to_arrays
from tests.design.helpers import assert_same_rows, build, build_xy, frame, matrix, through_json

DATA = frame().assign(
    day=lambda d: pd.Timestamp("2020-01-31", tz="UTC") + pd.to_timedelta(d.k, "D"),
    rank=lambda d: pd.Categorical(d.a, ["w", "u", "v"], ordered=True),
    flag=lambda d: d.x > 0,
)
CONTEXT = {"numpy": np, "root": np.sqrt, "knots": np.array([1.5, 2]), "names": {"p": 1, "q": 4}}


def test_the_callers_names_are_found_and_kept():
    power, shifts, log = 2, [1.0], math.log

    def bend(values):
        return np.tanh(values) * power

    rows = build("y ~ bend(x) + I(z**power + shifts[0]) + log(z)", DATA, context=caller_context())
    expected = np.column_stack([np.ones(60), bend(DATA.x), DATA.z**2 + 1, DATA.z.map(log)])
    shifts[0] = 5.0
    for design in (rows.design, pickle.loads(pickle.dumps(rows)).design):
        np.testing.assert_allclose(matrix(replay(design, DATA)), expected)


def test_columns_come_before_the_callers_variables_and_those_leave_transforms_alone():
    context = {"x": 3.0, "C": 1.0, "scale": 2.0}
    rows = build("y ~ I(x * scale) + scale(z) + C(k)", DATA, context=context)
    np.testing.assert_array_equal(
        matrix(rows), matrix(build("y ~ I(x * 2) + scale(z) + C(k)", DATA))
    )


def test_a_vector_of_the_callers_is_a_column_that_new_rows_must_bring():
    rows = build("y ~ log(dose)", DATA, context={"dose": DATA.z.to_numpy()})
    np.testing.assert_array_equal(matrix(rows)[:, 1], np.log(DATA.z))
    with pytest.raises(ValueError, match="no column 'dose'"):
        replay(rows.design, DATA)


@pytest.mark.parametrize(
    "term", ["standard(x)", "I(x.rank())", "I(x - x.iloc[0])", "C(cut(x))", "offset(standard(x))"]
)
def test_code_that_looks_at_other_rows_gets_a_warning(term):
    context = {"standard": lambda x: (x - x.mean()) / x.std(), "cut": lambda x: pd.cut(x, 3)}
    with pytest.warns(UserWarning, match="depends on the other rows"):
        build(f"y ~ {term}", DATA, context=context)


@pytest.mark.parametrize(
    "formula",
    [
        "b ~ scale(x) * a + poly(z, 2) + bs(z, df=5) + cr(x, df=3, constraints='center')",
        "cbind(y, n) ~ C(a, contr.sum) + offset(log(z)) + (1 + center(x) || a/k)",
        "y ~ I((x - x.mean()) / np.std(x)) + C(day) + I(day.dt.day) + I(rank > 'w') + flag",
        "I(x > 0) ~ numpy.log(z) + root(z) + bs(z, knots=knots) + I(b.map(names)) + a.str.upper()",
    ],
)
def test_a_saved_design_gives_the_same_rows(formula):
    rows = build(formula, DATA, context=CONTEXT, sample_weight=DATA.k - 1)
    design = through_json(rows.design)
    assert design.variables == rows.design.variables
    assert design.group_levels == rows.design.group_levels
    new = DATA[DATA.k > 1][:3]
    assert_same_rows(*(replay(each, new, response=True) for each in (design, rows.design)))
    restored = rows_from_arrays(design, rows_to_arrays(rows))
    assert_same_rows(restored, rows)
    assert (restored.n_input, restored.n_empty) == (60, 20)


@pytest.mark.parametrize("convert", [pd.DataFrame, np.array, sparse.csr_array])
def test_a_saved_matrix_gives_the_same_rows(convert):
    rows = build_xy(convert(DATA[["x", "z"]].to_numpy()), DATA.a, "category", "v", offset=DATA.k)
    assert_same_rows(rows_from_arrays(through_json(rows.design), rows_to_arrays(rows)), rows)


def test_a_function_of_the_callers_must_be_passed_again():
    rows = build("y ~ bend(x)", DATA, context={"bend": lambda x: x**3})
    with pytest.raises(ValueError, match=r"context=\{'bend': \.\.\.\}"):
        through_json(rows.design)
    design = through_json(rows.design, {"bend": lambda x: x**3})
    np.testing.assert_array_equal(matrix(replay(design, DATA)), matrix(rows))


def test_other_code_must_be_vouched_for():
    code = "x.apply(lambda v: v + 1)"
    rows = build(f"y ~ {code}", DATA)
    with pytest.raises(ValueError, match=r"context=\{'x.apply.*': True\}"):
        through_json(rows.design)
    design = through_json(rows.design, {code: True})
    np.testing.assert_array_equal(matrix(replay(design, DATA)), matrix(rows))


@pytest.mark.parametrize("part", ["expression", "formula"])
@pytest.mark.parametrize(
    "code",
    [
        *("print(x)", "I(x.__class__)", "np.save('out', x)", "x.agg('sum')"),
        *("I([v for v in x])", "I(lambda: x)", "I(x[0])", "I(np)", "I(np.ma.log(x))"),
        *("x.map(np.square)", "x.map(log)", "np.vecdot(x, x)", "I(f'{x}')"),
    ],
)
def test_a_file_with_code_beyond_the_allow_list_is_refused(code, part):
    written = design_to_json(build("y ~ log(z) + exp(x)", DATA).design)
    if part == "formula":
        written["design"]["formula"] = f"y ~ {code}"
    else:
        written["design"]["factors"][1]["factor"]["expression"]["expression"]["name"] = code
    with pytest.raises(ValueError, match="no code is run from a file"):
        design_from_json(written)


def test_a_builtin_cannot_be_handed_to_a_method():
    with pytest.raises(ValueError, match=r"'print' in 'x.map.print.' is not a column"):
        build("y ~ x.map(print)", DATA)


def test_a_column_s_name_does_not_admit_the_function_of_that_name():
    rows = build("y ~ I(x * sum(sum))", DATA.rename(columns={"z": "sum"}))
    with pytest.raises(ValueError, match="no code is run from a file"):
        through_json(rows.design)


@pytest.mark.parametrize("written", [{}, [], {"design": {}}, {"other": {"a": 1}}])
def test_a_damaged_design_is_refused(written):
    with pytest.raises(ValueError, match="damaged"):
        design_from_json(written)


def test_an_expression_of_format_1_keeps_the_meaning_that_it_was_fitted_with():
    data = DATA.assign(dose=np.float32(0.2), other=DATA.z > 2)
    written = design_to_json(build("y ~ 0 + I(flag + other) + I(dose > 0.2)", data).design)
    for factor in written["design"]["factors"]:
        for key in ("statistics", "types", "counts_booleans", "is_trusted"):
            del factor["factor"]["expression"]["expression"][key]
    columns = matrix(replay(design_from_json(written), data))
    np.testing.assert_array_equal(columns.T, [data.flag | data.other, np.ones(60)])
