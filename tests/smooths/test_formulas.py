"""What s() means in a formula, and what it refuses. Nothing is sampled here."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from pglogit.design import ResponseRule, RowData, from_formula, replay
from pglogit.storing.designs import design_from_json, design_to_json

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "y": RNG.integers(2, size=120),
        "x": RNG.uniform(1, 5, 120),
        "z": RNG.normal(size=120),
        "g": np.tile([*"abc"], 40),
        "code": np.tile([1, 2, 3], 40),
        "month": np.arange(120) % 12 + 1,
    }
).eval("flag = z > 0")


def rows_of(terms, frame=FRAME, **context):
    return from_formula(f"y ~ {terms}", frame, ResponseRule("binomial"), RowData(), context)


def matrix(rows):
    blocks = [chunk.matrix for chunk in rows.chunks()]
    return np.vstack([each if isinstance(each, np.ndarray) else each.toarray() for each in blocks])


@pytest.mark.parametrize(
    ("terms", "coefficients", "widths"),
    [
        ("s(x)", "x", [8]),
        ("x + s(x, k=5) + s(log(x))", "x log(x)", [3, 8]),
        ("s(x, by=None, cyclic=False)", "x", [8]),
        ("s(x, cyclic=True)", "", [9]),
        ("s(code)", "code", [1]),
        ("s(x) + s(x, z)", "x z", [8, 27]),
        ("s(x, by=g)", "g[T.b] g[T.c] x:g[a] x:g[b] x:g[c]", [8] * 3),
        ("s(x) + s(x, by=g) + g", "x g[T.b] g[T.c] x:g[T.b] x:g[T.c]", [8] * 4),
        ("s(x, by=g) + (1 | g)", "x:g[a] x:g[b] x:g[c]", [8] * 3),
        ("C(g) + s(x, by=g, cyclic=(0, 6))", "C(g)[T.b] C(g)[T.c]", [9] * 3),
        (
            "code + s(x, by=C(code)) + (1 | code)",
            "code x:C(code)[1] x:C(code)[2] x:C(code)[3]",
            [8] * 3,
        ),
        ("s(x, by=z>0)", "z>0[T.True] x:z>0[False] x:z>0[True]", [8] * 2),
        ("flag + s(x, by=flag)", "flag x:C(flag)[False] x:C(flag)[True]", [8] * 2),
        ("s(x, by=z)", "z x:z", [8]),
        ("z + s(x) + s(x, by=z, cyclic=True)", "z x", [8, 9]),
        ("te(x, z)", "x z x:z", [21]),
        ("te(x)", "x", [3]),
        ("te(x, month, k=c(4, 6), cyclic=(False, (1, 13)))", "x", [22]),
        ("te(x, code, bs=c('cc', 'tp'))", "code", [10]),
        ("te(x, z, month, k=3)", "x z month x:z x:month z:month x:z:month", [19]),
        ("te(x, z, by=month, k=3)", "month x:month z:month x:z:month", [5]),
        ("s(x, bs='tp') + s(z, bs='cr', k=6) + s(x, bs='cc')", "x z", [8, 4, 8]),
    ],
)
def test_the_straight_part_is_ordinary_terms_and_never_repeats(terms, coefficients, widths):
    rows = rows_of(terms)
    design = rows.design
    names = [name.replace(" ", "") for name in design.layout.names[1 : design.n_unpenalised]]
    assert names == coefficients.split()
    assert [len(shape.columns) for shape in design.outline.smooths] == widths
    assert np.linalg.matrix_rank(matrix(rows)[:, : design.n_unpenalised]) == design.n_unpenalised


@pytest.mark.parametrize(
    ("terms", "groups"),
    [
        ("s(g, bs='re')", {"g": "Intercept"}),
        ("s(code, bs='re') + s(x, code, bs='re')", {"code": "Intercept x"}),
        ("s(g, x, bs='re')", {"g": "x"}),
        ("s(g, by=x, bs='re')", {"g": "x"}),
        ("s(g, C(month), bs='re')", {"g:C(month)": "Intercept"}),
        ("s(x, by=code, shared=True)", {"code": "Intercept x"}),
        ("s(x, by=C(code), shared=True)", {"code": "Intercept x"}),
        ("s(x, by=g, shared=True) + (z | g)", {"g": "Intercept z x"}),
        ("s(x, g, bs='fs') + s(z, g, bs='fs') + s(g, bs='re')", {"g": "Intercept x z"}),
        ("s(x, by=g, shared=True, cyclic=True)", {"g": "Intercept"}),
        ("te(x, z, by=g, shared=True)", {"g": "Intercept x z x:z"}),
    ],
)
def test_group_effects_come_once_however_they_are_written(terms, groups):
    design = rows_of(terms).design
    assert design.layout.names == ("Intercept",)
    assert {g.name: " ".join(g.layout.names) for g in design.groups if not g.smooth} == groups
    assert len(design.smooths) == terms.count("shared") + terms.count("fs")


def test_a_shared_smooth_has_the_common_basis_and_lines_about_the_middle():
    common = matrix(rows_of("s(x)"))[:, 2:]
    for terms in ("s(x, by=g, shared=True)", "s(x, g, bs='fs')"):
        (chunk,) = rows_of(terms).chunks()
        lines, bends = chunk.groups
        np.testing.assert_allclose(lines.values[:, 1], FRAME.x - FRAME.x.mean(), atol=1e-12)
        np.testing.assert_array_equal(bends.values, common)
        np.testing.assert_array_equal(bends.codes, np.arange(120) % 3)


def test_a_numeric_by_multiplies_the_curve_and_is_centred_only_beside_a_common_one():
    frame, common = FRAME.assign(z=FRAME.z + 3), matrix(rows_of("s(x)"))[:, 2:]
    for terms, z in (("s(x, by=z)", frame.z), ("s(x) + s(x, by=z)", frame.z - frame.z.mean())):
        expected = common * (z / np.sqrt((z**2).mean())).to_numpy()[:, None]
        np.testing.assert_allclose(matrix(rows_of(terms, frame))[:, -8:], expected, atol=1e-12)


def test_a_function_named_te_keeps_its_meaning():
    own = rows_of("te(x, z) + s(x)", te=lambda a, b: a + b)
    np.testing.assert_allclose(matrix(own)[:, 1], FRAME.x + FRAME.z)


def test_a_slope_in_the_codes_does_not_stand_for_the_levels_means():
    rows = rows_of("code + s(x, by=C(code))")
    assert {"C(code)[T.2]", "C(code)[T.3]"} < set(rows.design.layout.names)


def test_lines_beside_group_effects_turn_about_the_middle_and_are_stored_so():
    rows = rows_of("s(x, by=g) + (1 | g)")
    stored = design_from_json(json.loads(json.dumps(design_to_json(rows.design))))
    expected = (FRAME.x - FRAME.x.mean()) * (FRAME.g == "a")
    np.testing.assert_allclose(matrix(rows)[:, 1], expected, atol=1e-12)
    np.testing.assert_allclose(matrix(replay(stored, FRAME[:4]))[:, 1], expected[:4], atol=1e-12)


@pytest.mark.parametrize("n_levels", [3, 12])  # the matrix is dense, and then sparse
def test_each_level_has_the_common_basis_in_its_own_columns(n_levels):
    frame = FRAME.assign(g=[f"L{i % n_levels:02}" for i in range(120)])
    rows, common = rows_of("s(x, by=g) + s(z)", frame), matrix(rows_of("s(x)"))[:, 2:]
    *by_level, last = rows.design.outline.smooths
    for i, shape in enumerate(by_level):
        assert shape.name == f"s(x, by=g)[L{i:02}]"
        expected = common * (np.arange(120) % n_levels == i)[:, None]
        np.testing.assert_array_equal(matrix(rows)[:, shape.columns], expected)
    np.testing.assert_array_equal(matrix(rows)[:, last.columns], matrix(rows_of("s(z)"))[:, 2:])


def test_a_row_gets_the_same_columns_alone_and_after_storing():
    terms = "s(scale(x), by=g, k=size) + s(x, z) + s(month, cyclic=(1, 13))"
    rows = rows_of(
        f"{terms} + te(x, month, bs=c('cr', 'tp'), cyclic=(False, (1, size + 7))) + s(x, by=z)",
        size=6,
    )
    stored = design_from_json(json.loads(json.dumps(design_to_json(rows.design))))
    for design in (rows.design, stored):
        np.testing.assert_allclose(matrix(replay(design, FRAME[7:8])), matrix(rows)[7:8], atol=1e-9)
    again = from_formula(stored.formula, FRAME, ResponseRule("binomial"), RowData(), {})
    np.testing.assert_array_equal(matrix(again), matrix(rows))


@pytest.mark.parametrize("name", ["wind.speed", "`wind speed`", "`in`", "s", "k"])
def test_any_column_can_be_smoothed(name):
    rows = rows_of(f"{name} + s({name})", FRAME.rename(columns={"x": name.strip("`")}))
    np.testing.assert_array_equal(matrix(rows), matrix(rows_of("s(x)")))


def test_a_column_a_number_and_a_function_named_s_keep_their_meaning():
    x = FRAME["x"].to_numpy()
    with_column = rows_of("s + log(s)", FRAME.assign(s=x))
    np.testing.assert_allclose(matrix(with_column)[:, 1:], np.column_stack([x, np.log(x)]))
    np.testing.assert_allclose(matrix(rows_of("I(x / s)", s=2.0))[:, 1], x / 2)
    assert rows_of("s(x)", s=2.0).design.curves
    own = rows_of("s(x) + s(x, k=3):g", s=lambda v, k=2: v**k)
    assert not own.design.curves
    np.testing.assert_allclose(matrix(own)[:, 1], x**2)
    stored = design_to_json(own.design)
    with pytest.raises(ValueError, match=r"context=\{'s'"):
        design_from_json(stored)
    restored = design_from_json(stored, {"s": lambda v, k=2: v**k})
    np.testing.assert_array_equal(matrix(replay(restored, FRAME)), matrix(own))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("s(x):g", "can only be added"),
        ("s(x) * g", "can only be added"),
        ("(s(x) | g)", "can only be added"),
        ("I(2 * s(x))", "can only be added"),
        ("offset(s(x))", "can only be added"),
        ("s()", "one variable, or two"),
        ("s(x, 5)", "one variable, or two"),
        ("s(x, x)", "one variable, or two"),
        ("s(x, z, code)", "one variable, or two"),
        ("s(xx)", "no column 'xx'"),
        ("s(x, by=gg)", "no column 'gg'"),
        ("s(x, by='g')", "without quotes"),
        ("s(x, bs='cp')", "cyclic=True"),
        ("s(x, bs='ps')", "bs='tp', 'cr' or 'cc'"),
        ("s(g, bs='mrf')", "ICAR"),
        ("s(x, g, bs='sz')", r"s\(x\) \+ s\(x, by=g\)"),
        ("s(x, bs='re')", "needs a factor"),
        ("s(x, z, bs='fs')", "needs a factor"),
        ("s(g, bs='fs')", "numbers and one factor"),
        ("te(x, g, bs=c('cr', 're'))", "term of its own"),
        ("s(x, g, bs='fs', m=1)", "m=.*curvature"),
        ("s(x, fx=TRUE)", r"cr\(x, df=4\)"),
        ("s(x, by=g, id=1)", "shared=True"),
        ("s(x, shared=True)", "needs a factor as by"),
        ("s(x, by=g, shared='yes')", "True or False"),
        ("s(x, by=g, shared=True, k=51)", "from 3 to 50"),
        ("te(x, z, k=40)", "1,600 basis functions"),
        ("te(x, z, k=(4, 5, 6))", "one for each variable"),
        ("te(x, z, cyclic=(0, 24))", "two ends"),
        ("te(x, flag)", "'flag' in te.* 3 or more distinct"),
        ("te(x, g)", "'g' is categorical"),
        ("te(x, z):g", "can only be added"),
        ("I(te(x, z))", "can only be added"),
        ("s(x, by=poly(z, 2))", "gives several"),
        ("s(x, df=4)", "df="),
        *((f"s(x, k={k})", "k must be a whole") for k in (2, 4.5, "'a'", 10**9, "np.inf", -1)),
        ("s(x, z, k=3)", "from 4"),
        ("s(x, k=code)", "column 'code'"),
        ("s(x, z, cyclic=True)", "only a smooth of one"),
        *((f"s(x, cyclic={c})", "two ends") for c in (12, (5, 5), "(0, np.inf)", "'yes'")),
        ("s(g)", "'g' is categorical"),
        ("s(poly(x, 2))", "gives several"),
        ("s(flag)", "3 or more distinct values, and has 2"),
        ("s(0 * x)", "has 1"),
        ("s(0 * x, cyclic=True)", "has 1"),
        ("s(x, 2 * x)", "one line"),
        ("ti(x, z)", r"write te\(x, z\)"),
        ("t2(x, z)", r"write te\(x, z\)"),
    ],
)
@pytest.mark.filterwarnings("ignore:.* is constant")
def test_a_fault_is_named(terms, message):
    with pytest.raises(ValueError, match=message):
        rows_of(terms)


def test_doubtful_variables_get_a_warning():
    with pytest.warns(UserWarning, match=r"write by=C\(code\) or shared=True"):
        rows_of("s(x, by=code) + (1 | code)")
    with pytest.warns(UserWarning, match=r"write cyclic=\(1, 13\)"):
        rows_of("s(month, cyclic=True)")
    with pytest.warns(UserWarning, match="Most values of 'x' lie within"):
        rows_of("s(x)", FRAME.assign(x=[9999.0, *FRAME["x"][1:]]))


def test_new_rows_may_be_missing_or_far_but_not_in_a_new_level():
    design = rows_of("s(x, by=g) + s(month, cyclic=(1, 13))").design
    assert replay(design, FRAME[:3].assign(x=[2, np.nan, 3], month=99)).n_used == 2
    with pytest.warns(UserWarning, match=r"fitted with x between 1.* and 4"):
        assert np.isfinite(matrix(replay(design, FRAME.assign(x=1e6)))).all()
    with pytest.raises(ValueError, match=r"'g'.*'d'"):
        replay(design, FRAME.assign(g="d"))


def _stored_smooth(written, i):
    return written["design"]["layout"]["layout"]["smooths"][i]["smooth"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda w: _stored_smooth(w, 0).update(variables=[99]),
        lambda w: _stored_smooth(w, 0).update(by=0),
        lambda w: _stored_smooth(w, 0).update(by=None),
        lambda w: _stored_smooth(w, 0).update(k=10**9),
        lambda w: _stored_smooth(w, 1).update(variables=[1]),
        lambda w: _stored_smooth(w, 0)["basis"]["curve"]["knots"]["array"].reverse(),
        lambda w: _stored_smooth(w, 0)["basis"]["curve"]["values"]["array"].pop(),
        lambda w: _stored_smooth(w, 1)["basis"]["surface"].update(low={"array": [0.0, math.nan]}),
        lambda w: _stored_smooth(w, 2)["basis"]["tensor"]["margins"].pop(),
        lambda w: _stored_smooth(w, 3)["multiplier"]["multiplier"].update(unit=0.0),
        lambda w: _stored_smooth(w, 3)["multiplier"]["multiplier"].update(factor=99),
        lambda w: w["design"]["groups"][1]["group"].update(blocks=[0] * 8),
    ],
)
def test_a_damaged_smooth_is_refused(damage):
    terms = "x + s(x, by=g) + s(x, z) + te(x, z) + s(x, by=z) + s(z, g, bs='fs')"
    written = design_to_json(rows_of(terms).design)
    damage(written)
    with pytest.raises(ValueError, match="damaged"):
        design_from_json(written)


@pytest.mark.parametrize(
    "term", ["s(x.to_csv('file'))", "s(x, k=open('file'))", "s(x, by=exec(g))"]
)
def test_code_inside_a_stored_smooth_is_not_let_in(term):
    written = design_to_json(rows_of("s(x)").design)
    written["design"]["formula"] = f"y ~ {term}"
    with pytest.raises(ValueError, match="no code is run"):
        design_from_json(written)
