"""A row's value depends neither on its batch nor on the dtype in which it comes."""

import numpy as np
import pandas as pd
import pytest

from pglogit.design import replay
from pglogit.storing.rows import rows_from_arrays, rows_to_arrays
from tests.design.helpers import build, frame, matrix, through_json

ORDER = ["w", "u", "v"]
DATA = frame().assign(
    day=pd.date_range("2023-01-01", periods=60, freq="29h"),
    local=lambda d: d.day.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
    wait=lambda d: pd.to_timedelta(d.n, "D"),
    grade=lambda d: pd.Categorical(d.a, ORDER, ordered=True),
    band=lambda d: pd.cut(d.z, [0, 2, 10, 20]),
    dose=np.resize([0.1, 0.2, 0.3], 60).astype("float32"),
    flag=lambda d: d.x > 0,
)
CONTEXT = {"pd": pd, "ends": lambda v: [v.min(), v.max()], "above": lambda v: v > 0.2}


def designs(term, data=DATA):
    """The rows of a fit, and its design as it is and as a file gives it back."""
    rows = build(f"y ~ {term}", data, context=CONTEXT)
    vouched = {factor.expression.name: True for factor in rows.design.factors}
    is_plain = all(factor.expression.is_plain for factor in rows.design.factors)
    return rows, (rows.design, through_json(rows.design, None if is_plain else CONTEXT | vouched))


@pytest.mark.parametrize(
    "term",
    [
        *("I((day - day.min()).dt.days)", "I((local.max() - local).dt.days)"),
        *("I(wait / wait.mean())", "I(a == a.max())", "I(grade > grade.min())"),
        *("I(band == band.max())", "I(x * x.mean().round(1))", "I(flag == flag.max())"),
        *("C(np.digitize(x, np.quantile(x, [0.3, 0.6])))", "I(x - x.quantile([0.2, 0.4]).mean())"),
        *("I(k == k.mode()[0])", "I(a.map(a.value_counts()) * x)", "I(a.map(x.groupby(a).mean()))"),
        *("np.interp(x, ends(x), [0, 1])", "I(a == a.unique()[1])", "I(dose - dose.median())"),
        *("I(b.map(x.groupby(b).max().to_dict()))", "I(day.dt.date > day.dt.date.min())"),
        *("I(day.dt.to_period('M') == day.dt.to_period('M').max())", "I(scale(dose) > 0)"),
        "pd.cut(x, np.linspace(x.min() - 1, x.max(), 4))",
        "np.concatenate([x, z]).reshape(2, -1).max(axis=0)",
    ],
)
def test_every_statistic_is_kept(term):
    rows, both = designs(f"I({term})" if term.startswith("np.conc") else term)
    for design in both:
        for chosen in ([0], [59], [7, 3, 3], list(range(60))[::-1]):
            found = matrix(replay(design, DATA.iloc[chosen]))
            np.testing.assert_allclose(found, matrix(rows)[chosen], rtol=1e-12)
    np.testing.assert_allclose(
        matrix(rows_from_arrays(both[1], rows_to_arrays(rows))), matrix(rows)
    )


def test_as_many_quantiles_as_rows_are_a_statistic():
    rows, both = designs("np.digitize(x, np.quantile(x, [0.1, 0.5, 0.9]))", DATA[:3])
    for design in both:
        np.testing.assert_array_equal(matrix(replay(design, DATA[1:2])), matrix(rows)[1:2])


def test_chunks_of_many_rows_share_their_statistics():
    days = np.arange(40_000) // 100
    data = pd.DataFrame({"y": days % 2, "day": pd.Timestamp(0) + pd.to_timedelta(days, "D")})
    rows = build("y ~ I((day - day.min()).dt.days)", data)
    np.testing.assert_array_equal(matrix(rows, 4096)[:, 1], days)


@pytest.mark.parametrize(
    ("term", "name", "retyped"),
    [
        ("I(grade >= 'u')", "grade", DATA.a),
        ("I(grade >= 'u')", "grade", pd.Categorical(DATA.a, sorted(ORDER), ordered=True)),
        ("I(grade.cat.codes)", "grade", pd.Categorical(DATA.a)),
        ("I(a >= 'v')", "a", DATA.grade),
        ("I(band > band.min())", "band", DATA.band.astype(str)),
        ("C(k.astype(str))", "k", DATA.k * 1.0),
        ("I(k == 2)", "k", DATA.k.astype(str)),
        ("I(~flag)", "flag", DATA.flag * 1),
        ("I(local.dt.hour)", "local", DATA.local.dt.tz_convert("UTC")),
        ("I(day.dt.month)", "day", DATA.day.astype(str)),
        ("day.astype('int64')", "day", DATA.day.dt.as_unit("s")),
        ("I(dose > 0.2)", "dose", DATA.dose.astype(float)),
        ("I(dose == 0.2)", "dose", np.resize([0.1, 0.2, 0.3], 60)),
    ],
)
def test_a_column_is_read_in_the_type_that_it_had(term, name, retyped):
    rows, both = designs(term)
    for design in both:
        found = matrix(replay(design, DATA.assign(**{name: retyped})))
        np.testing.assert_array_equal(found, matrix(rows))


def test_an_assigned_level_keeps_its_order():
    rows = build("y ~ 0 + I(grade >= 'u')", DATA)
    assert [matrix(rows.assign({"grade": level})).mean() for level in ORDER] == [0, 1, 1]


def test_what_cannot_take_the_type_is_named():
    design = build("y ~ I(grade >= 'u') + I(day.dt.month) + I(k == 1) + I(b == '1')", DATA).design
    for name, message in [
        ("grade", "'grade' has the level 'z', which has no place in its order"),
        ("day", "'day' must hold dates, as in the fit, but holds 'z'"),
        ("k", "'k' must hold numbers"),
    ]:
        with pytest.raises(ValueError, match=message):
            replay(design, DATA.assign(**{name: "z"}))
    with pytest.warns(UserWarning, match="'b' held text in the fit"):
        replay(design, DATA.assign(b=1))


@pytest.mark.parametrize(
    "term",
    [
        "I(dose > 0.2)",
        "I(dose * 10 > 2)",
        "np.greater(dose, 0.2)",
        "dose.between(0.25, 0.3)",
        "above(dose)",
    ],
)
def test_narrow_floats_are_compared_in_their_own_precision(term):
    np.testing.assert_array_equal(matrix(designs(term)[0])[:, 1], np.arange(60) % 3 == 2)


def test_but_computed_in_double_precision():
    rows = build("y ~ 0 + I(dose**2 * (dose > 0))", DATA)
    dose = DATA.dose.to_numpy(float)
    change = matrix(rows.assign({"dose": dose + 1e-9})) - matrix(rows)
    np.testing.assert_allclose(change[:, 0], 2e-9 * dose, rtol=1e-4)


@pytest.mark.parametrize(
    "term", ["k.isin(n)", "np.interp(x, z, k)", "offset(k.isin(n))", "(1 | k.isin(n))"]
)
def test_allowed_code_that_looks_at_other_rows_gets_a_warning(term):
    with pytest.warns(UserWarning, match="depends on the other rows"):
        build(f"y ~ {term}", DATA)
