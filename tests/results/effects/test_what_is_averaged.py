"""Effects and their plots agree with predictions for the same rows, or say why they cannot."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from pglogit import AR1, NegativeBinomial, load, pg_ordinal, pg_poisson
from tests.results.hearing import SMALL, fitted, heard


def _data(n=240):
    rng = np.random.default_rng(2)
    plot, t = np.tile(list("pqr"), n // 3), rng.uniform(0, 10, n)
    t = np.where(plot == "r", 0.4 * t, t)
    x, hours = rng.normal(size=n), rng.uniform(1, 2, n)
    eta = pd.Series(plot).map({"p": 2.5, "q": 1.0, "r": 1.8}) + 0.3 * np.sin(t) + 0.2 * x
    columns = {"plot": plot, "t": t, "x": x, "hours": hours, "wet": rng.integers(2, size=n)}
    return pd.DataFrame(columns).assign(y=rng.poisson(hours * np.exp(eta)))


DATA = _data()


@cache
def shared(terms, **options):
    return fitted(pg_poisson, f"y ~ {terms}", DATA, **options)


def axes():
    return Figure().subplots()


@pytest.mark.parametrize("terms", ["s(x, by=plot) + (1 | plot)", "plot:x + (1 | C(plot))"])
def test_a_contrast_of_levels_holds_their_group_effects(terms):
    fit = shared(terms)
    p, q, r = (heard(fit.predict, DATA.assign(plot=each))[0].mean() for each in "pqr")
    assert_allclose(heard(fit.marginal_effects, variables="plot")[0]["mean"], [q - p, r - p])
    assert_allclose(heard(fit.plot_effect, "plot", ax=axes())[0].lines[0].get_ydata(), [p, q, r])


def test_a_nested_level_brings_the_level_that_it_lies_in():
    data = DATA.assign(farm=np.where(DATA["plot"] == "p", "east", "west"))
    fit = fitted(pg_poisson, "y ~ plot:x + (1 | farm/plot)", data)
    p, q = (
        fit.predict(data.assign(plot=a, farm=b)).mean() for a, b in [("p", "east"), ("q", "west")]
    )
    assert_allclose(fit.marginal_effects(variables="plot")["mean"].iloc[0], q - p)


def test_a_contrast_with_a_new_level_is_one_of_medians():
    fit = shared("(1 | plot)")
    known, new = (fit.predict_draws(DATA[:1].assign(plot=each))[:, 0] for each in ("q", "new"))
    posterior = fit.idata_.posterior
    over_levels = np.exp(posterior.beta.values + posterior.sd_plot.values**2 / 2).ravel()
    (row,) = fit.marginal_effects(variables={"plot": ("q", "new")}).to_dict("records")
    assert_allclose([row["mean"], row["median"]], np.median([over_levels - known, new - known], 1))


def series(times):
    rng = np.random.default_rng(3)
    counts = rng.poisson(100 * np.exp(rng.normal(0, 0.4, len(times))))
    return pd.DataFrame({"when": times, "y": counts})


@pytest.mark.parametrize(
    ("trend", "times"),
    [
        ("when", np.arange(2000, 2030)),
        ("s(when)", np.arange(2000, 2030)),
        ("1", pd.date_range("2020-01-01", periods=30, freq="MS")),
        ("I(when.dt.year)", pd.date_range("2020-01-01", periods=30, freq="MS")),
        ("1", pd.period_range("2020Q1", periods=30, freq="Q")),
    ],
)
def test_the_plot_of_a_series_is_its_prediction_and_stops_at_gaps(trend, times):
    data = series(times).drop(index=[10, 11, 12, 14])
    fit = fitted(pg_poisson, f"y ~ {trend} + (1 | when)", data, group_structure={"when": AR1()})
    ax = fit.plot_effect("when", ax=axes())
    line, predicted = ax.lines[0].get_ydata(), fit.predict(data)
    assert np.flatnonzero(np.isnan(line)).tolist() == [10, 12]
    assert_allclose(line[~np.isnan(line)], predicted)
    assert_allclose(ax.lines[1].get_ydata(), predicted[[10]])
    table = fit.marginal_effects(variables={"when": data.when.iloc[[0, 5]].tolist()})
    assert_allclose(table["mean"], predicted[5] - predicted[0])


def test_a_curve_is_not_used_far_beyond_its_level_in_silence(tmp_path):
    shared("s(t, by=plot)").save(tmp_path / "fit.nc", include_data=False)
    for fit in (shared("s(t, by=plot)"), load(tmp_path / "fit.nc")):
        assert heard(fit.predict, DATA)[1] == ""
        assert heard(fit.predict, DATA.assign(plot="q"))[1] == ""
        assert "[r] was fitted with t between 0.0" in heard(fit.predict, DATA.assign(plot="r"))[1]
        assert "Far beyond" in heard(fit.marginal_effects, DATA)[1]
        ax, text = heard(fit.plot_effect, "t", DATA, by="plot", ax=axes())
        ends = [line.get_xdata()[np.isfinite(line.get_ydata())].max() for line in ax.lines]
        assert text == ""
        assert 3.8 < ends[2] < 4 < 9.5 < ends[0]


@pytest.mark.parametrize("method", ["average_predictions", "marginal_effects", "plot", "score"])
@pytest.mark.parametrize("column", ["x", "hours"])
def test_rows_that_are_left_out_are_counted_with_their_cause(method, column):
    fit, rows = shared("x + wet", sample_weight="hours"), DATA.copy()
    rows.loc[:6, column] = np.nan
    calls = {
        "plot": lambda: fit.plot_effect("wet", rows, ax=axes()),
        "score": lambda: fit.score(rows, sample_weight="hours"),
    }
    text = heard(calls.get(method, lambda: getattr(fit, method)(rows)))[1]
    assert text == f"Left out 7 of 240 rows that lack a value of {column!r}."


@pytest.mark.parametrize(
    "call",
    [
        lambda fit, **given: fit.marginal_effects(variables="t", **given),
        lambda fit, **given: fit.plot_effect("x", by="plot", **given),
        lambda fit, **given: fit.plot_effect(("x", "t"), **given),
    ],
)
def test_a_variable_that_include_groups_leaves_out_is_refused_by_name(call):
    with pytest.raises(ValueError, match=r"not depend on '(t|plot)'.*include_groups=False"):
        call(shared("x + (1 + t | plot)"), X=DATA, include_groups=False)


def test_by_takes_names_and_labels_in_one_list():
    fit = shared("x + wet", sample_weight="hours")
    by_name = fit.average_predictions(DATA.assign(t=DATA.t > 3), by=["wet", "t"])
    pd.testing.assert_frame_equal(fit.average_predictions(by=["wet", DATA.t > 3]), by_name)
    with pytest.raises(ValueError, match="by must be"):
        fit.average_predictions(by=["wet", [1, 2]])


def test_the_zero_part_needs_no_offset_but_its_own():
    data = DATA.assign(y=DATA.y * DATA.wet)
    formula, options = "y ~ x + offset(log(hours))", {"hurdle": "~ x + offset(t / 10)"}
    fit = fitted(pg_poisson, formula, data, offset=data.x.to_numpy() / 10, **options)
    rows = data[["x", "t"]]
    expected = fit.predict_draws(data, part="zero", offset=5.0)
    assert_allclose(fit.predict(rows, part="zero"), expected.mean(axis=0))
    assert_allclose(fit.average_predictions(rows, part="zero")["mean"], expected.mean())
    assert not np.allclose(fit.predict(rows.assign(t=0.0), part="zero"), expected.mean(axis=0))
    with pytest.raises(ValueError, match="fitted with offset"):
        fit.predict(data, part="count")


@pytest.mark.parametrize("as_array", [False, True])
def test_a_file_without_rows_tells_a_number_from_an_indicator(as_array, tmp_path):
    x, row = DATA[["t", "wet"]], pd.DataFrame({"t": [1.0], "wet": [1]})
    x, row = (x.to_numpy(), row.to_numpy()) if as_array else (x, row)
    fit = heard(NegativeBinomial(**SMALL).fit, x, DATA.y)[0]
    fit.save(tmp_path / "fit.nc", include_data=False)
    found = load(tmp_path / "fit.nc").marginal_effects(row)
    pd.testing.assert_frame_equal(found, fit.marginal_effects(row), rtol=1e-4)


@pytest.mark.parametrize(
    ("labels", "order", "classes"),
    [
        ([1, 2], ["1", "2", "3"], [1, 2, 3]),
        (["1", "2"], [1, 2, 3], ["1", "2", "3"]),
        ([0.5, 1.0], ["0.5", "1", "1.5"], [0.5, 1.0, 1.5]),
    ],
)
def test_an_empty_category_has_the_type_of_the_others(labels, order, classes):
    data = DATA.assign(grade=np.take(labels, DATA.wet))
    assert fitted(pg_ordinal, "grade ~ x", data, order=order, draws=10).classes_.tolist() == classes
