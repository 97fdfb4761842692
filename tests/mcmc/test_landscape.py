"""Posteriors with two modes, a shelf or a long tail: the far part's mass, against quadrature."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, log_expit, logsumexp, softmax
from sklearn.exceptions import ConvergenceWarning

from pglogit import Horseshoe, Normal, StudentT, pg_logit, pg_negbin, pg_ordinal, pg_poisson
from pglogit.priors import PriorChoice
from tests.mcmc.harness import LIMIT, Problem, mean_and_error

pytestmark = pytest.mark.filterwarnings("ignore:Separation|The counts (show no|are overdisp)")
QUIET = {"random_state": 0, "progress": False, "n_jobs": 1}
SIGNS = np.array([-1.0, 1.0])


def error_in_share(is_far, expected):
    """In Monte Carlo errors, which are at least those of independent draws."""
    share, error = mean_and_error(is_far.ravel(), 40)
    error = max(error, np.sqrt(expected * (1 - expected) / is_far.size))
    assert error < 0.25 * min(expected, 1 - expected), "too few visits for the test to have power"
    return abs(share - expected) / error


def share_of(grid, log_density, is_far):
    return softmax(log_density + np.log(np.gradient(grid)))[is_far].sum()


def slopes_of(fit, name="beta"):
    return fit.idata_.posterior[name].values[..., -1]


def without_routes(monkeypatch):
    monkeypatch.setattr("pglogit.mcmc.sampling.survey", lambda probe, mode: (mode, []))


def two_doses(successes, unit=1e-3):
    """Of 200 trials each, with the same log odds but for the sign."""
    return pd.DataFrame({"x": unit * SIGNS, "y": [200 - successes, successes], "n": 200})


def log_likelihood_of_slope(successes, slopes):
    """With the intercept integrated out under a wide prior."""
    eta = np.linspace(-0.6, 0.6, 41)[:, None, None] + slopes[:, None] * SIGNS
    y = np.array([200 - successes, successes])
    return logsumexp((y * log_expit(eta) + (200 - y) * log_expit(-eta)).sum(axis=-1), axis=0)


SLOPES = np.sinh(np.linspace(-6.0, 8.5, 3000))


def log_horseshoe(beta):
    """The density under a global scale of 1 and the default slab, by quadrature over all three."""
    logs = np.linspace(-12.0, 16.0, 113)
    of_half_cauchy = -np.logaddexp(logs, -logs)
    spreads = np.add.outer(logs, logs).ravel()  # log τλ
    weights = np.bincount(
        np.round((spreads + 24) * 4).astype(int),
        np.exp(np.add.outer(of_half_cauchy, of_half_cauchy).ravel()),
    )
    slabs = np.linspace(-2.0, 10.0, 49)
    of_slab = stats.gamma(2, scale=1 / 8).logpdf(np.exp(-2 * slabs)) - 2 * slabs
    sds = np.add.outer(np.exp(-2 * (np.arange(weights.size) / 4 - 24)), np.exp(-2 * slabs)) ** -0.5
    joint = np.log(weights)[:, None] + of_slab
    joint -= logsumexp(joint)
    return np.array([logsumexp(joint + stats.norm(0, sds).logpdf(each)) for each in beta])


@pytest.mark.parametrize("is_searched", [True, False], ids=["searched", "control"])
def test_a_t_prior_and_a_small_unit_share_the_mass_between_two_modes(monkeypatch, is_searched):
    if not is_searched:
        without_routes(monkeypatch)
    density = log_likelihood_of_slope(131, 1e-3 * SLOPES) + stats.t(3).logpdf(SLOPES)
    expected = share_of(SLOPES, density, SLOPES > 100)
    assert 0.1 < expected < 0.9
    prior = {"x": StudentT(3, 0, 1)}
    fit = pg_logit("y ~ x", two_doses(131), trials="n", prior=prior, **QUIET)
    assert (error_in_share(slopes_of(fit) > 100, expected) < LIMIT) == is_searched


def test_a_horseshoes_slab_gives_way_in_the_same_manner():
    far = SLOPES[SLOPES > 100][::10]
    of_far = log_likelihood_of_slope(138, 1e-3 * far) + log_horseshoe(far)
    log_odds = (
        logsumexp(of_far + np.log(np.gradient(far))) - log_likelihood_of_slope(138, 0 * far)[0]
    )
    prior = Horseshoe(global_scale=1.0)
    fit = pg_logit("y ~ x", two_doses(138), trials="n", prior=prior, **QUIET)
    assert error_in_share(slopes_of(fit) > 100, expit(log_odds)) < LIMIT


@pytest.mark.parametrize("model", ["intercept", "cutpoint"])
def test_a_t_prior_on_the_year_zero_leaves_two_modes_to_a_trend(model):
    """A trend needs an intercept in the thousands, so it is either none or the data's."""
    slopes = SLOPES / 2000
    density = log_likelihood_of_slope(132, slopes) + stats.t(3).logpdf(SLOPES)
    expected = share_of(slopes, density - slopes**2 / 200, slopes > 0.1)
    counts = two_doses(132, unit=1.0).eval("x = x + 2000")
    if model == "intercept":
        prior = {"Intercept": StudentT(3, 0, 1), "x": Normal(0, 10)}
        fit = pg_logit("y ~ x", counts, trials="n", prior=prior, **QUIET)
    else:
        rows = pd.concat([counts.assign(k=1, w=counts.y), counts.assign(k=0, w=200 - counts.y)])
        priors = {"prior": Normal(0, 10), "cutpoint_prior": StudentT(3, 0, 1)}
        fit = pg_ordinal(
            "k ~ x", rows.loc[:, ["k", "x"]].iloc[np.repeat(range(4), rows.w)], **priors, **QUIET
        )
    assert error_in_share(slopes_of(fit) > 0.1, expected) < LIMIT


