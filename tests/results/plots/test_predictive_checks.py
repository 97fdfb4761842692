"""What `plot_check` and `plot_groups` draw, read back from their axes."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from pglogit import Normal, pg_logit, pg_multinomial, pg_poisson
from tests.results.families import COMPLETE, MODELS, shared, sizes
from tests.results.fits import short_chains, simulated

OPTIONS = {"draws": 200, "chains": 2, "n_jobs": 1, "random_state": 0}


def segments(ax, number=0):
    return np.array(ax.collections[number].get_segments())


def points(ax, number=0):
    """Predicted and observed shares; the first line is the diagonal."""
    return ax.lines[1 + number].get_xydata().T


def n_outside(ax):
    lower, upper = segments(ax)[:, :, 1].T
    return ((points(ax)[1] < lower) | (points(ax)[1] > upper)).sum()


@pytest.mark.parametrize("name", ["poisson", "negbin", "inflated", "hurdle"])
def test_a_rootogram_has_the_observed_and_the_expected_frequencies(name):
    fit, weights = shared(name), sizes(name, COMPLETE)
    ax, counts = fit.plot_check(), COMPLETE[MODELS[name][1].split()[0]]
    heights = [bar.get_height() for bar in ax.patches]
    assert sum(heights) == weights.sum()
    assert heights[:6] == [weights[counts == k].sum() for k in range(6)]
    drawn = fit.predict_draws(COMPLETE, kind="response", random_state=1)
    by_hand = np.array([(drawn == k) @ weights for k in range(6)])
    error = np.sqrt(2) * stats.sem(by_hand, axis=1)
    assert (np.abs(ax.lines[0].get_ydata()[:6] - by_hand.mean(axis=1)) < 4.5 * error).all()


def test_a_frequency_counts_as_that_many_rows():
    table = pd.DataFrame({"y": [0, 1, 2, 3], "w": [370, 370, 180, 80]})
    fit = pg_poisson("y ~ 1", table, sample_weight="w", prior=Normal(0, 1e-4), random_state=0)
    law = stats.binom(1000, stats.poisson.pmf(np.arange(4), 1))
    ends = segments(fit.plot_check(prob=0.9))[:4, :, 1].T
    # The 5% quantile of 1,000 normal draws has an error of 0.067 sd.
    assert (np.abs(ends - law.ppf([[0.05], [0.95]])) < 1 + 4.5 * 0.067 * law.std()).all()


@pytest.mark.parametrize("has_categories", [False, True])
def test_calibration_has_the_shares_of_each_cell(has_categories):
    counts = {"c": [330, 150, 30], "a": [30, 270, 120], "b": [90, 30, 300]}
    table = pd.DataFrame(counts).assign(f=list("pqr"))
    if has_categories:
        long = table.melt("f", var_name="y", value_name="w")
        fit = pg_multinomial("y ~ f", long, sample_weight="w", reference="b", random_state=0)
    else:
        fit = pg_logit("a ~ f", table, trials=450, random_state=0)
    ax = fit.plot_check()
    for number, line in enumerate(ax.lines[1:]):
        label = line.get_label() if has_categories else "a"
        column = list(fit.classes_).index(label) if has_categories else 1
        predicted, observed = points(ax, number)
        assert_allclose(observed, np.sort(table[label]) / 450, atol=1e-3)
        assert_allclose(predicted, np.sort(fit.predict_proba(table)[:, column]), atol=0.004)
        widths = np.ptp(segments(ax, number)[:, :, 1], axis=1)
        assert_allclose(widths, 3.92 * np.sqrt(observed * (1 - observed) / 450), rtol=0.17)
    assert len(ax.lines) == (4 if has_categories else 2)


def test_calibration_passes_a_right_model_with_small_groups_and_fails_a_wrong_one():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"g": np.arange(2400) // 3, "x": rng.normal(size=2400)})
    data["y"] = rng.binomial(1, expit(1.5 * rng.normal(size=800)[data.g]))
    data["bent"] = rng.binomial(1, expit(data.x + data.x**2 - 2))
    with short_chains():
        assert n_outside(pg_logit("y ~ 1 + (1 | g)", data, **OPTIONS).plot_check()) <= 1
        assert n_outside(pg_logit("bent ~ x", data, **OPTIONS).plot_check()) >= 5


@pytest.mark.parametrize("name", MODELS)
def test_every_family_is_checked_on_the_given_axes(name):
    given = pyplot.subplots()[1]
    assert shared(name).plot_check(ax=given) is given
    assert_allclose(segments(given), segments(shared(name).plot_check()))
    given.figure.canvas.draw()


@pytest.mark.parametrize(
    ("name", "factor", "term", "label"),
    [
        ("binomial", "site", "x", "u_site[{}, x]"),
        ("poisson", None, None, "u_year[{}, Intercept]"),
        ("inflated", "site", None, "u_zero_site[{}, Intercept]"),
        ("multinomial", "site", "walk: Intercept", "u_site[walk, {}, Intercept]"),
    ],
)
@pytest.mark.parametrize("exponentiate", [False, True])
def test_groups_show_the_summary_sorted(name, factor, term, label, exponentiate):
    options = {"prob": 0.8, "exponentiate": exponentiate}
    ax = shared(name).plot_groups(factor, term=term, **options)
    shown = [label.format(tick.get_text()) for tick in ax.get_yticklabels()]
    table = shared(name).summary(group_effects=True, **options).loc[shown]
    assert len(set(shown)) == COMPLETE[factor or "year"].nunique()
    assert table["median"].is_monotonic_decreasing
    assert_allclose(segments(ax)[:, :, 0], table[["lower", "upper"]], rtol=1e-3)


def test_terms_have_panels_and_many_levels_are_thinned():
    assert len(shared("binomial").plot_groups().figure.axes) == 2
    with short_chains():
        fit = pg_logit("y ~ (1 | g)", simulated(1400).assign(g=np.arange(1400) // 2), **OPTIONS)
    ax = fit.plot_groups()
    assert len(segments(ax)) == 500
    assert 25 <= len(ax.get_yticks()) <= 40
    assert "500 of 700 levels" in ax.get_title()


def test_what_cannot_be_drawn_is_named():
    with pytest.raises(ValueError, match="no group effects"):
        shared("negbin").plot_groups()
    with pytest.raises(ValueError, match="one of 'site'; got 'sight'"):
        shared("binomial").plot_groups("sight")
    with pytest.raises(ValueError, match="'Intercept', 'x'; got 'z'"):
        shared("binomial").plot_groups(term="z")
    with pytest.raises(ValueError, match="Choose term="):
        shared("binomial").plot_groups(ax=pyplot.subplots()[1])
