"""A default run that fails its diagnostics goes on, within its budget."""

from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from pglogit import pg_logit
from pglogit.mcmc import sample
from pglogit.mcmc.draws import Convergence
from pglogit.mcmc.settings import Settings
from pglogit.models.progress import progress_bar
from tests.mcmc.harness import Problem

# The plain cycle crawls on events so rare.
RARE = pd.DataFrame({"x": [0.0, 1.0], "y": [12, 25], "n": 2000})
SLOW = {"trials": "n", "sampler": "gibbs", "random_state": 0, "progress": False}
PROBLEM = Problem(np.c_[np.ones(3), [0.0, 1.0, 2.0]], [1, 4, 6], trials=[9, 9, 9])


def verdict(ess):
    return Convergence(1.0, "", ess, "", least_ess=400)


def run(judge=None, report=None, **settings):
    parts = PROBLEM.family, PROBLEM.outline, PROBLEM.choice, Settings(random_state=0, **settings)
    return sample(lambda: [PROBLEM.chunk], *parts, report, judge)


def test_a_slow_fit_converges_and_keeps_its_shape_on_any_number_of_threads():
    one, two = (pg_logit("y ~ x", RARE, n_jobs=n_jobs, **SLOW) for n_jobs in (1, 2))
    assert one.idata_.posterior["beta"].shape == (4, 1000, 2)
    assert one.idata_.posterior["beta"].equals(two.idata_.posterior["beta"])
    assert one.idata_.sample_stats.attrs["moves"].startswith("gibbs x")
    before = one.summary()["ess_bulk"].min()
    assert one.sample_more(3000).summary()["ess_bulk"].min() > 2.5 * before


@pytest.mark.parametrize("given", [{"draws": 1001}, {"warmup": 500}, {"thin": 2}])
def test_a_length_that_is_given_is_kept(given):
    with pytest.warns(ConvergenceWarning, match="sample_more"):
        fit = pg_logit("y ~ x", RARE, **SLOW, **given)
    assert fit.idata_.sample_stats.attrs["moves"] == "gibbs"


def test_a_run_that_is_near_is_the_longer_run_thinned():
    verdicts = iter([verdict(300), verdict(900)])
    extended, longer = run(lambda _: next(verdicts)), run(draws=3001)
    kept = np.r_[3:1000:3, 1002:3001:3]
    np.testing.assert_array_equal(extended.parameters.beta, longer.parameters.beta[:, kept])
    np.testing.assert_array_equal(extended.stats["lp"], longer.stats["lp"][:, kept])


def test_a_run_that_is_far_short_becomes_warm_up():
    verdicts = iter([verdict(20), verdict(900)])
    assert run(lambda _: next(verdicts)).warmup > run().warmup + 1000


def test_going_on_ends_with_its_budget(monkeypatch):
    monkeypatch.setattr("pglogit.mcmc.going_on._SPARE_WORK", 0.0)
    first, last = (run(judge).checkpoint.chains.work for judge in (None, lambda _: verdict(300)))
    assert 2 * first < last < 6.5 * first


def test_ctrl_c_while_going_on_keeps_the_whole_run_before():
    def interrupt(done, total, is_going_on):
        if is_going_on:
            raise KeyboardInterrupt

    found = run(lambda _: verdict(300), interrupt)
    assert not found.interrupted
    assert found.convergence.shortfall > 1


@pytest.mark.parametrize("ess", [300, 20], ids=["thinning", "retuning"])
def test_an_abandoned_try_leaves_the_chains_settings_frozen_as_they_were(monkeypatch, ess):
    def judge(_):
        monkeypatch.setattr("pglogit.mcmc.running.driver.Driver.run", interrupt)
        return verdict(ess)

    def interrupt(*_):
        raise KeyboardInterrupt

    plain, found = run(), run(judge)
    assert found.moves == plain.moves
    assert not any(s.n_adapted for job in found.checkpoint.chains.jobs for s in job.tuning.steps)


def test_the_progress_bar_says_so(monkeypatch, capsys):
    @contextmanager
    def eager_bar(wanted):
        with progress_bar(True) as report:
            yield lambda done, total, is_going_on: is_going_on and report(0, total, is_going_on)

    monkeypatch.setattr("pglogit.models.progress.QUIET_SECONDS", 0.0)
    monkeypatch.setattr("pglogit.models.fitting.progress_bar", eager_bar)
    pg_logit("y ~ x", RARE, **SLOW)
    assert "Not converged, going on" in capsys.readouterr().err
