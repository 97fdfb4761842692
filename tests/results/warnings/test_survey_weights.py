"""A survey's row is one observation whatever its weight, and a table's row is many."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pglogit import pg_logit, pg_poisson
from tests.results.hearing import fitted, said


def survey(seed, n=800, spread=1.2):
    rng = np.random.default_rng(seed)
    x, w = rng.uniform(-1, 1, n), rng.lognormal(0, spread, n)
    responses = {"visits": rng.poisson(np.exp(1 + 0.6 * x)), "yes": rng.random(n) < 0.5 + 0.2 * x}
    return pd.DataFrame({"x": x, "w": w / w.mean(), **responses})


def bounds(ax):
    return np.array(ax.collections[0].get_segments())[:, :, 1].T


def test_plots_of_true_models_show_no_misfit():
    bars, points = [], []
    for data in map(survey, range(5)):
        ax = Figure().subplots()
        fitted(pg_poisson, "visits ~ x", data, sample_weight="w").plot_check(ax=ax)
        heights = [bar.get_height() for bar in ax.patches]
        bars += list(np.isclose(np.clip(heights, *bounds(ax)), heights))
        ax = Figure().subplots()
        fitted(pg_logit, "yes ~ x", data, sample_weight="w").plot_check(ax=ax)
        shares = ax.lines[1].get_ydata()
        points += list(np.isclose(np.clip(shares, *bounds(ax)), shares))
    for inside in (bars, points):
        assert np.mean(inside) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(inside))


def test_true_models_raise_no_warning_of_bends_or_overdispersion():
    for seed in range(6):
        text = said(
            pg_poisson, "visits ~ s(x)", survey(seed, 400, 2.0), sample_weight="w", draws=50
        )
        assert "residuals have bends" not in text
        assert "overdispersed" not in text


def test_real_faults_are_still_found():
    data, rng = survey(0, 2000, 0.5), np.random.default_rng(0)
    data["wavy"] = rng.poisson(np.exp(1 + np.sin(18 * data.x)))
    text = said(pg_poisson, "wavy ~ s(x, k=5)", data, sample_weight="w", draws=50)
    assert "residuals have bends" in text
    assert "overdispersed" in text
