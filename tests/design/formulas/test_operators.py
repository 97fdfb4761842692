"""A formula does what was typed, or says that it does not."""

import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pglogit.design.formulas.parsing import parse_formula
from tests.design.helpers import build, frame, matrix

DATA = frame().assign(p=lambda d: d.x > 0, q=lambda d: d.z > 2)
SIDES = st.recursive(
    st.sampled_from([*"abcde", "log(a)"]),
    lambda side: (
        st.builds("{} {} {}".format, side, st.sampled_from("++-*:"), side)
        | st.builds("({}) * ({})".format, side, side)
        | st.builds("({} + f) / ({})".format, side, side)
        | st.builds("({})**{}".format, side, st.integers(1, 3))
    ),
    max_leaves=6,
)


def column(term, data=DATA, **options):
    return matrix(build(f"y ~ 0 + {term}", data, **options))[:, 0]


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(SIDES)
def test_terms_expand_as_in_formulaic(side):
    ours = [
        ":".join(atom.text for atom in term) or "1" for term in parse_formula(f"~ {side}").terms
    ]
    assert ours == [str(term) for term in formulaic.Formula(side)]


@pytest.mark.parametrize(
    "side", ["x + x**2", "x + x^2", "x * x", "x + x:x", "a + log(z)^3", "(x + 1)**2", "a:x:x"]
)
def test_a_power_outside_a_call_gets_a_warning(side):
    with pytest.warns(UserWarning, match=r"For a power, write I\((x|log\(z\))\*\*2\)"):
        build(f"y ~ {side}", DATA)


@pytest.mark.parametrize(
    ("side", "message"),
    [
        (". - X", "'X', which is not a column of the data. Did you mean 'x'"),
        ("x * a - x:A", "'A', which is not a column"),
        ("x - z", r"For a difference, write I\(a - b\)"),
        (". - log(z)", "not among the terms"),
        ("x + (1 + x - z | a)", "not among the terms"),
    ],
)
def test_a_removal_of_nothing_gets_a_warning(side, message):
    with pytest.warns(UserWarning, match=message):
        build(f"y ~ {side}", DATA)


@pytest.mark.parametrize("side", [". - y - n", "x * a - a:x", "(x + z)**2 - 1 - 1", "x * (x + z)"])
def test_operators_that_do_their_job_get_none(side):
    assert build(f"y ~ {side}", DATA, trials="n").n_used == 60


@pytest.mark.parametrize("side", [".**6", ".**999999", "(. * .) * (. * .)", ".:.:.:.:."])
def test_too_many_terms_are_refused(side):
    with pytest.raises(ValueError, match="more than 100,000 terms"):
        parse_formula(f"y ~ {side}", tuple(f"x{j}" for j in range(40)))


def test_long_formulas_within_the_limit_are_not():
    names = tuple(f"x{j}" for j in range(3000))
    assert len(parse_formula("y ~ " + " + ".join(names)).terms) == 3001
    assert len(parse_formula("y ~ .**3", names[:40]).terms) == 1 + 40 + 780 + 9880
    assert len(parse_formula("y ~ .**999999", names[:4]).terms) == 16


def test_a_term_of_too_many_factors_is_refused():
    data = DATA.assign(**{f"f{j}": DATA.b for j in range(30)})
    with pytest.raises(ValueError, match="more than 16 factors"):
        build("y ~ " + ":".join(f"f{j}" for j in range(30)), data)


@pytest.mark.parametrize(
    "term",
    ["I(p + q)", "I(p - q)", "I(-p)", "np.add(p, q)", "I((x > 0) + q + p)", "I(p[:] + same(q))"],
)
def test_booleans_are_counted(term):
    as_numbers = DATA.astype({"p": int, "q": int})
    found, expected = (column(term, d, context={"same": lambda v: v}) for d in (DATA, as_numbers))
    np.testing.assert_array_equal(found, expected)


def test_logic_on_booleans_is_unchanged():
    np.testing.assert_array_equal(column("I(~(p + q) | (p * q))"), DATA.p == DATA.q)


@pytest.mark.parametrize("name", ["dose.1", "class", "lambda", "in", "a.b.2c", "from.to", "yield"])
def test_names_that_python_cannot_spell_need_no_backticks_in_a_call(name):
    data = DATA.rename(columns={"z": name})
    np.testing.assert_array_equal(column(f"log({name})", data), np.log(DATA.z))


def test_where_they_do_the_error_says_so():
    with pytest.raises(ValueError, match="backticks"):
        column("I(lambda * 2)", DATA.rename(columns={"z": "lambda"}))


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("x.apply(lambda v: max(v, 0) + k0)", np.maximum(DATA.x, 0) + 2),
        ("I([v * k0 for v in x])", DATA.x * 2),
        ("I(x if k0 > 1 and not 0 else 1 / 0)", DATA.x),
        ("np.maximum(*[x, z], **{})", np.maximum(DATA.x, DATA.z)),
        ("I(poly(z, 2, raw=True)[:, 1] - center(x)[::1])", DATA.z**2 - DATA.x + DATA.x.mean()),
        ("I((m := x * 2) + m)", DATA.x * 4),
        ("I(k * (1 << 1))", DATA.k * 2),
        ("I(a == f'{chr(117)!s:>1}')", DATA.a == "u"),
    ],
)
def test_the_callers_own_formula_may_be_any_python(term, expected):
    np.testing.assert_allclose(column(term, context={"k0": 2}), expected)


@pytest.mark.parametrize("side", ["cr(x, df=4)", "cc(x, df=4)", "a * cr(x, df=3)"])
def test_cubic_splines_span_formulaic_s_columns_at_full_rank(side):
    ours = matrix(build(f"y ~ {side}", DATA))
    theirs = formulaic.model_matrix(side, DATA.astype({"a": object})).to_numpy(float)
    ranks = [np.linalg.matrix_rank(each) for each in (ours, theirs, np.hstack([ours, theirs]))]
    assert ranks == [ours.shape[1]] * 3


def test_levels_on_the_left_set_the_order():
    assert build("C(b, levels=['q', 'p']) ~ x", DATA).design.response.coded_labels[1] == "p"


def test_contrasts_on_the_left_get_a_warning():
    with pytest.warns(UserWarning, match="do nothing on the left side"):
        build("C(b, contr.treatment('q')) ~ x", DATA)


def test_a_huge_integer_is_an_error():
    with pytest.raises(ValueError, match="too large"):
        column("I(x + 9**9**9)", pd.DataFrame({"x": [0.0, 1], "y": [0, 1]}))
