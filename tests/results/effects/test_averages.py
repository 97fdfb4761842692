"""Averages and effects within strata, against averages of every draw of every row."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pglogit import BinomialLogit, load
from tests.results.families import COMPLETE, DATA, MODELS, shared, sizes
from tests.results.fits import short_chains, stacked


def averaged(fit, rows, weights, **options):
    return np.average(fit.predict_draws(rows, **options), axis=1, weights=weights)


def summarised(draws):
    """In the columns' order, with a row for each category."""
    quantiles = np.quantile(draws, [0.5, 0.025, 0.975], axis=0)
    return np.array([draws.mean(axis=0), draws.std(axis=0, ddof=1), *quantiles]).T.reshape(-1, 5)


@pytest.mark.parametrize("name", MODELS)
def test_averages_are_those_of_the_draws(name, monkeypatch):
    monkeypatch.setattr("pglogit.results.predictions.predictor._CELLS_AT_ONCE", 1)
    fit = shared(name)
    table = fit.average_predictions(COMPLETE, by="site", weights="t")
    assert list(table.index.unique("site")) == sorted(set(DATA.site))
    for site, rows in COMPLETE.groupby("site"):
        assert_allclose(table.loc[[site]], summarised(averaged(fit, rows, rows.t)))
    whole = summarised(averaged(fit, COMPLETE, sizes(name, COMPLETE)))
    assert_allclose(fit.average_predictions(), whole)
    assert_frame_equal(fit.average_predictions(by="f"), fit.average_predictions(by=DATA.f))


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("comparison", ["difference", "ratio"])
def test_effects_within_strata(name, comparison):
    fit, is_ratio = shared(name), comparison == "ratio"
    table = fit.marginal_effects(by=DATA.t > 1, comparison=comparison, variables=["f", "x"])
    for key, rows in COMPLETE.groupby(COMPLETE.t > 1):
        a, c, here, low, high = (
            averaged(fit, rows.assign(**change), sizes(name, rows))
            for change in ({"f": "a"}, {"f": "c"}, {}, {"x": rows.x - 1e-6}, {"x": rows.x + 1e-6})
        )
        own, slope = table.loc[key], (high - low) / 2e-6
        contrast = own[own.index.str.endswith("f[c / a]" if is_ratio else "f[c - a]")]
        assert_allclose(contrast, summarised(c / a if is_ratio else c - a), atol=1e-12)
        expected = summarised(np.exp(slope / here) if is_ratio else slope)
        assert_allclose(own[own.index.str.endswith("x")], expected, atol=1e-5)


def test_ratios_of_a_log_linear_mean_are_its_rate_ratios():
    fit = shared("negbin")
    assert_allclose(
        fit.marginal_effects(comparison="ratio").loc[["x", "f[b / a]"], "mean"],
        fit.summary(exponentiate=True).loc[["x", "f[T.b]"], "mean"],
    )


@pytest.mark.parametrize("part", ["zero", "count"])
def test_one_part_is_averaged(part):
    fit = shared("inflated")
    expected = summarised(averaged(fit, COMPLETE, None, part=part))
    assert_allclose(fit.average_predictions(part=part), expected)


def test_only_strata_with_new_levels_get_medians():
    fit = shared("poisson")
    rows = pd.DataFrame({"x": 0.0, "f": "a", "year": [2001, 10**6]})
    table, draws = fit.average_predictions(rows, by="year"), fit.predict_draws(rows)
    assert_allclose(table.loc[[2001]], summarised(draws[:, 0]))
    far = np.exp(stacked(fit, "beta")[:, 0] + stacked(fit, "sd_year")[:, 0] ** 2 / 2)
    assert_allclose(table.at[10**6, "mean"], np.median(far))


def test_several_columns_keep_their_order_of_levels():
    fit = shared("multinomial")
    rows = COMPLETE.assign(f=pd.Categorical(COMPLETE.f, list("cbaz")), tall=COMPLETE.z > 2)
    table = fit.average_predictions(rows, by=["f", "tall"])
    assert table.index.names == ["f", "tall", "pick"]
    assert list(table.index.unique("f")) == list("cba")
    some = rows[(rows.f == "b") & rows.tall]
    assert_allclose(table.xs(("b", True))["mean"][fit.classes_], fit.predict_proba(some).mean(0))
    assert_allclose(
        fit.average_predictions(pl.from_pandas(COMPLETE), by="f"),
        fit.average_predictions(COMPLETE, by="f"),
    )


def test_incomplete_rows_are_left_out_with_a_warning():
    fit = shared("binomial")
    rows = DATA.assign(t=DATA.t.mask(DATA.z > 2.8), key=DATA.f.mask(DATA.z < 1.2))
    with pytest.warns(UserWarning, match="Left out") as caught:
        table = fit.average_predictions(rows, by="key", weights="t")
    assert "2 of 160 rows that lack a value of 'x'" in str(caught[0].message)
    assert_frame_equal(table, fit.average_predictions(rows.dropna(), by="key", weights="t"))
    empty = fit.average_predictions(COMPLETE, by="f", weights=1.0 * (COMPLETE.f != "b"))
    assert list(empty["mean"].isna()) == [False, True, False]


def test_arrays_and_files_without_rows(tmp_path):
    x = np.c_[COMPLETE.x, COMPLETE.f == "b"]
    with short_chains():
        fit = BinomialLogit(draws=50, random_state=0).fit(x, COMPLETE.y)
    fit.save(tmp_path / "fit.nc", include_data=False)
    table = load(tmp_path / "fit.nc").average_predictions(x, by="x1")
    assert_allclose(table.at[1.0, "mean"], fit.predict_proba(x[x[:, 1] == 1])[:, 1].mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "z"}, r"by=data\['z'\]"),
        ({"X": COMPLETE, "by": "sight"}, "Did you mean 'site'"),
        ({"by": [1, 2]}, "each of the 160 rows"),
        ({"by": []}, "by is empty"),
        ({"X": COMPLETE, "weights": "x"}, "'x' must not be negative.* at row 1 "),
        ({"X": COMPLETE, "weights": "f"}, "'f' must hold numbers"),
        ({"weights": np.zeros(160)}, "No row"),
        ({"weights": np.full(160, np.inf)}, "must be finite"),
    ],
)
def test_bad_strata_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        shared("binomial").average_predictions(**options)


def test_an_unknown_comparison_is_named():
    with pytest.raises(ValueError, match="'odds'"):
        shared("binomial").marginal_effects(comparison="odds")
