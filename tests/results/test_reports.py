"""The summary, the printout, and the warnings."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from pglogit import BinomialLogit, pg_logit, pg_negbin
from pglogit.results.inference_data.bridge import groups_of
from tests.results.fits import fitted, short_chains, simulated, stacked

DATA = simulated()


def test_the_posterior_has_the_documented_names():
    groups = groups_of(fitted("groups").idata_)
    assert set(groups) == {"posterior", "sample_stats", "observed_data"}
    assert {name: v.dims[2:] for name, v in groups["posterior"].items()} == {
        "beta": ("coef",),
        "sd_site": ("site_term",),
        "corr_site": ("site_pair",),
        "u_site": ("site_level", "site_term"),
    }
    assert groups["sample_stats"]["lp"].shape == (4, 500)
    assert "moves" in groups["sample_stats"].attrs
    assert "moves" not in groups["posterior"].attrs
    beta = fitted("categories").idata_.posterior["beta"]
    assert beta.dims == ("chain", "draw", "category", "coef")
    assert list(beta["category"].values) == ["bus", "walk"]
    assert fitted("counts").idata_.posterior["r"].dims == ("chain", "draw")


def test_summary_rows():
    scales = ["sd_site[Intercept]", "sd_site[x]", "corr_site[Intercept, x]"]
    assert list(fitted("groups").summary().index[5:]) == scales
    assert fitted("groups").summary(group_effects=True).index[9] == "u_site[s0, x]"
    assert fitted("categories").summary().index[6] == "walk: x"
    table = pg_negbin("count ~ r", DATA.assign(r=DATA.x), random_state=0).summary()
    assert list(table.index) == ["Intercept", "beta[r]", "r"]
    assert (table.dtypes == "float64").all()


def test_ratios_are_summarised_draw_by_draw():
    fit = fitted("counts")
    table, ratios = fit.summary(exponentiate=True, prob=0.5), np.exp(stacked(fit, "beta"))
    assert_allclose(table["mean"][:-1], ratios.mean(axis=0))
    assert_allclose(table["upper"][:-1], np.quantile(ratios, 0.75, axis=0))
    assert_allclose(table.loc["r"], fit.summary(prob=0.5).loc["r"])


def test_the_printout_tells_what_was_fitted():
    data = DATA.assign(y=DATA.y.map({0: "no", 1: "yes"}), x=DATA.x.mask(DATA.index < 3))
    with pytest.warns(UserWarning, match="Dropped 3"):
        text = str(pg_logit("y ~ x", data, random_state=0))
    for part in ("y ~ x", "y = yes", "297 used, 3 dropped", "Intercept", "r_hat"):
        assert part in text
    assert "Warning" not in text
    assert "against car" in str(fitted("categories"))
    assert "site (12 levels)" in str(fitted("groups"))
    assert str(BinomialLogit(draws=5)) == "BinomialLogit(draws=5)"


def test_nearly_poisson_counts_get_the_median_of_r():
    fit = pg_negbin("count ~ 1", DATA.assign(count=DATA.n // 4), random_state=0)
    assert f"median is {np.median(stacked(fit, 'r')):.4g}" in str(fit)
    assert "Poisson" not in str(fitted("counts"))


def test_html_escapes_every_name():
    data = DATA.assign(**{"<b>x": DATA.x, "<i>x": DATA.x}, y=DATA.y.map({0: "<a>", 1: "<u>"}))
    with pytest.warns(UserWarning, match="Aliased"):
        fit = pg_logit("y ~ `<b>x` + `<i>x`", data, random_state=0)
    html = fit._repr_mimebundle_()["text/html"]
    assert html == fit._repr_html_()
    assert not re.search("<b>x|<i>|<u>", html)
    assert html.count("&lt;i&gt;x") == 3  # the formula, the table and the warning
    assert "BinomialLogit" in BinomialLogit()._repr_html_()


def test_a_long_table_is_cut_and_says_so():
    with short_chains():
        fit = pg_negbin("count ~ C(i)", DATA.assign(i=DATA.index % 70, count=DATA.n), draws=20)
    assert "first and last of 71 parameters" in str(fit)


def test_poor_mixing_is_reported_with_a_remedy():
    rare = DATA.assign(k=1, n=100_000)
    options = {"sampler": "gibbs", "warmup": 500, "random_state": 0}
    with pytest.warns(ConvergenceWarning, match="effective sample size .*sampler='auto'") as caught:
        fit = pg_logit("k ~ x", rare.head(10), trials="n", **options)
    assert caught[0].filename == __file__
    assert "R-hat is" in str(fit)
    assert pg_logit("k ~ x", rare.head(10), trials="n", random_state=0).summary().r_hat.max() < 1.01


@pytest.mark.parametrize(("draws", "message"), [(1, "too few draws"), (10, r"draws=\d+000")])
def test_short_chains_are_reported_and_still_usable(draws, message):
    with pytest.warns(ConvergenceWarning, match=message):
        fit = pg_logit("y ~ x + (1 | site)", DATA, draws=draws, chains=1, random_state=0)
    assert "Warning" in str(fit)
    assert np.isfinite(fit.predict_interval(DATA)).all(axis=None)
