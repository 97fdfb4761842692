"""Log-likelihoods, LOO and predictive checks, on whichever ArviZ is installed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from pglogit import Normal, pg_logit, pg_multinomial, pg_negbin
from pglogit.results.inference_data.bridge import arviz, groups_of
from tests.results.fits import (
    EVERY_MODEL,
    FAMILIES,
    fitted,
    fresh,
    mean_by_hand,
    short_chains,
    simulated,
    stacked,
)

DATA = simulated()
RESPONSES = dict(zip(EVERY_MODEL, ["y", "k", "count", "pick", "cured"], strict=True))
IS_ARVIZ_0 = arviz().__version__.startswith("0.")
# ArviZ calls Matplotlib and pandas in ways that they have begun to deprecate.
arviz_deprecations = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def density(name, fit, data, mean):
    """The probability of each row's response, from SciPy."""
    y = data[RESPONSES[name]].to_numpy()
    if name == "categories":
        return mean[:, np.arange(len(y)), np.searchsorted(fit.classes_, y)]
    if name == "counts":
        r = stacked(fit, "r")[:, None]
        return stats.nbinom.pmf(y, r, r / (r + mean))
    return stats.binom.pmf(y, 1 if name == "binary" else data.n.to_numpy(), mean)


def pointwise(loo):
    return (loo.loo_i if IS_ARVIZ_0 else loo.elpd_i).values


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_log_likelihood_is_normalised(name):
    fit = fresh(name)
    assert fit.log_likelihood() is fit.idata_
    expected = np.log(density(name, fit, DATA, mean_by_hand(name, DATA)))
    assert_allclose(stacked(fit, RESPONSES[name], "log_likelihood"), expected, atol=1e-9)


def test_rows_keep_their_positions_and_weights():
    data = DATA.head(40).assign(w=[0, 2, 0.5, 1] * 10, x=DATA.x.mask(DATA.index == 5))
    with pytest.warns(UserWarning, match="Dropped 1 of 40"):
        fit = pg_negbin("count ~ x", data, r=2.5, sample_weight="w", random_state=0)
    used = data[(data.w > 0) & data.x.notna()]
    assert_array_equal(fit.log_likelihood()["log_likelihood"]["row"], used.index)
    assert_array_equal(fit.idata_["observed_data"]["count"], used["count"])
    logs = stats.nbinom.logpmf(used["count"], 2.5, 2.5 / (2.5 + fit.predict_draws(used)))
    assert_allclose(stacked(fit, "count", "log_likelihood"), used.w.to_numpy() * logs)


@pytest.mark.parametrize(
    ("name", "function", "right_side", "options"),
    [
        ("binary", pg_logit, "x", {}),
        ("binomial", pg_logit, "x", {"trials": "n"}),
        ("counts", pg_negbin, "x + offset(log(t))", {}),
        ("categories", pg_multinomial, "x", {}),
        ("groups", pg_logit, "x + (1 | f)", {"trials": "n"}),
    ],
)
@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_loo_agrees_with_refits(name, function, right_side, options):
    data, formula = DATA.head(30), f"{RESPONSES[name]} ~ {right_side}"
    options = {**options, "prior": Normal(0, 1.5), "random_state": 0}
    exact, variance = [], []
    with short_chains():
        whole = function(formula, data, draws=4000, **options)
        for i in data.index:
            refit, row = function(formula, data.drop(i), **options), data.loc[[i]]
            chances = density(name, refit, row, refit.predict_draws(row)).reshape(4, -1)
            exact.append(np.log(chances.mean()))
            variance.append(
                chances.var() / chances.mean() ** 2 / arviz().ess(chances, method="mean")
            )
    # Importance sampling has four times the draws of a refit, so allow it as much variance.
    bound = 4.5 * np.sqrt(2 * np.array(variance))
    assert (np.abs(pointwise(whole.loo()) - exact) < bound).all()
    in_sample = np.log(density(name, whole, data, whole.predict_draws(data)).mean(axis=0))
    assert (np.abs(in_sample - exact) > bound).sum() >= 3


