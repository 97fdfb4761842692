"""A stored design is data: whatever it holds, it runs no code and does a bounded amount of work."""

import builtins
import copy
import json
import pickle
import random
import warnings

import numpy as np
import pandas as pd
import pytest

from pglogit.design import replay
from pglogit.design.formulas import interpreter
from pglogit.design.formulas.expression import Expression
from pglogit.design.frames.table import Table
from pglogit.storing.designs import design_from_json, design_to_json
from tests.design.helpers import build, frame, matrix, through_json

DATA = frame(30).assign(
    day=pd.date_range("2023-01-01", periods=30, tz="Europe/Oslo"),
    grade=lambda d: pd.Categorical(d.a, ["w", "u", "v"], ordered=True),
)
RICH = (
    "b ~ scale(x) * C(a, contr.sum) + bs(z, knots=knots) + I((day - day.min()).dt.days)"
    " + I(grade > 'w') + root(z) + offset(log(z)) + (1 + x | k)"
)
JUNK = [
    *(None, True, -1, 0, 1, 10**12, 0.5, float("nan"), "", "x", "exec", "trap(x)", "y ~ trap(x)"),
    *([], [[]], ["x"], [10**12], {}, {"kept": 0}, {"list": [1]}, {"dict": [["trap", "log"]]}),
    *({"array": [None]}, {"zone": ["dateutil/nowhere"]}, {"numpy": ["V999999999", [1], [0]]}),
    *({"list": 10**12}, {"decimal": ["1e999999999"]}, {"layout": {}}, "I(x + 9**9**9)"),
]


@pytest.fixture(autouse=True)
def trap(monkeypatch):
    """Fail a test in which a stored expression reaches Python's evaluator, or a builtin."""
    sprung = []

    def spring(*args, **options):
        sprung.append(args)
        return 0

    monkeypatch.setattr(builtins, "trap", spring, raising=False)
    monkeypatch.setattr(interpreter, "eval", spring, raising=False)
    yield sprung
    assert sprung == []


def written(formula="y ~ I(x + 1)"):
    design = build(formula, DATA, context={"knots": np.array([2.0]), "root": np.sqrt}).design
    return json.loads(json.dumps(design_to_json(design)))


def first_expression(document):
    return document["design"]["factors"][0]["factor"]["expression"]["expression"]


def evaluate_unvetted(code, **context):
    """As if the checks of `design_from_json` had let anything through."""
    table = Table({name: DATA[name].to_numpy(copy=True) for name in "xka"}, len(DATA))
    return Expression(code, ("x", "k", "a"), context=context).evaluate(table)


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def mutated(document, rng):
    """A copy with one or two parts replaced, dropped, or taken from elsewhere in it."""
    document = copy.deepcopy(document)
    for _ in range(rng.choice([1, 1, 2])):
        if found := list(places(document)):
            (node, key), (other, other_key) = rng.choice(found), rng.choice(found)
            node[key] = copy.deepcopy(rng.choice([*JUNK, *[other[other_key]] * 12]))
            if rng.random() < 0.15:
                del node[key]
    return document


def test_the_trap_is_sprung_by_code_that_is_trusted(trap):
    build("y ~ I(x + trap(1) + [x][0])", DATA.assign(x=0.0))
    assert {type(args[0]).__name__ for args in trap} == {"int", "code"}
    trap.clear()


@pytest.mark.parametrize(
    "code",
    [
        *("trap(x)", "I(trap)(x)", "x.map(trap)", "x.__class__", "x.agg('sum')", "I(np).load"),
        *("np.load('a')", "x[0]", "(lambda: 1)()", "[v for v in x]", "f'{x}'", "I(*x)", "k << 9"),
        *("I(str).lower", "x.map(x.map)", "I(contr).sum", "own.max()", "x if 1 else k"),
    ],
)
def test_the_interpreter_knows_only_the_allow_list(code):
    with pytest.raises(ValueError, match="comes from a file"):
        evaluate_unvetted(code, own=pd)


@pytest.mark.parametrize(
    "code",
    [
        *("9**9**9", "(x.min() > -9) * 9 ** int(k.max()) ** 99", "a * 10**10", "[0] * 10**10"),
        *("[[0] * 10**5] * 10**5", "'%9999999999d' % 1", "a.map({'u': '%9999999999d'}) % 1"),
        *("x.astype('U999999999')", "k.astype(int).astype('object') ** 10**10"),
        *("np.power(10**30, 10**10)", "np.multiply(a, 10**10)", "round(1, -10**10)"),
        *(
            "poly(x, 10**9, raw=True)",
            "bs(x, df=10**9)",
            "cr(x, 10**9)",
            "bs(bs(x, df=999), df=999)",
        ),
        *("x.map(round, ndigits=-10**10)", "a.map(C)", "np.add([[0]] * 10**5, [0] * 10**5)"),
        *("np.isin(k, [0, 10**11], kind='table')", "np.add(x, 1, x)", "np.add(x, 1, out=x)"),
        *("a + str([0] * 9999)", "np.where(x > 0, [str([0] * 9999)], '')"),
        *("k.map({1: [0] * 9999}).astype(str)",),
        *("(k * 0).map({0: 10**9})" + ".map(np.square)" * 40, "k.map({1: 10**30}).astype(bool)"),
        *(
            "np.vecdot([1], [1])",
            "np.where([True], [10**9], [None]) * np.where([True], ['a'], [0])",
        ),
        *("scale([1, 2], [[0], [0]])", "bs([1, 2] * 200000, df=900)", "np.square([2, None])"),
        *("np.quantile([x, x], [0, 1], axis=0)", "min(bs(x, df=999), bs(x, df=999))", "a.mean()"),
        *("x.quantile([0, 0]) + x.quantile([0, 0, 0])", "np.round(x, 10**9)", "x.round(10**9)"),
        *("C(['a', '" + "b" * 1001 + "'])", "(a + '" + "b" * 999 + "' + a) + a"),
        *("bs(" + str([1, 2] * 20) + ", df=9)", "c(np.where(x > 0, 1, 2))", "[a, a]", "C([a, a])"),
        *("x.clip(0, inplace=True)", "str([" * 40 + "'\\\\'" + "])" * 40),
    ],
)
def test_what_would_cost_too_much_or_write_is_refused(code):
    with pytest.raises(ValueError, match=r"comes from a file|too large"):
        evaluate_unvetted(code)


