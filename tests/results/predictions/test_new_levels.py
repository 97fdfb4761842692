"""Counts in a level that the fit has not seen, whose posterior mean need not exist."""

from functools import cache

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.metrics import r2_score

from pglogit import pg_negbin
from tests.results.fits import short_chains, stacked

NEW = pd.DataFrame({"x": [0.5, 0.5, -1.0], "g": [7, 8, 9], "y": [4, 9, 2]})


@cache
def fitted(terms="x + (1 | g)", seed=0):
    rng, g = np.random.default_rng(0), np.arange(150) % 3
    data = pd.DataFrame({"g": g, "x": rng.normal(size=150)})
    data["y"] = rng.poisson(np.array([5, 12, 1])[g] * np.exp(0.3 * data.x))
    with short_chains():
        return pg_negbin(f"y ~ {terms}", data, r=20.0, chains=2, n_jobs=1, random_state=seed)


def over_groups(fit, x):
    """Each draw's mean count over the population of groups, by the log-normal's mean."""
    beta, sd = stacked(fit, "beta"), stacked(fit, "sd_g")
    variance = sd[:, :1] ** 2
    if sd.shape[1] == 2:
        corr = stacked(fit, "corr_g").reshape(-1, 1)
        variance = variance + 2 * corr * sd[:, :1] * sd[:, 1:] * x + (sd[:, 1:] * x) ** 2
    with np.errstate(over="ignore"):
        return np.exp(beta[:, :1] + beta[:, 1:] * x + variance / 2)


def test_the_prediction_is_the_median_of_the_mean_over_groups():
    for fit in (fitted(), fitted("x + (x | g)")):
        expected = np.median(over_groups(fit, NEW.x.to_numpy()), axis=0)
        assert_allclose(fit.predict(NEW), expected)
        assert_allclose(fit.score(NEW), r2_score(NEW.y, expected))
        mixed = NEW.assign(g=[0, 8, 1])
        known = fit.predict_draws(mixed).mean(axis=0)
        assert_allclose(fit.predict(mixed), [known[0], expected[1], known[2]])


def test_it_is_stable_where_the_mean_of_the_draws_is_not():
    fits = [fitted(seed=seed) for seed in range(3)]
    ours = np.array([fit.predict(NEW)[:2] for fit in fits])
    naive = np.array([fit.predict_draws(NEW).mean(axis=0)[:2] for fit in fits])
    assert ours.max() < 1.5 * ours.min()
    assert naive.max() > 5 * naive.min()


def test_effects_and_plots_give_the_same_centre():
    fit, x = fitted(), NEW.x.to_numpy()
    slopes = stacked(fit, "beta")[:, 1] * over_groups(fit, x).mean(axis=1)
    found = fit.marginal_effects(NEW).loc["x"]
    assert_allclose(found["mean"], np.median(slopes), rtol=1e-6)
    assert found["sd"] < found["upper"] - found["lower"]
    ax = fit.plot_effect("x", NEW, ax=Figure().subplots())
    grid, centre = ax.lines[0].get_data()
    plotted = over_groups(fit, np.array(grid))[::2]  # a plot takes 1,000 of the draws
    assert_allclose(centre, np.median(plotted, axis=0))
    assert "Median" in ax.get_title()
