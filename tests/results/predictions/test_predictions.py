"""Predictions against the same quantities worked out by hand from idata_."""

import tracemalloc

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import expit

from tests.results.fits import (
    EVERY_MODEL,
    eta_by_hand,
    fitted,
    mean_by_hand,
    prediction,
    simulated,
    stacked,
)

NEW = simulated(150, seed=1)  # several blocks


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_draws_means_and_intervals(name):
    fit, mean = fitted(name), mean_by_hand(name, NEW)
    assert_allclose(fit.predict_draws(NEW, kind="link"), eta_by_hand(name, NEW), atol=1e-12)
    assert_allclose(fit.predict_draws(NEW), mean)
    assert_allclose(fit.predict_draws(NEW, thin=5), mean[::5])
    expected = mean.mean(axis=0)
    is_binary = name not in ("counts", "categories")
    assert_allclose(prediction(fit, NEW), np.c_[1 - expected, expected] if is_binary else expected)
    bounds = fit.predict_interval(NEW, prob=0.8)
    assert_allclose(bounds["lower"], np.quantile(mean, 0.1, axis=0))
    assert_allclose(bounds["upper"], np.quantile(mean, 0.9, axis=0))


def test_predictions_are_not_plug_in_values():
    fit, far = fitted("binary"), NEW.head(1).assign(x=-6.0)
    plug_in = expit(fit.predict_draws(far, kind="link").mean())
    assert fit.predict_proba(far)[0, 1] > 1.2 * plug_in


def test_predict_gives_labels_or_expected_counts():
    assert_array_equal(fitted("binary").predict(NEW), mean_by_hand("binary", NEW).mean(0) > 0.5)
    likeliest = mean_by_hand("categories", NEW).mean(0).argmax(1)
    assert_array_equal(
        fitted("categories").predict(NEW), np.array(["bus", "car", "walk"])[likeliest]
    )
    chance = mean_by_hand("binomial", NEW).mean(0)
    assert_allclose(fitted("binomial").predict(NEW), NEW.n * chance)
    assert_allclose(fitted("binomial").predict(NEW.drop(columns="n"), trials=10), 10 * chance)


@pytest.mark.parametrize("name", ["binary", "binomial", "counts", "categories"])
def test_responses_follow_the_predictive_law(name):
    fit, rows = fitted(name), NEW.iloc[[3] * 50]
    drawn, mean = fit.predict_draws(rows, kind="response"), mean_by_hand(name, rows)[:, 0]
    values = np.arange({"binary": 2, "binomial": rows.n.iloc[0] + 1, "counts": 4}.get(name, 3))
    if name == "counts":
        r = stacked(fit, "r")[:, None]
        mean = stats.nbinom.pmf(values, r, r / (r + mean[:, None]))
    elif name != "categories":
        mean = stats.binom.pmf(values, values[-1], mean[:, None])
    expected = mean.mean(axis=0)
    errors = (drawn[..., None] == values).mean(axis=(0, 1)) - expected
    assert (np.abs(errors) < 4.5 * np.sqrt(expected * (1 - expected) / drawn.size)).all()


def test_response_intervals_are_whole_and_cover_new_counts():
    new = simulated(1000, seed=2)
    bounds = fitted("counts").predict_interval(new, kind="response", prob=0.8, thin=4)
    assert (bounds % 1 == 0).all(axis=None)
    assert 0.76 < new["count"].between(bounds.lower, bounds.upper).mean() < 0.93
    narrow = fitted("counts").predict_interval(new, prob=0.8, thin=4)
    assert new["count"].between(narrow.lower, narrow.upper).mean() < 0.3


@pytest.mark.parametrize(
    "seed",
    [lambda: None, lambda: 3, lambda: np.random.default_rng(3), lambda: np.random.RandomState(3)],
)
def test_simulation_repeats_for_one_seed(seed):
    def draw(state):
        return fitted("counts").predict_draws(NEW.head(3), kind="response", random_state=state)

    assert_array_equal(draw(seed()), draw(seed()))
    assert (draw(seed()) != draw(4)).any()


