"""More draws for a fit that exists."""

import copy
import pickle
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from pglogit import BinomialLogit, Normal, load, pg_logit
from pglogit.results.inference_data.bridge import groups_of
from tests.results.families import COMPLETE, MODELS, fit_anew, shared
from tests.results.fits import simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # of short chains


def draws(fit, name="beta"):
    return fit.idata_["posterior"][name].values


@pytest.mark.parametrize("name", MODELS)
def test_the_draws_are_those_of_one_longer_run(name):
    fit, whole = fit_anew(name, draws=60), shared(name)
    assert fit.sample_more(50).sample_more(40) is fit
    for group in ("posterior", "sample_stats", "observed_data"):
        assert groups_of(fit.idata_)[group].identical(groups_of(whole.idata_)[group])
    assert_array_equal(fit.coef_, whole.coef_)
    assert_array_equal(fit.predict(COMPLETE), whole.predict(COMPLETE))
    assert str(fit) == str(whole)


def test_a_tall_fit_goes_on_too():
    data = simulated(20_000)
    fit, whole = (pg_logit("y ~ x + z", data, draws=n, thin=2, random_state=0) for n in (40, 100))
    assert_array_equal(draws(fit.sample_more(60)), draws(whole))


@pytest.mark.parametrize("name", MODELS)
def test_a_loaded_fit_appends_new_draws_of_the_same_posterior(name, tmp_path):
    first = shared(name)
    first.save(tmp_path / "fit.nc")
    load(tmp_path / "fit.nc").sample_more(150).save(tmp_path / "fit.nc")
    fit = load(tmp_path / "fit.nc").sample_more(150)
    assert_array_equal(draws(fit)[:, :150], draws(first))
    assert len(np.unique(draws(fit), axis=1)[0]) > 0.9 * 450
    parts = np.split(draws(fit), 3, axis=1)
    assert not any(np.isin(parts[i], parts[i - 1]).any() for i in range(3))
    old, new = first.summary(), fit.summary()
    assert (np.abs(old["median"] - new["median"]) < 6 * old.sd / np.sqrt(old.ess_bulk)).all()
    assert repr(fit.prior_) == repr(first.prior_)


@pytest.mark.parametrize(
    "twin_of", [copy.copy, copy.deepcopy, lambda f: pickle.loads(pickle.dumps(f))]
)
def test_a_copy_leaves_the_chains_of_the_original_alone(twin_of):
    fit = fit_anew("negbin", draws=100)
    twin = twin_of(fit).sample_more(50)
    assert draws(fit).shape[1] == 100
    assert_array_equal(draws(fit.sample_more(50)), draws(shared("negbin")))
    assert not np.isin(draws(twin)[:, 100:], draws(fit)).any()


def test_the_priors_in_force_outlast_a_change_of_options():
    fit = pg_logit("y ~ x", COMPLETE, prior=Normal(3, 0.01), draws=100, random_state=0)
    twin = copy.deepcopy(fit).set_params(prior=None, chains=1).sample_more(100)
    assert_allclose(draws(twin)[:, 100:].mean(), 3, atol=0.02)


def test_a_released_file_goes_on():
    fit = load(Path(__file__).parents[1] / "storing" / "format_1" / "arviz_0.nc")
    before = draws(fit)
    assert_array_equal(draws(fit.sample_more(30))[:, :-30], before)
    assert fit.idata_["sample_stats"].sizes["draw"] == before.shape[1] + 30


def test_stale_groups_and_warnings_go():
    with pytest.warns(ConvergenceWarning, match=r"sample_more\(980\)"):
        fit = pg_logit("y ~ x", COMPLETE, draws=20, random_state=0)
    fit.sample_prior_predictive(draws=10), fit.sample_posterior_predictive(), fit.log_likelihood()
    assert "Warning" in str(fit)
    assert "Warning" not in str(fit.sample_more(980))
    kept = {"posterior", "sample_stats", "observed_data", "prior", "prior_predictive"}
    assert set(groups_of(fit.idata_)) == kept


@pytest.mark.parametrize(("n_rows", "in_store"), [(200, False), (200, True), (20_000, True)])
@pytest.mark.parametrize("sampler", ["auto", "gibbs"])
def test_chains_go_on_after_ctrl_c(n_rows, in_store, sampler, monkeypatch):
    if in_store:  # where Ctrl-C stops a chain in the middle of a move
        monkeypatch.setattr("pglogit.mcmc.setup.preparation._MOST_DIRECT_WORK", 0)

    @contextmanager
    def impatient(_):
        def report(done, total, is_going_on):
            if done > total - 2 * (10**6 - 30):
                raise KeyboardInterrupt

        yield report

    data, options = simulated(n_rows), {"chains": 2, "sampler": sampler, "random_state": 0}
    with monkeypatch.context() as patch:
        patch.setattr("pglogit.models.fitting.progress_bar", impatient)
        with pytest.warns(ConvergenceWarning, match=r"interrupted.*sample_more\(\d+\)"):
            fit = pg_logit("y ~ x", data, draws=10**6, warmup=100, **options)
    held = draws(fit).shape[1]
    later = draws(fit.sample_more(300))[:, held:]
    assert later.shape[1] == 300
    assert "interrupted" not in str(fit)
    other = pg_logit("y ~ x", data, draws=300, **options).summary()
    assert (np.abs(later.mean(axis=(0, 1)) - other["mean"]) < 4.5 * np.sqrt(2) * other.mcse).all()


def test_what_cannot_go_on_is_refused(tmp_path):
    shared("negbin").save(tmp_path / "fit.nc", include_data=False)
    with pytest.raises(ValueError, match=r"include_data=False.*sample_more cannot"):
        load(tmp_path / "fit.nc").sample_more()
    with pytest.raises(ValueError, match=r"draws must be .* got 0"):
        shared("negbin").sample_more(0)
    with pytest.raises(NotFittedError):
        BinomialLogit().sample_more()
