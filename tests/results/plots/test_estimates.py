"""What the plots draw, read back from their axes."""

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

from pglogit import BinomialLogit, pg_logit
from tests.results.fits import EVERY_MODEL, fitted, mean_by_hand, short_chains, simulated

DATA = simulated()


def tick_labels(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


@pytest.mark.parametrize("name", EVERY_MODEL)
@pytest.mark.parametrize("exponentiate", [False, True])
def test_coefficients_show_the_summary(name, exponentiate):
    given = pyplot.subplots()[1]
    ax = fitted(name).plot_coefficients(prob=0.9, exponentiate=exponentiate, ax=given)
    labels = tick_labels(ax.yaxis)
    table = fitted(name).summary(prob=0.9, exponentiate=exponentiate).loc[labels]
    assert ax is given
    assert len(labels) == (8 if name == "categories" else 4)
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert_allclose(ends, table[["lower", "upper"]], rtol=1e-4)
    assert ax.get_xscale() == ("log" if exponentiate else "linear")


def test_of_many_coefficients_the_clearest_are_shown():
    x = np.random.default_rng(0).normal(size=(300, 70))
    with short_chains():
        fit = BinomialLogit(draws=50, random_state=0).fit(np.c_[x, DATA.x], DATA.y)
    ax = fit.plot_coefficients()
    assert tick_labels(ax.yaxis)[-1] == "x70"
    assert "60 of 71" in ax.get_title()


@pytest.mark.parametrize("name", ["binary", "counts", "categories"])
def test_a_curve_is_the_average_prediction(name):
    ax = fitted(name).plot_effect("x", DATA.head(50))
    assert len(ax.lines) == (3 if name == "categories" else 1)
    x, y = ax.lines[-1].get_data()
    assert (x[0], x[-1]) == (DATA.x.min(), DATA.x.max())
    expected = mean_by_hand(name, DATA.head(50).assign(x=x[9]))[::2].mean(axis=(0, 1))
    assert y[9] == pytest.approx(np.ravel(expected)[-1])


def test_levels_get_points_and_by_gets_a_legend():
    ax = fitted("groups").plot_effect("f", by="z", include_groups=False)
    assert tick_labels(ax.xaxis) == ["a", "b", "c"]
    assert [text.get_text()[:5] for text in ax.get_legend().texts] == ["z = 1", "z = 2", "z = 2"]
    assert len(fitted("groups").plot_effect("site").lines[0].get_ydata()) == 12


def test_too_many_levels_are_refused():
    with short_chains():
        fit = pg_logit("y ~ (1 | i)", DATA.assign(i=DATA.index // 4), draws=20, random_state=0)
    with pytest.raises(ValueError, match="'i' has 75 levels"):
        fit.plot_effect("i")


def test_dollar_signs_are_not_mathematics():
    data = DATA.assign(f=DATA.f.map({"a": "$0", "b": "$1_^$", "c": r"$\x$"}))
    fit = pg_logit("y ~ f", data, random_state=0)
    for ax in (fit.plot_coefficients(), fit.plot_effect("f")):
        ax.figure.canvas.draw()
    assert len(tick_labels(ax.xaxis)) == 3
