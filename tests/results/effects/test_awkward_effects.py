"""Effects of variables that are recoded, banded, oddly scaled, or part of a grouping factor."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.special import expit

from pglogit import pg_logit
from tests.results.fits import short_chains, simulated, stacked

DATA = simulated().assign(
    age=18 + np.arange(300) % 60,
    code=1 + np.arange(300) % 3,
    day=pd.date_range("2021-01-01", periods=300),
    dose=np.resize([0.1, 0.2, 0.3], 300).astype("float32"),
    rare=np.where(np.arange(300) % 60 == 21, 141.5, np.arange(300) * 1.0),
)


def quick_fit(formula, data=DATA, **options):
    with short_chains():
        return pg_logit(formula, data, draws=40, chains=2, n_jobs=1, random_state=0, **options)


def curve(fit, *arguments, **options):
    return fit.plot_effect(*arguments, ax=Figure().subplots(), **options).lines[0].get_data()


def chance(fit, data):
    return fit.predict_draws(data).mean(axis=1)


def test_rows_keep_their_own_group_effects():
    data = DATA.assign(arm=np.where(DATA.x > 0, "new", "old"))
    fit = quick_fit("y ~ arm + (1 | arm:code)", data)
    own = fit.predict_draws(data, kind="link")
    slope = stacked(fit, "beta")[:, 1:]
    new, old = (expit(own + slope * (to - (data.arm == "old").to_numpy())) for to in (0, 1))
    expected = (old - new).mean(axis=1)
    found = fit.marginal_effects().loc["arm[old - new]"]
    assert_allclose(found[["mean", "sd"]], [expected.mean(), expected.std(ddof=1)])
    assert_allclose(curve(fit, "arm")[1], [new.mean(), old.mean()])
    by_key = chance(fit, data.assign(code=2)) - chance(fit, data.assign(code=1))
    assert_allclose(fit.marginal_effects(variables="code")["mean"].iloc[0], by_key.mean())


def test_a_trend_beside_its_own_group_effects():
    fit = quick_fit("y ~ age + (1 | age)")
    p = fit.predict_draws(DATA)
    expected = (stacked(fit, "beta")[:, 1:] * p * (1 - p)).mean()
    assert_allclose(fit.marginal_effects().loc["age", "mean"], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("left", "options"),
    [("k", {"trials": "n"}), ("cbind(k, n - k)", {}), ("y", {"sample_weight": "n"})],
)
def test_passed_rows_count_by_their_sizes(left, options):
    fit = quick_fit(f"{left} ~ x * f", **options)
    assert_allclose(fit.marginal_effects(DATA), fit.marginal_effects())
    assert_allclose(curve(fit, "x", DATA), curve(fit, "x"))
    assert not np.allclose(fit.marginal_effects(DATA[["x", "f"]]), fit.marginal_effects())
    with pytest.raises(ValueError, match="No row of X"):
        fit.marginal_effects(DATA.assign(k=0, n=0))


@pytest.mark.parametrize(
    ("term", "name", "values"),
    [
        ("I(age.between(30, 50))", "age", [18, 30]),
        ("I(age > 30) + I(age > 60)", "age", [18, 31, 77]),
        ("I(age % 2)", "age", [18, 77]),
        ("C(code.map({1: 'a', 2: 'b', 3: 'c'}))", "code", [1, 2, 3]),
        ("I(code.map({1: 0.5, 2: 4.0, 3: 0.5}))", "code", [1, 2]),
        ("I((code - 2) ** 2)", "code", [1, 2]),
        ("I(rare == 141.5)", "rare", [0, 141.5]),
        ("I(day.dt.month == 3)", "day", pd.to_datetime(["2021-01-01", "2021-03-01"])),
        ("I(dose.between(0.15, 0.25))", "dose", np.float32([0.1, 0.2])),
    ],
)
def test_each_band_is_compared_with_the_first(term, name, values):
    fit = quick_fit(f"y ~ {term}")
    first, *others = (chance(fit, DATA.assign(**{name: value})).mean() for value in values)
    table = fit.marginal_effects()
    assert_allclose(table["mean"], np.array(others) - first)
    assert (table["sd"] > 1e-3).all()
    grid_gap = 2 / 39**2  # 40 points miss the parabola's vertex by 1/39² of its depth in η
    assert np.ptp(curve(fit, name)[1]) == pytest.approx(np.ptp([first, *others]), rel=grid_gap)


@pytest.mark.parametrize(
    ("term", "values", "derivative"),
    [
        ("v", DATA.x + 1e13, lambda v: 1 + 0 * v),
        ("v", DATA.x * 1e-40, lambda v: 1 + 0 * v),
        ("log(v)", DATA.z * 1e-200, lambda v: 1 / v),
        ("log(v)", DATA.z * 1e200, lambda v: 1 / v),
        ("log(v)", np.exp(7 * DATA.x), lambda v: 1 / v),
        ("log1p(v)", np.floor(np.exp(6 * DATA.x)), lambda v: 1 / (1 + v)),
        ("v", DATA.x.astype("float32"), lambda v: 1 + 0 * v),
    ],
)
def test_a_slope_in_any_unit(term, values, derivative):
    data = DATA.assign(v=values)
    fit = quick_fit(f"y ~ {term}", data)
    p = fit.predict_draws(data)
    exact = (stacked(fit, "beta")[:, 1:] * p * (1 - p) * derivative(values.to_numpy())).mean()
    assert_allclose(fit.marginal_effects().loc["v", "mean"], exact, rtol=1e-3)


def test_a_variable_that_cannot_move_alone_spoils_no_other():
    data = DATA.assign(start=DATA.age - DATA.code + 1)
    fit = quick_fit("y ~ x + sqrt(age - start)", data)
    with pytest.warns(UserWarning, match="The effect of '(age|start)' is NaN"):
        table = fit.marginal_effects()
    assert list(table["mean"].isna()) == [False, True, True]
