"""Plots in the caller's axes."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pglogit import pg_poisson
from tests.results.hearing import fitted


@cache
def fit():
    rng, school = np.random.default_rng(0), np.arange(200) % 40
    y = rng.poisson(np.exp(1 + school / 20))
    data = pd.DataFrame({"y": y, "x": rng.normal(size=200), "school": school})
    return fitted(pg_poisson, "y ~ x + (1 + x | school)", data, draws=50)


@pytest.mark.parametrize(("height", "n_named"), [(2, range(3, 9)), (4, range(12, 21)), (10, [40])])
def test_levels_are_named_as_far_as_there_is_room(height, n_named):
    figure = Figure((4, 20), layout="constrained")
    ax = fit().plot_groups(term="Intercept", ax=figure.subplots())
    figure.set_figheight(height)
    FigureCanvasAgg(figure).draw()
    labels = ax.get_yticklabels()
    boxes = np.array([label.get_window_extent().intervaly for label in labels])
    assert len(labels) in n_named
    assert (boxes[1:, 1] <= boxes[:-1, 0]).all()
    medians = fit().idata_.posterior.u_school.median(["chain", "draw"])[:, 0]
    for label in labels:
        drawn = ax.lines[1].get_xdata()[int(label.get_position()[1])]
        assert drawn == pytest.approx(float(medians.sel(school_level=int(label.get_text()))))


def test_each_panel_takes_one_of_the_axes():
    axes = Figure().subplots(1, 2)
    assert fit().plot_groups(ax=axes) is axes[0]
    assert [ax.get_xlabel().split()[0] for ax in axes] == ["Intercept", "x"]


@pytest.mark.parametrize("method", ["plot_coefficients", "plot_check", "plot_effect"])
def test_other_axes_than_a_plot_needs_are_refused_by_name(method):
    plot, arguments = getattr(fit(), method), ["x"] * (method == "plot_effect")
    with pytest.raises(ValueError, match="ax holds axes for 2"):
        plot(*arguments, ax=Figure().subplots(2))
    with pytest.raises(TypeError, match=r"ax takes .* not a Figure"):
        plot(*arguments, ax=Figure())
