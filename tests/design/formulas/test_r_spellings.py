"""R's everyday spellings mean what they do in R, in a fit, on new rows and from a file."""

import numpy as np
import pandas as pd
import pytest

from pglogit import pg_poisson
from pglogit.design import RowData, replay
from pglogit.storing.rows import rows_from_arrays, rows_to_arrays
from tests.design.helpers import assert_same_rows, build, frame, matrix, through_json

DATA = frame().assign(
    dose=np.resize([0.1, 0.2, 0.3], 60).astype("float32"),
    grade=lambda d: pd.Categorical(d.a, ["none", "w", "v", "u"]),
    day=pd.date_range("2023-01-01", periods=60),
    code=lambda d: "0" + d.k.astype(str),
)
NA = np.nan


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        *((f"{f}(k) * x", "C(k) * x") for f in ("factor", "as.factor")),
        ("factor(x > 0)", "C(x > 0)"),
        ("factor(grade)", "C(a, levels=['w', 'v', 'u'])"),
        ("factor(k, levels=c(9, 3, 1, 2))", "C(k, levels=[3, 1, 2])"),
        ("factor(k, c(3, 1, 2), labels=c('z', 'a', 'z'))", "I(k == 1)"),
        ("factor(k, ordered=TRUE)", "C(k, contr.poly)"),
        ("relevel(a, 'w')", "C(a, levels=['w', 'u', 'v'])"),
        ("relevel(factor(n), ref='3')", "C(n, contr.treatment(3))"),
        ("relevel(as.factor(k + 1), ref=3)", "C(k, levels=[3, 1, 2])"),
        ("relevel(grade, ref=3)", "C(a, levels=['v', 'w', 'u'])"),
        ("pmax(x, 0, z - 2) + pmin(x, 1)", "np.maximum(x.clip(0), z - 2) + x.clip(upper=1)"),
        ("ifelse(x > 0, z, -1)", "np.where(x > 0, z, -1)"),
        ("ifelse(k - 1, no=0, yes=x)", "I(x * (k != 1))"),
        ("ifelse(k == 1, 'u', ifelse(k == 2, 'v', 7))", "C(k, levels=[3, 1, 2])"),
        ("I(a %in% c('u', 'w'))", "I(a != 'v')"),
        ("I(x * k%in%c(1, 3) + 1)", "I(x * (k != 2) + 1)"),
        ("I((2 * k) %in% 4) + I(~(n %in% c(1, 2)))", "I(k == 2) + I(n > 2)"),
        ("I(k %in% c('2', '03')) + I(code %in% c(1, '03'))", "I(k == 2) + I(k == 3)"),
        ("I(dose %in% 0.2)", "I(dose == 0.2)"),
        ("I(day %in% c('2023-01-02'))", "I(day == '2023-01-02')"),
        ("a + x %in% a", "a / x"),
        ("x %in% a", "a:x"),
        ("b %in% a", "a / b"),
        ("C(factor(k, levels=c(3, 1, 2)), contr.sum)", "C(k, contr.sum, levels=[3, 1, 2])"),
        ("sin(2*pi*x)", "sin(2 * np.pi * x)"),
        ("poly(x, 2, raw=TRUE) + scale(z, scale=FALSE)", "x + I(x**2) + center(z)"),
        ("bs(z, knots=c(1.5, 2) + 0.1)", "bs(z, knots=[1.6, 2.1])"),
    ],
)
def test_each_gives_the_columns_of_ours(theirs, ours):
    rows, expected = build(f"y ~ {theirs}", DATA), matrix(build(f"y ~ {ours}", DATA))
    np.testing.assert_allclose(matrix(rows), expected, atol=1e-12)
    for design in (rows.design, through_json(rows.design)):
        for chosen in ([1], [59, 3, 3]):
            found = matrix(replay(design, DATA.iloc[chosen]))
            np.testing.assert_allclose(found, expected[chosen], atol=1e-12)


def test_names_are_as_they_were_typed():
    names = build(
        "y ~ as.factor(k) + I(a%in%'u') + pmax(x, 0, na.rm=TRUE)", DATA
    ).design.layout.names
    assert names[2:] == ("as.factor(k)[T.3]", "I(a %in% 'u')", "pmax(x, 0, na.rm=TRUE)")


