"""Columns and their names, against formulaic's own materialiser."""

import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from pglogit.design import replay
from tests.design.helpers import build, frame, joined, matrix

DATA = frame()
ATOMS = ["x", "z", "a", "b", "C(k)", "poly(z, 2)", "C(a, contr.sum)"]


def assert_agrees_with_formulaic(right_side, data=DATA):
    expected = formulaic.model_matrix(right_side, data.astype({"a": object, "b": object}))
    rows = build(f"y ~ {right_side}", data)
    assert rows.design.outline.coefficients == tuple(expected.columns)
    np.testing.assert_allclose(matrix(rows, 17), expected.to_numpy(float), atol=1e-12)
    return rows


@pytest.mark.parametrize(
    "right_side",
    [
        *("1", "x + z", "0 + a + b", "a * b * x", "a:b", "a / x", "(x + a + b)**2", "x - 1"),
        *("scale(x) + center(z) + standardize(k)", "I(x**2) + {x * z} + np.log(z) + exp(x)"),
        *(
            "bs(x, df=5):b",
            "bs(x, df=5, include_intercept=True)",
            "0 + cr(x, df=4)",
            "0 + cc(z, df=3)",
        ),
        *("poly(x, 3) + poly(z, 2, raw=True)", "cr(x, df=4, constraints='center')"),
        *("C(a, contr.treatment('v'))", "C(a, Treatment(reference='w')):x", "C(a, contr.SAS)"),
        *("C(a, contr.helmert) + C(k, contr.poly)", "C(a, contr.diff) * b", "0 + C(a, Sum)"),
        *("C(a, levels=['w', 'u', 'v', 't'])", "C(a, {'c': [1, -1, 0], 'd': [0, 1, -1]})"),
        *("C(x > 0) + I(z > 2)", "C(k // 2)", "C(a, spans_intercept=False)"),
    ],
)
def test_columns_are_formulaic_s(right_side):
    assert_agrees_with_formulaic(right_side)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.lists(st.sampled_from(ATOMS), min_size=1, max_size=3, unique=True),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from("01"),
)
def test_any_interactions_are_coded_as_by_formulaic(terms, intercept):
    assert_agrees_with_formulaic(" + ".join([intercept, *map(":".join, terms)]))


@pytest.mark.parametrize("right_side", ["x + a", "a * x + b", "0 + poly(x, 2):a + b:a", "x:b:a"])
def test_many_levels_stay_sparse(right_side):
    data = frame(300).assign(a=[f"level {i % 70}" for i in range(300)])
    chunk = next(assert_agrees_with_formulaic(right_side, data).chunks())
    assert isinstance(chunk.matrix, sparse.csr_array)
    assert chunk.matrix.has_canonical_format
    assert chunk.matrix.data.all()


def test_terms_know_their_columns():
    outline = build("y ~ a * x", DATA).design.outline
    assert outline.has_intercept
    assert outline.terms == {"Intercept": (0,), "a": (1, 2), "x": (3,), "a:x": (4, 5)}
    assert not build("y ~ 0 + a", DATA).design.outline.has_intercept


def test_offsets_add_up_and_are_no_columns():
    rows = build("y ~ offset(log(z)) + x + offset( 2*k ) + offset(0.5)", DATA, offset="n")
    assert rows.design.outline.coefficients == ("Intercept", "x")
    np.testing.assert_allclose(joined(rows, "offset"), np.log(DATA.z) + 2 * DATA.k + 0.5 + DATA.n)


def test_dot_is_every_column_with_no_other_role():
    rows = build("y ~ . - b + offset(log(z)) + (1 | a)", DATA, trials="n")
    assert rows.design.outline.coefficients == ("Intercept", "x", "k")


def test_a_caret_is_a_power():
    columns = matrix(build("y ~ 0 + I((k + 1)^2 + 1) + I(k^-1) + (x + z)^2", DATA))
    expected = [(DATA.k + 1) ** 2 + 1, 1 / DATA.k, DATA.x, DATA.z, DATA.x * DATA.z]
    np.testing.assert_allclose(columns.T, expected)


def test_integers_do_not_overflow():
    data = pd.DataFrame({"y": [0, 1], "small": np.int8([100, 120]), "big": [10**10, 3]})
    columns = matrix(build("y ~ 0 + I(small**2) + I(big**2) + I(big**-1) + small:big", data))
    np.testing.assert_allclose(columns[0], [1e4, 1e20, 1e-10, 1e12])


@pytest.mark.parametrize(
    "term",
    [
        *("scale(x)", "I(center(x)**2)", "bs(x, df=4)", "poly(x, 2)", "cr(x, df=3)"),
        *("scale(center(x)**2):a", "I((x - x.mean()) / np.std(x))", "C(x > x.median())"),
    ],
)
def test_one_new_row_gets_the_value_that_it_has_in_a_batch(term):
    rows = build(f"y ~ {term}", DATA)
    for i in (0, 31):
        np.testing.assert_allclose(matrix(replay(rows.design, DATA[i : i + 1])), matrix(rows)[[i]])


def test_a_spline_warns_beyond_its_range():
    design = build("y ~ bs(z, df=4)", DATA).design
    with pytest.warns(UserWarning, match="extrapolated"):
        assert np.isfinite(matrix(replay(design, {"z": [9.0]}))).all()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + z", 'needs one "~"'),
        ("y ~ x +", "not valid"),
        ("y ~ (x", "not valid"),
        ("y ~ (x + z]", "not valid"),
        ("y ~ log(x y)", "not valid"),
        ("y ~ x - offset(z)", "can only be added"),
        ("y ~ x:offset(z)", "can only be added"),
        ("y ~ x * (1 | a)", "can only be added"),
        ("y ~ x + 1 | a", "in brackets"),
        ("y ~ ( | a)", "terms and a factor"),
        ("y ~ (1 | a | b)", 'one "|"'),
        ("y ~ 2:x", r"I\(2 \* x\)"),
        ("y ~ I(k ^ n)", r"write \*\* for a power"),
        ("y ~ poly(k, 3)", "number of distinct values, 3"),
        ("y ~ 0", "no coefficients"),
        ("~ x", "no response"),
        ("cbind(y) ~ x", "successes and the failures"),
        ("y ~ I(3)", "uses no column"),
        ("y ~ I(x.mean())", "one value for each"),
        ("y ~ nothing(x)", "'nothing' in 'nothing.x.' is not a column"),
        ("y ~ C(a, contr.treatment('t'))", "do not suit its levels"),
        ("y ~ C(a, levels=['u', 'v'])", "level 'w' at row"),
        ("y ~ log(x)", r"'log\(x\)' must be finite, but is nan at row \d"),
    ],
)
def test_a_faulty_formula_is_explained(formula, message):
    with pytest.raises(ValueError, match=message):
        build(formula, DATA)
