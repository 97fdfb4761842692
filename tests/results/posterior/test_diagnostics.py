"""The fast R-hat and ESS against ArviZ's, and against the known ESS of an autoregression."""

import arviz as az
import numpy as np
import pytest
from scipy.signal import lfilter

from pglogit.results.posterior.diagnostics import diagnose


def autoregression(rho, shape, seed=0):
    return lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=shape), axis=1)


SERIES = {
    "independent": autoregression(0, (4, 1000)),
    "sticky": autoregression(0.95, (4, 1000)),
    "antithetic": autoregression(-0.7, (4, 1000)),
    "apart": autoregression(0.3, (4, 300)) + np.arange(4)[:, None],
    "unequal spread": autoregression(0, (2, 500)) * [[1], [4]],
    "ties": np.round(autoregression(0.5, (3, 400))),
    "rejections": np.repeat(autoregression(0.2, (4, 100)), 3, axis=1),
    "heavy tail": np.exp(8 * autoregression(0.4, (4, 250))),
    "short": autoregression(0, (2, 8)),
}


@pytest.mark.parametrize("name", SERIES)
def test_agrees_with_arviz(name):
    x = SERIES[name]
    theirs = [
        az.rhat(x),
        az.ess(x, method="bulk"),
        az.ess(x, method="tail", prob=(0.05, 0.95)),
        az.ess(x, method="mean"),
    ]
    np.testing.assert_allclose(np.ravel(diagnose(x[..., None])), theirs, rtol=1e-8)


def test_blocks_of_parameters_are_independent_and_leave_the_draws_alone():
    x = autoregression(0.5, (4, 1001, 40))
    before = x.copy()
    together = np.array(diagnose(x))
    np.testing.assert_array_equal(x, before)
    np.testing.assert_allclose(together[:, 37], np.ravel(diagnose(x[:, :, 37:38])))
    np.testing.assert_allclose(together[1, 37], az.ess(x[:, :, 37], method="bulk"))


def test_sampled_lags_keep_the_ess_of_a_very_slow_chain():
    x = autoregression(0.9995, (4, 60_000))
    assert diagnose(x[..., None]).ess_mean[0] == pytest.approx(az.ess(x, method="mean"), rel=0.01)


def test_a_single_chain_is_split_so_that_drift_shows():
    steady = autoregression(0, (1, 1000, 1))
    assert diagnose(steady).r_hat[0] < 1.01
    assert diagnose(steady + np.linspace(0, 3, 1000)[:, None]).r_hat[0] > 1.1


@pytest.mark.parametrize(
    "x",
    [np.ones((4, 100)), autoregression(0, (4, 3)), np.array([[0, 1, np.nan, 2, 3, 4.0]] * 2)],
    ids=["constant", "three draws", "nan"],
)
def test_what_cannot_be_judged_is_nan(x):
    assert np.isnan(diagnose(x[..., None])).all()