GAPS = {
    "y": [0, 1, 0, 1, 0, 1],
    "x": [1, -1, NA, NA, 2, -3],
    "k": pd.array([5, None, 7, None, None, 8], "Int64"),
    "g": ["u", None, "v", "u", None, "v"],
    "f": pd.Categorical(["u", None, "v", "u", None, "v"]),
    "p": pd.array([True, False, True, None, None, False], "boolean"),
}


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("pmax(x, 0)", [1, 0, NA, NA, 2, 0]),
        ("pmax(x, k, na.rm=TRUE)", [5, -1, 7, NA, 2, 8]),
        ("pmin(x, k, na.rm=FALSE)", [1, NA, NA, NA, NA, -3]),
        ("ifelse(x > 0, 1, 2)", [1, 2, NA, NA, 1, 2]),
        ("ifelse(x > 0, k, 0)", [5, 0, NA, NA, NA, 0]),
        ("ifelse(is.na(x), 9, x)", [1, -1, 9, 9, 2, -3]),
        ("ifelse(p & (k > 6), 1, 2)", [2, 2, 1, NA, NA, 2]),
        ("ifelse((x > 0) | p, 1, 2)", [1, 2, 1, NA, 1, 2]),
        ("ifelse(x > 0, 0, ifelse(g == 'v', 1, 2))", [0, NA, NA, NA, 0, 1]),
        *((f"I({name} %in% 'v')", [0, 0, 1, 0, 0, 1]) for name in "gf"),
        ("I(x * k %in% c(5, 8))", [1, 0, NA, NA, 0, -3]),
        ("I(k %in% 5) + offset(k)", [1, NA, 0, NA, NA, 0]),
    ],
)
def test_missing_values_follow_r_s_rules(term, expected):
    data = pd.DataFrame(GAPS)
    rows = build(f"y ~ 0 + {term}", data)
    design = through_json(rows.design)
    for each in (rows, replay(design, data)):
        np.testing.assert_array_equal(each.scatter(matrix(each)[:, 0]), expected)
    alone = [replay(design, data[i : i + 1]) for i in range(6)]
    np.testing.assert_array_equal([matrix(r)[0, 0] if r.n_used else NA for r in alone], expected)
    np.testing.assert_array_equal(
        matrix(rows_from_arrays(design, rows_to_arrays(rows))), matrix(rows)
    )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_row_that_lacks_a_variable_has_no_slope_in_it():
    data = DATA.assign(x=DATA.x.mask(DATA.k == 1))
    fit = pg_poisson(
        "n ~ ifelse(is.na(x), 0, x)", data, draws=20, chains=1, progress=False, random_state=0
    )
    slopes = fit.idata_.posterior["beta"].to_numpy()[0, :, 1:]
    expected = (slopes * fit.predict_draws(data) * data.x.notna().to_numpy()).mean()
    assert fit.marginal_effects().loc["x", "mean"] == pytest.approx(expected, rel=1e-6)