def test_chains_that_cannot_cross_say_so_and_more_draws_do_not_clear_it(monkeypatch):
    monkeypatch.setattr("pglogit.mcmc.going_on._SPARE_WORK", 0.0)
    options = {"trials": "n", "prior": {"x": StudentT(3, 0, 1)}, "sampler": "gibbs", **QUIET}
    with pytest.warns(
        ConvergenceWarning, match="coefficient of x can have either of two"
    ) as caught:
        fit = pg_logit("y ~ x", two_doses(140, unit=1e-5), **options)
    assert "sample_more" not in str(caught[0].message)
    with pytest.warns(ConvergenceWarning, match="either of two modes"):
        fit.sample_more(2000)


@pytest.mark.parametrize("weight", [1.0, 1.02], ids=["right", "control"])
def test_a_smooth_is_either_flat_or_follows_a_quick_wave(weight):
    """With so many trials each row is normal, so the weights integrate out exactly."""
    time, orders, trials = np.linspace(0, 1, 60, endpoint=False), np.arange(1, 21), 4000
    waves = np.cos(2 * np.pi * np.outer(time, orders)) / orders**2
    y = np.round(trials * expit(0.0613 * np.cos(2 * np.pi * 19 * time)))
    choice = PriorChoice(Normal(0, 1), smooth_prior=None)
    problem = Problem(np.c_[np.ones(60), waves], y, choice=choice, trials=np.full(60, trials))
    log_sds, noise = np.linspace(-14, 3, 341), np.eye(60) * 4 / trials + 1.0
    laws = (stats.multivariate_normal(cov=noise + np.exp(2 * s) * waves @ waves.T) for s in log_sds)
    density = np.array([law.logpdf(np.log(y / (trials - y))) for law in laws])
    density += stats.t(3, 0, 2.5).logpdf(np.exp(log_sds)) + log_sds
    expected = share_of(log_sds, density, log_sds > -1)
    assert 0.1 < expected < 0.9
    run = replace(problem, smooths=(range(1, 21),), weight=np.full(60, weight)).sample()
    assert "leap" in run.moves
    is_far = np.log(run.parameters.smooth_sds[0]) > -1
    assert (error_in_share(is_far, expected) < LIMIT) == (weight == 1.0)


def test_zero_inflation_reaches_its_shelf():
    frequencies = np.array([985, 540, 192, 51, 11, 2])
    y, zeta = np.repeat(range(6), frequencies), np.linspace(-30, 1, 1200)
    eta = np.linspace(-0.8, 0.1, 181)[:, None]
    density = frequencies[0] * np.logaddexp(zeta, -np.exp(eta)) - y.size * np.logaddexp(0, zeta)
    density += y.sum() * eta - (y > 0).sum() * np.exp(eta) - (eta**2 + zeta**2) / 50
    expected = share_of(zeta, logsumexp(density, axis=0), zeta < -5)
    assert 0.002 < expected < 0.05
    options = {"zero_inflation": "~ 1", "prior": Normal(0, 5), "draws": 8000, **QUIET}
    fit = pg_poisson("y ~ 1", pd.DataFrame({"y": y}), **options)
    assert error_in_share(slopes_of(fit, "beta_zero") < -5, expected) < LIMIT


@pytest.mark.parametrize(
    ("function", "n_rows", "groups"),
    [(pg_logit, 3000, ""), (pg_poisson, 400, ""), (pg_poisson, 400, " + (1 | g)")],
    ids=["tall", "paths", "groups"],
)
def test_a_level_without_events_has_the_tail_of_its_cauchy_prior(function, n_rows, groups):
    """Far below the wall that its rows make, half of what is beyond 30 is beyond 60."""
    rng, is_rare = np.random.default_rng(0), np.arange(n_rows) < 25
    y = (rng.random(n_rows) < 0.4) & ~is_rare
    rows = pd.DataFrame({"rare": is_rare, "x": rng.normal(size=n_rows), "y": 1 * y})
    rows["g"] = np.arange(n_rows) % 5
    fit = function(f"y ~ x + rare{groups}", rows, prior={"rare": StudentT(1, 0, 2.5)}, **QUIET)
    beta = fit.idata_.posterior["beta"].sel(coef=fit.idata_.posterior["coef"].str.contains("rare"))
    law, far = stats.cauchy(0, 2.5), beta.values[beta.values < -30]
    assert far.size > 200
    assert error_in_share(far[: far.size // 40 * 40] < -60, law.cdf(-60) / law.cdf(-30)) < LIMIT


def test_r_and_a_level_for_each_row_trade_their_variance():
    rng = np.random.default_rng(0)
    mean = np.exp(3.0 + rng.normal(0, 0.6, 200)) * rng.gamma(3, 1 / 3, 200)
    rows = pd.DataFrame({"y": rng.poisson(mean), "row": range(200)})
    with warnings.catch_warnings():
        warnings.simplefilter("error", ConvergenceWarning)
        fit = pg_negbin("y ~ (1 | row)", rows, **QUIET)
    assert "trade_dispersion" in fit.idata_.sample_stats.attrs["moves"]
