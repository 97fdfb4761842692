"""The default prior stays weak on skewed columns and outliers, and says when it is not."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit

from pglogit import Normal, pg_logit
from pglogit.priors.defaults.bulk import Bulk
from pglogit.priors.defaults.row_sample import RowSample
from tests.results.fits import short_chains

QUICK = {"draws": 400, "chains": 2, "n_jobs": 1, "random_state": 0}


def columns(n=2000):
    rng = np.random.default_rng(3)
    z = rng.normal(size=n)
    long_tailed = {
        "skewed": np.exp(2.5 * z),
        "outlier": np.r_[9999.0, z[1:]],
        "mostly zero": np.exp(2.5 * z) * (rng.random(n) < 0.3),
        "miscoded dummy": np.r_[9999.0, z[1:] > 0],
    }
    tame = {
        "normal": z,
        "exponential": rng.exponential(size=n),
        "counts": rng.poisson(0.2, n),
        "dummy": z > 0,
        "rare dummy": np.arange(n) == 7,
        "two clusters": z + 100 * (rng.random(n) < 0.3),
        "constant": np.ones(n),
    }
    return pd.DataFrame(long_tailed | tame).astype(float)


def bulk_of(matrix, weights, n_chunks=1, form=np.asarray):
    parts = np.array_split(np.arange(len(matrix)), n_chunks)
    first, *rest = (RowSample.of(form(matrix[rows]), weights[rows]) for rows in parts)
    sds = np.sqrt(np.cov(matrix.T, aweights=weights, ddof=0).diagonal())
    return Bulk(sum(rest, first), sds, range(sds.size)), sds


def outcome(eta):
    return np.random.default_rng(4).binomial(1, expit(eta))


def fit_and_warnings(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = pg_logit(*arguments, **QUICK, **options)
    return fit, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("n", [2000, 30_000])
def test_only_long_tails_change_whatever_the_chunks(n):
    matrix = columns(n).to_numpy()
    whole, sds = bulk_of(matrix, np.ones(n))
    assert list(whole.tails) == [0, 1, 2, 3]
    assert_array_equal(whole.spreads[4:], sds[4:])
    assert_allclose(whole.spreads[[1, 3]], [1, 0.5], rtol=0.05)
    for other, _ in (
        bulk_of(matrix[::-1], np.ones(n), 7),
        bulk_of(matrix, np.ones(n), 3, sparse.csr_array),
    ):
        assert_allclose(other.spreads, whole.spreads, atol=1e-12)
        assert_allclose(other.means(), whole.means(), atol=1e-12)


@pytest.mark.parametrize(("n", "rtol"), [(2000, 1e-8), (30_000, 0.15)])
def test_weights_origins_and_units(n, rtol):
    matrix, weights = columns(n).to_numpy()[:, :4], np.random.default_rng(0).integers(1, 4, n)
    weighted, _ = bulk_of(matrix, 1.0 * weights)
    repeated, _ = bulk_of(matrix.repeat(weights, axis=0), np.ones(weights.sum()), 5)
    assert_allclose(repeated.spreads, weighted.spreads)
    moved, _ = bulk_of(5 - 1e3 * matrix, 1.0 * weights)
    assert_allclose(moved.spreads, 1e3 * weighted.spreads, rtol=rtol)


@pytest.mark.parametrize("name", ["skewed", "outlier"])
@pytest.mark.parametrize("terms", ["x", "x * f", "x + I(x**2)", "0 + f + x", "f + f:x", "f:x"])
def test_the_default_agrees_with_a_wide_prior(name, terms):
    data = pd.DataFrame({"x": columns()[name], "f": np.resize(["a", "b"], 2000)})
    data["y"] = outcome(-1.5 + 0.5 * data.x)
    default, told = fit_and_warnings(f"y ~ {terms}", data)
    wide = fit_and_warnings(f"y ~ {terms}", data, prior=Normal(0, 10))[0].summary()
    assert (np.abs(default.summary()["mean"] - wide["mean"]) < 0.5 * wide["sd"]).all()
    assert "default prior" not in told


def test_a_shift_moves_no_prior_prediction():
    data = columns(300).assign(y=outcome(np.zeros(300)))
    variances = []
    for x in (data.skewed, 40 - 3 * data.skewed):
        with short_chains():
            prior = pg_logit("y ~ x * normal", data.assign(x=x), **QUICK).prior_
        matrix = np.c_[x, data.normal, x * data.normal] - prior["Intercept"].at
        variances.append(np.square(matrix @ np.array(prior["x"].root)).sum(axis=1))
    assert_allclose(*variances, rtol=1e-6)


@pytest.mark.parametrize("terms", ["f:year", "cr(normal, df=12)", "bs(normal, df=8)"])
def test_terms_of_several_tame_columns_keep_the_plain_rule(terms):
    data = columns(600).assign(f=np.resize([*"aaaaaaaaab"], 600), y=outcome(np.zeros(600)))
    fit, _ = fit_and_warnings(f"y ~ {terms}", data.assign(year=2000 + data.normal))
    matrix = next(fit._fit.rows.chunks()).matrix[:, 1:]
    assert_allclose([prior.sd for prior in fit.prior_.values()][1:], 2.5 / matrix.std(axis=0))


def test_a_group_slope_is_scaled_by_the_bulk():
    data = columns(600).assign(g=np.arange(600) % 6, y=outcome(np.zeros(600)))
    fit, _ = fit_and_warnings("y ~ (outlier | g)", data)
    assert fit.prior_["sd_g[outlier]"].scale == pytest.approx(2.5, rel=0.1)


def test_a_default_prior_that_moves_a_coefficient_is_named():
    data = columns().assign(x=lambda frame: frame["two clusters"])
    data["y"] = outcome(0.8 * data.x)
    fit, told = fit_and_warnings("y ~ x + counts", data)
    wide, unasked = fit_and_warnings("y ~ x + counts", data, prior=Normal(0, 10))
    assert wide.coef_[0, 0] - fit.coef_[0, 0] > 2 * fit.summary()["sd"]["x"]
    assert "default prior moves x by" in told
    _, own = fit_and_warnings("y ~ x + counts", data, prior={"x": fit.prior_["x"]})
    _, separated = fit_and_warnings("y ~ x", data.assign(y=data.x > 0))
    assert "Separation" in separated
    assert "default prior" not in unasked + own + separated


def test_population_weights_are_told_from_frequencies():
    rng = np.random.default_rng(0)
    people = pd.DataFrame({"x": rng.normal(size=400), "y": np.arange(400) % 2})
    table, large = people.assign(x=np.arange(400) // 2), rng.uniform(2e3, 9e3, 400)
    for data, weights, is_survey in [
        (people, large, True),
        (people, large.round(), True),
        (table, large.round(), False),
        (people, large / large.mean(), False),
        (people, rng.integers(1, 60, 400), False),
    ]:
        _, told = fit_and_warnings("y ~ x", data, sample_weight=weights)
        assert ("population weights" in told) == is_survey