@pytest.mark.parametrize(
    "code",
    [
        *("np.mean([x, z, k], axis=0)", "np.isin(a, ['u', 'w'], invert=True)", "x / 10**30"),
        *("C(a, [[1, 0], [0, 1], [-1, -1]])", "C(k.map(str) + '_' + a)", "z.map(own)", "z**-0.5"),
        *("np.where(a == 'u', 'one', b)", "np.max([x, z], axis=0)", "10**-3 * x", "C(a, Sum)"),
        *("own(scale(x)) * center(z)", "day.dt.day_of_year", "(day - day.min()) / week"),
        *("x > x.quantile(0.5, interpolation='lower')", "np.clip(x, None, 1)", "z.round(1)"),
        *("grade.map(scores).astype(float)", "a.str.strip('u').isin([''])", "poly(x, 3)"),
        *("ifelse(a %in% c('u', 'v'), pmax(x, 0), pi)", "relevel(factor(k), ref='2')"),
        *("cc(x, df=4, constraints='center')", "np.where(flag, x, np.inf).clip(max=2)"),
    ],
)
def test_what_analysts_write_has_the_same_value_from_a_file(code):
    context = {"own": np.sinc, "week": pd.Timedelta(7, "D"), "scores": dict(u=1, v=2, w=4)}
    data = DATA.assign(flag=DATA.z > 2)
    rows = build(f"y ~ {{{code}}}", data, context=context)
    design = through_json(rows.design, context)
    np.testing.assert_array_equal(matrix(replay(design, data)), matrix(rows))
    np.testing.assert_array_equal(matrix(build(design.formula, data)), matrix(rows))


def test_labels_are_looked_up_and_not_compared_in_pairs():
    many = [str(i) for i in range(200_000)]
    assert evaluate_unvetted("np.isin(many, others).max()", many=many, others=many)


def test_a_stored_state_cannot_broadcast():
    design = design_from_json(written("y ~ center(x)"))
    design.factors[0].expression.state[1]["center"] = np.zeros((10**5, 1))
    with pytest.raises(ValueError, match="may not use a table"):
        replay(design, DATA)


def test_a_stored_spline_cannot_ask_for_any_amount_of_work():
    design = design_from_json(written("y ~ cr(x, df=4)"))
    design.factors[0].expression.state[1]["knots"] = list(range(10**5))
    with pytest.raises(ValueError, match="more than 1000 knots"):
        replay(design, DATA)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *[("columns", "exec"), ("columns", [1]), ("name", ["x"]), ("is_column", "no")],
        *[("state", []), ("data", {"kept": 0}), ("callers", "len"), ("extra", 1)],
        *[("numpy", {"dict": [["exec", "log"]]}), ("numpy", {"dict": [["f", "load"]]})],
    ],
)
def test_a_field_of_the_wrong_type_is_refused(field, value):
    document = written()
    first_expression(document)[field] = value
    with pytest.raises(ValueError, match="damaged"):
        design_from_json(document)


def test_a_file_cannot_vouch_for_itself():
    document = written()
    first_expression(document)["is_trusted"] = True
    assert not design_from_json(document).factors[0].expression.is_trusted


def test_a_stored_expression_does_not_excuse_the_formula():
    document = written()
    document["design"]["formula"] = "y ~ trap(x)"
    first_expression(document).update(name="trap(x)", is_column=True, columns=["trap(x)"])
    with pytest.raises(ValueError, match="no code is run from a file"):
        design_from_json(document)


@pytest.mark.parametrize("passed_on", [copy.deepcopy, lambda f: pickle.loads(pickle.dumps(f))])
def test_a_loaded_formula_reaches_no_function_of_the_callers(passed_on):
    document = written()
    document["design"]["formula"] = "y ~ x.map(own)"  # `own` could be a column, so this loads
    formula = passed_on(design_from_json(document).formula)
    with pytest.raises(ValueError, match=r"'own' in 'x.map.own.' is not a column"):
        build(formula, DATA, context={"own": builtins.trap})


def test_a_loaded_formula_brings_its_own_names():
    formula = design_from_json(written(RICH)).formula
    expected = build(RICH, DATA, context={"knots": np.array([2.0]), "root": np.sqrt})
    rows = build(formula, DATA, context={"root": builtins.trap, "log": builtins.trap})
    np.testing.assert_array_equal(matrix(rows), matrix(expected))
    assert not any(each.is_trusted for each in rows.design.expressions(True, True))


def test_a_mutated_design_is_refused_or_works():
    original, rng, n_working = written(RICH), random.Random(0), 0
    for _ in range(300):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                design = design_from_json(mutated(original, rng))
                assert matrix(replay(design, DATA)).shape == (
                    30,
                    len(design.outline.coefficients),
                )
                build(design.formula or "y ~ 1", DATA)
                n_working += 1
            except ValueError:
                pass
    assert 10 < n_working < 150