def test_population_level_needs_no_group_column():
    drawn = fitted("groups").predict_draws(NEW.drop(columns="site"), include_groups=False)
    assert_allclose(drawn, mean_by_hand("groups", NEW, with_groups=False))


def test_new_levels_come_from_the_population():
    fit, labels = fitted("groups"), [f"new{i}" for i in range(30)]
    rows = NEW.iloc[[0] * 60].assign(site=labels * 2, x=np.repeat([0.0, 1.0], 30))
    shift = fit.predict_draws(rows, kind="link") - eta_by_hand("groups", rows, with_groups=False)
    sd, corr = stacked(fit, "sd_site"), stacked(fit, "corr_site")
    first, slope = shift[:, :30] / sd[:, :1], (shift[:, 30:] - shift[:, :30]) / sd[:, 1:]
    white = np.c_[first, (slope - corr * first) / np.sqrt(1 - corr**2)]
    assert stats.kstest(white.ravel(), "norm").pvalue > 1e-3
    assert np.abs(np.cov(white.T) - np.eye(60)).max() < 6 / np.sqrt(len(white))
    assert np.mean(first * slope) > 0.2  # so leaving out the correlation would fail


def test_a_new_level_has_one_effect_in_any_batch():
    fit, rows = fitted("groups"), NEW.head(4).assign(site=["p", "s1", "q", "p"])
    together = fit.predict_draws(rows)
    assert_allclose(fit.predict_draws(rows.iloc[[2]]), together[:, [2]])
    assert_allclose(fit.predict_draws(rows[::-1]), together[:, ::-1])
    assert_allclose(fit.predict_draws(rows, thin=4), together[::4])
    assert_allclose(together[:, [1]], mean_by_hand("groups", rows.iloc[[1]]))


def test_many_rows_need_no_array_of_rows_by_draws():
    fit, rows = fitted("binary"), simulated(20_000)
    tracemalloc.start()
    fit.predict_proba(rows), fit.predict_interval(rows.head(5000))
    fit.marginal_effects(rows.head(5000), variables="x")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6 < 8 * 2000 * 5000


def test_too_many_draws_are_refused_with_their_size(monkeypatch):
    monkeypatch.setattr("pglogit.mcmc.memory.available_memory", lambda: 2e9)
    with pytest.raises(MemoryError, match=r"2,000 draws .* 1,000,000 rows .* 16\.0 GB.*thin="):
        fitted("binary").predict_draws(NEW.iloc[np.zeros(10**6, int)][["x", "z", "f"]])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("binary", {"kind": "mode"}, "kind must be"),
        ("binary", {"prob": 95}, "prob must lie between 0 and 1"),
        ("binary", {"thin": 0}, "thin must be"),
        ("categories", {"kind": "response"}, "no order"),
        ("counts", {"trials": 3}, "trials"),
    ],
)
def test_bad_options_are_named(name, options, message):
    with pytest.raises(ValueError, match=message):
        fitted(name).predict_interval(NEW, **options)


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_a_dask_frame_is_predicted_lazily(name):
    fit, rows, reads = fitted(name), NEW.assign(z=NEW.z.mask(NEW.index == 7)), []

    def partition(span):
        reads.append(span)
        return rows.iloc[slice(*span)]

    frame = dd.from_map(partition, [(0, 40), (40, 40), (40, 150)], meta=rows.head(0))
    lazy = prediction(fit, frame), fit.predict_interval(frame), fit.predict(frame)
    assert reads == []
    means, bounds, labels = (each.compute(scheduler="sync") for each in lazy)
    assert_allclose(means, prediction(fit, rows))
    pd.testing.assert_frame_equal(bounds, fit.predict_interval(rows), check_index_type=False)
    pd.testing.assert_series_equal(labels, pd.Series(fit.predict(rows)), check_dtype=False)
    with pytest.raises(TypeError, match="take a Dask frame"):
        fit.predict_draws(frame)
    with pytest.raises(TypeError, match="offset must be a column's name"):
        fit.predict(frame, offset=np.zeros(150))
