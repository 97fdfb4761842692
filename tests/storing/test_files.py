"""Saved fits: the round trip, other readers, and files that are not what they should be."""

import json
from pathlib import Path

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

from pglogit import Gamma, MultinomialLogit, NegativeBinomial, Normal, StudentT, load, pg_logit
from pglogit.results.inference_data.bridge import arviz, groups_of
from tests.results.fits import EVERY_MODEL, fitted, fresh, prediction, simulated
from tests.storing.forgery import edit_model, forging

DATA, NEW = simulated(), simulated(20, seed=1).assign(site=["s1", "unseen"] * 10)
FIXTURES = Path(__file__).with_name("format_1")
QUICK = {"draws": 20, "chains": 2}
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.nc"


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_a_loaded_fit_answers_identically(name, path):
    fit = fresh(name)
    fit.sample_posterior_predictive(thin=50)
    fit.save(path)
    loaded = load(str(path))
    assert type(loaded) is type(fit)
    assert loaded.get_params() == fit.get_params()
    assert (str(loaded), repr(loaded.prior_)) == (str(fit), repr(fit.prior_))
    assert_array_equal(loaded.coef_, fit.coef_)
    assert_array_equal(loaded.predict(NEW), fit.predict(NEW))
    assert_array_equal(*(each.predict_draws(NEW, kind="response") for each in (loaded, fit)))
    assert_array_equal(*(each.marginal_effects(thin=50) for each in (loaded, fit)))
    ours, theirs = (groups_of(each.log_likelihood(thin=50)) for each in (fit, loaded))
    assert set(ours) == set(theirs)
    for group in ours:
        xr.testing.assert_identical(ours[group], theirs[group])


def test_arviz_opens_the_file_alone(path):
    fitted("groups").save(path)
    assert len(arviz().summary(arviz().from_netcdf(path), var_names=["beta", "sd_site"])) == 7


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, pd.DataFrame])
def test_fits_without_a_formula(form, path):
    x = form(DATA[["x", "z"]])
    fit = MultinomialLogit(reference=2, **QUICK).fit(x, DATA.n % 3, offset=DATA.t)
    fit.save(path)
    loaded = load(path)
    assert_array_equal(*(each.predict_proba(x, offset=DATA.t) for each in (loaded, fit)))
    assert_array_equal(*(each.marginal_effects() for each in (loaded, fit)))
    assert loaded.reference == 2


def test_transforms_and_options_survive(path):
    formula = "count ~ scale(x) + bs(z, df=4) + poly(t, 2) + C(f, contr.sum) + I(center(x)**2)"
    prior = {"*": Normal(0, 2), "Intercept": StudentT(3, 0, 5)}
    options = {"prior": prior, "dispersion_prior": Gamma(2, 0.1), "thin": np.int64(2), **QUICK}
    fit = NegativeBinomial(formula, random_state=np.random.default_rng(0), **options).fit(DATA)
    fit.save(path)
    assert_array_equal(load(path).predict(DATA.head(1)), fit.predict(DATA.head(1)))
    assert load(path).get_params() == {**fit.get_params(), "random_state": None}
    assert clone(load(path)).fit(DATA).coef_.shape == fit.coef_.shape


def test_data_can_be_left_out(path):
    fit = fresh("counts")
    fit.log_likelihood(thin=50)
    fit.save(path, include_data=False)
    with h5netcdf.File(path) as file:
        assert set(file.groups) == {"posterior", "sample_stats"}
    loaded = load(path)
    assert_array_equal(loaded.predict(NEW), fit.predict(NEW))
    assert_allclose(loaded.marginal_effects(DATA, thin=50), fit.marginal_effects(thin=50))
    with pytest.raises(ValueError, match="needs the training rows"):
        loaded.loo()


def test_the_callers_function_must_be_passed_in(path):
    def squash(x):
        return np.tanh(x)

    fit = pg_logit("y ~ squash(x)", DATA, **QUICK)
    fit.save(path)
    with pytest.raises(ValueError, match=r"context=\{'squash'"):
        load(path)
    assert_array_equal(load(path, context={"squash": squash}).predict(NEW), fit.predict(NEW))


def test_code_in_a_file_is_not_run(path):
    marker = path.with_name("marker")
    pg_logit("y ~ I(x + 1)", DATA, **QUICK).save(path)
    edit_model(path, "x + 1", f"open('{marker.as_posix()}', 'w').close() or x")
    with pytest.raises(ValueError, match="no code is run"):
        load(path)
    assert not marker.exists()


def test_code_in_the_formula_alone_cannot_wait_for_a_refit(path):
    pg_logit("y ~ x", DATA, **QUICK).save(path)
    edit_model(path, "y ~ x", "y ~ I(print(1) or x)")
    with pytest.raises(ValueError, match="no code is run"):
        load(path)


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.999])
def test_a_truncated_file(share, path):
    fitted("binary").save(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match=r"fit\.nc is truncated"):
        load(path)


def test_a_changed_draw_is_detected(path):
    fitted("binary").save(path)
    content, draw = path.read_bytes(), fitted("binary").idata_.posterior["beta"].values[1, 7, 2]
    path.write_bytes(content.replace(draw.tobytes(), (2 * draw).tobytes()))
    with pytest.raises(ValueError, match="damaged"):
        load(path)


def test_a_changed_level_is_detected(path):
    fitted("binary").save(path)
    edit_model(path, '"b"', '"d"', mend_checksum=False)
    with pytest.raises(ValueError, match="does not match its checksum"):
        load(path)


def test_foreign_newer_damaged_and_missing_files(path):
    with pytest.raises(FileNotFoundError):
        load(path)
    path.write_text("x,y\n1,2\n")
    with pytest.raises(ValueError, match="not a netCDF-4 file"):
        load(path)
    fitted("binary").idata_.to_netcdf(str(path), engine="h5netcdf")
    with pytest.raises(ValueError, match="not one that a pglogit fit's save"):
        load(path)
    fitted("binary").save(path)
    edit_model(path, '"priors"', '"prayers"')
    with pytest.raises(ValueError, match=r"is damaged \(KeyError: 'priors'"):
        load(path)
    with forging(path) as file:
        file.attrs["pglogit_format"] = 4
    with pytest.raises(ValueError, match=r"has format 4.*Upgrade pglogit"):
        load(path)


def test_a_failed_save_leaves_the_old_file_and_no_litter(path, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    fitted("binary").save(path)
    before = path.read_bytes()
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        fitted("counts").save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]
    with pytest.raises(FileNotFoundError, match="does not exist"):
        fitted("counts").save(path.parent / "nowhere" / "fit.nc")


@pytest.mark.parametrize("writer", ["arviz_0", "arviz_1"])
def test_files_of_format_1_still_load(writer):
    """These files were written by release 0.1.0, and must never be written again."""
    fit = load(FIXTURES / f"{writer}.nc")
    expected = json.loads((FIXTURES / f"{writer}.json").read_text())
    assert_allclose(prediction(fit, pd.DataFrame(expected["rows"])), expected["prediction"])
    assert_allclose(fit.marginal_effects()["mean"], expected["effects"], rtol=1e-6)