def test_a_column_or_name_of_the_user_s_comes_first():
    data = DATA.assign(pi=DATA.z, c=DATA.k, factor=DATA.n)
    context = {"pmax": np.minimum, "TRUE": 3, "relevel": lambda v: 2 * v}
    theirs = "I(pi * TRUE) + pmax(x, 0) + I(c %in% c(1)) + relevel(factor) + factor(b)"
    ours = "I(z * 3) + pmin(x, 0) + I(k == 1) + I(2 * n) + b"
    found = matrix(build(f"y ~ {theirs}", data, context=context))
    np.testing.assert_array_equal(found, matrix(build(f"y ~ {ours}", data)))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ relevel(a, 'U')", "ref must be a level in quotes.*'u', 'v', 'w'"),
        ("y ~ relevel(a, 4)", "or its position; got 4"),
        ("relevel(b, 'Q') ~ x", "ref must be a level"),
        ("y ~ relevel(k, 2)", "give ref in quotes"),
        ("y ~ factor(k, labels=c('a', 'b', 'c'))", "labels= needs levels="),
        ("y ~ factor(k, levels=c(1, 2))", "has the level 3"),
        ("y ~ ifelse(factor(k) == 2, x, 0)", "compare the column itself"),
        ("y ~ ifelse(k == 1 & n > 2, x, 0)", "Put each comparison in brackets"),
        ("y ~ I(-k %in% c(-1))", "before %in% in brackets"),
        ("y ~ I(k^2 %in% 4)", "before %in% in brackets"),
        ("y ~ (a %in% c('u'))", r"For a test, write I\(g %in%"),
        ("y ~ I(x * c)", "'c' in .* is not a column"),
        ("y ~ poly(x, 2, raw=T)", "For R's T, write TRUE"),
        ("y ~ I(k %in% 1:2)", r"For R's 1:2, write each number"),
        ("y ~ I(!(k %in% 1))", r"For R's !, write I\(~"),
        ("y ~ I(x - mean(x))", r"For R's mean\(\), write x.mean"),
        ("y ~ as.numeric(a)", r"x.cat.codes \+ 1 for a factor"),
        ("y | weights(n) ~ x", "sample_weight="),
        ("y ~ C(relevel(a, 'v'))", "give the order as levels="),
        ("y ~ log(z, base=2)", r"write log\(x\) / log\(base\)"),
        ("y ~ x | z", "zero_inflation=.*hurdle="),
    ],
)
def test_what_is_not_taken_gets_our_spelling(formula, message):
    with pytest.raises(ValueError, match=message):
        build(formula, DATA)


def test_a_comparison_that_r_would_take_first_is_remarked_on():
    with pytest.warns(UserWarning, match="unlike in R"):
        build("y ~ I(k > 1 & y)", DATA)
    assert build("y ~ I(k & 2 > 0)", DATA).n_used == 60


@pytest.mark.parametrize(
    ("left", "kind", "labels"),
    [
        ("relevel(b, 'q')", "binomial", "qp"),
        ("relevel(factor(a), 3)", "category", "wuv"),
        ("factor(a, levels=c('v', 'w', 'u'), ordered=TRUE)", "ordinal", "vwu"),
        ("ifelse(a %in% c('u'), 'p', 'q')", "binomial", "pq"),
        ("a %in% c('u')", "binomial", [False, True]),
    ],
)
def test_they_order_a_response(left, kind, labels):
    rows = build(f"{left} ~ x", DATA, kind)
    assert rows.design.response.coded_labels == list(labels)
    assert replay(through_json(rows.design), DATA[5:6], response=True).response == rows.response[5]


COUNTS = DATA.assign(s=DATA.n // 2, m=DATA.n - 1, share=lambda d: d.s / d.n)


@pytest.mark.parametrize(
    ("left", "row_data"),
    [
        *(("s | trials(n)", given) for given in ({}, {"trials": "n"})),
        ("s | trials(m + 1)", {}),
        ("n // 2 | trials(n)", {}),
        *((left, {"sample_weight": "n"}) for left in ("s / n", "share", "I(s/n)")),
        ("share.astype('float32')", {"sample_weight": COUNTS.n.to_numpy()}),
    ],
)
def test_successes_in_trials(left, row_data):
    rows, expected = build(f"{left} ~ x", COUNTS, **row_data), build("s ~ x", COUNTS, trials="n")
    assert_same_rows(rows, expected)
    again = replay(through_json(rows.design), COUNTS, RowData(**row_data), response=True)
    assert_same_rows(again, expected)


def test_trials_may_be_one_number():
    assert_same_rows(build("s | trials(9) ~ x", COUNTS), build("s ~ x", COUNTS, trials=9))
    with pytest.raises(ValueError, match="not both"):
        build("s | trials(9) ~ x", COUNTS, trials="n")


def test_a_proportion_of_no_trials_adds_nothing():
    data = COUNTS.assign(s=COUNTS.m // 2)
    assert_same_rows(build("s / m ~ x", data, sample_weight="m"), build("s ~ x", data, trials="m"))


def test_a_proportion_must_give_whole_successes():
    with pytest.raises(ValueError, match=r"'share times its trials' .* whole number"):
        build("share ~ x", COUNTS.assign(w=7), sample_weight="w")