@arviz_deprecations
def test_arviz_loo_and_compare_take_the_fits():
    full, null = fresh("counts"), pg_negbin("count ~ offset(log(t))", DATA, random_state=0)
    results = {"null": null.loo(), "full": full.loo()}
    assert_allclose(pointwise(arviz().loo(full.idata_, pointwise=True)), pointwise(results["full"]))
    assert list(arviz().compare(results).index) == ["full", "null"]
    assert list(arviz().compare({"null": null.idata_, "full": full.idata_}).index) == [
        "full",
        "null",
    ]
    assert_allclose(pointwise(full.loo(thin=2)), pointwise(results["full"]), atol=0.05)


@arviz_deprecations
@pytest.mark.parametrize("name", FAMILIES)
def test_arviz_plots_the_predictive_draws(name):
    fit = fresh(name)
    fit.sample_posterior_predictive(thin=10)
    idata = fit.sample_prior_predictive(draws=50)
    assert {"prior", "prior_predictive", "posterior_predictive"} < set(groups_of(idata))
    if IS_ARVIZ_0:
        assert arviz().plot_ppc(idata, num_pp_samples=5).lines
        assert arviz().plot_ppc(idata, num_pp_samples=5, group="prior").lines
    elif name in ("binomial", "counts"):
        group = "posterior_predictive" if name == "counts" else "prior_predictive"
        assert arviz().plot_ppc_rootogram(idata, group=group).viz["figure"].item().axes
    else:
        kind = "binary" if name == "binary" else "categorical"
        assert arviz().plot_ppc_pava(idata, data_type=kind).viz["figure"].item().axes


@arviz_deprecations
@pytest.mark.parametrize("name", ["counts", "categories", "groups"])
def test_arviz_summarises_and_plots_the_posterior(name):
    fit = fitted(name)
    ours, theirs = fit.summary(group_effects=True), arviz().summary(fit.idata_, round_to="none")
    for column in ("mean", "sd", "ess_bulk", "r_hat"):
        assert_allclose(np.sort(ours[column]), np.sort(theirs[column]), rtol=1e-6)
    assert float(arviz().rhat(fit.idata_)["beta"].max()) < 1.05
    assert arviz().plot_trace(fit.idata_, var_names=["beta"]) is not None


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_replicates_resemble_the_observations(name):
    fit, response = fresh(name), RESPONSES[name]
    fit.sample_posterior_predictive()
    replicates = stacked(fit, response, "posterior_predictive")
    assert_array_equal(replicates, fit.predict_draws(DATA, kind="response"))
    observed = fit.idata_["observed_data"][response].values
    assert_array_equal(fit.classes_[observed] if name == "categories" else observed, DATA[response])
    assert 0.1 < np.mean(replicates.mean(axis=1) > observed.mean()) < 0.9


def test_the_prior_predictive_follows_the_prior_and_not_the_data():
    fit = pg_negbin("count ~ 1", DATA.head(5), r=4, prior=Normal(-1, 0.5), random_state=0)
    fit.sample_prior_predictive(draws=20_000)
    assert stats.kstest(stacked(fit, "beta", "prior")[:, 0], stats.norm(-1, 0.5).cdf).pvalue > 1e-3
    counts = stacked(fit, "count", "prior_predictive")[:, 0]
    assert abs(counts.mean() - np.exp(-1 + 0.125)) < 4.5 * stats.sem(counts)


def test_the_prior_of_group_effects_has_the_posterior_names():
    groups = groups_of(fresh("groups").sample_prior_predictive(draws=20))
    assert {name: v.dims for name, v in groups["prior"].items()} == {
        name: v.dims for name, v in groups["posterior"].items()
    }


@pytest.mark.parametrize("name", ["draw", "row", "a/b"])
def test_a_response_may_have_any_name(name, tmp_path):
    fit = pg_logit(f"`{name}` ~ x", DATA.head(60).rename(columns={"y": name}), random_state=0)
    assert pointwise(fit.loo()).shape == (60,)
    fit.save(tmp_path / "fit.nc")
