"""The density, tails, quantiles and moments, against arbitrary precision."""

import pickle

import numpy as np
import pytest
from scipy import stats

from pglogit import polyagamma, polyagamma_cdf, polyagamma_pdf
from tests.distribution import truth


def assert_accurate(x, h, z):
    if h > 200:
        expected = truth.logs_by_fourier(x, h, z)
    else:
        expected = (truth.log_density(x, h, z), *truth.log_tails(x, h, z))
    found = (
        polyagamma_pdf(x, h, z, return_log=True),
        polyagamma_cdf(x, h, z, return_log=True),
        polyagamma.logsf(x, h, z),
    )
    # An error in a log is a relative error in the value; the log is held to a relative one too.
    np.testing.assert_allclose(found, expected, rtol=1e-14, atol=1e-10)
    np.testing.assert_allclose(found[1:], expected[1:], rtol=1e-10)


@pytest.mark.parametrize("h", [0.01, 0.3, 1, 2.7, 15, 100, 1000, 10_000])
@pytest.mark.parametrize("z", [0, 1.5, -20, 1000])
def test_the_bulk_and_both_tails(h, z):
    law = polyagamma(h, z)
    for x in (*law.ppf([1e-200, 1e-6, 0.2]), *law.isf([0.1, 1e-4, 1e-30])):
        assert_accurate(x, h, z)


def test_random_points_of_a_wider_range():
    rng = np.random.default_rng(1)
    for _ in range(60):
        h, z, chance = 10 ** rng.uniform([-8, -3, -12], [1.5, 3, 0])
        assert_accurate(rng.choice([polyagamma.ppf, polyagamma.isf])(chance, h, z), h, z)


@pytest.mark.parametrize(("x", "h", "z"), [(25.8, 100, 0), (1e-4, 2, 1), (1e5, 1e4, 3), (2, 3, 30)])
def test_points_where_the_plain_series_fails_or_the_value_underflows(x, h, z):
    assert_accurate(x, h, z)


def test_the_two_references_agree():
    series = (truth.log_density(30.0, 100, 1), *truth.log_tails(30.0, 100, 1))
    np.testing.assert_allclose(truth.logs_by_fourier(30.0, 100, 1), series, rtol=1e-13)


@pytest.mark.parametrize("h", [1e-8, 1, 1e4, 1e12])
@pytest.mark.parametrize("z", [0, 50, 1e15])
def test_tails_are_monotone_and_complementary_over_all_floats(h, z):
    law = polyagamma(h, z)
    x = np.sort([*np.geomspace(1e-320, 1e307, 300), *law.mean() * np.geomspace(0.1, 10, 41)])
    lower, upper = law.logcdf(x), law.logsf(x)
    assert (law.logpdf(x) < np.inf).all()
    np.testing.assert_allclose(np.exp(lower) + np.exp(upper), 1, rtol=1e-12)
    assert (lower[1:] >= lower[:-1]).all()
    assert (upper[1:] <= upper[:-1]).all()


def test_the_ends_of_the_support():
    x = [-1, 0, np.inf, np.nan]
    np.testing.assert_array_equal(polyagamma_pdf(x), [0, 0, 0, np.nan])
    np.testing.assert_array_equal(polyagamma_cdf(x), [0, 0, 1, np.nan])
    np.testing.assert_array_equal(polyagamma.ppf([0, 1, 2], 1, 0), [0, np.inf, np.nan])


@pytest.mark.parametrize("function", [polyagamma_pdf, polyagamma_cdf])
def test_arguments_broadcast_and_are_checked(function):
    x, h = np.linspace(0.1, 2, 6000)[::2, None], [1, 2.5]
    values = function(x, h, np.float32(2))
    assert values.shape == (3000, 2)
    assert type(single := function(x[2500, 0], 2.5, -2)) is float
    assert single == pytest.approx(np.exp(function(x[2500, 0], 2.5, 2, True)))
    assert values[:, 1].tolist() == [function(each, 2.5, -2) for each in x[:, 0]]
    assert function([]).shape == (0,)
    with pytest.raises(ValueError, match=r"h\[1\] is 0.0"):
        function(1, [1, 0])
    with pytest.raises(ValueError, match="z is nan"):
        function(1, 1, np.nan)


@pytest.mark.parametrize("h", [1e-8, 0.01, 2.7, 1e4, 1e8])
@pytest.mark.parametrize("z", [0, 3, 1000])
def test_quantiles_invert_the_tails(h, z):
    law, chances = polyagamma(h, z), np.array([1e-300, 1e-12, 0.01, 0.5, 0.9, 1 - 1e-9])
    np.testing.assert_allclose(law.cdf(law.ppf(chances)), chances, rtol=1e-8)
    np.testing.assert_allclose(law.sf(law.isf(chances)), chances, rtol=1e-8)


@pytest.mark.parametrize("z", [0, 1e-9, 0.3, 0.499, 0.501, -2, 30, 99, 101, 1000, 1e15])
def test_four_moments(z):
    first, second, third, fourth = truth.cumulants(2.7, z)
    expected = [float(v) for v in (first, second, third / second**1.5, fourth / second**2)]
    np.testing.assert_allclose(polyagamma.stats(2.7, z, moments="mvsk"), expected, rtol=1e-10)


def test_it_behaves_as_a_scipy_distribution():
    law = pickle.loads(pickle.dumps(polyagamma(2.7, 1.5, loc=1, scale=2)))
    draws = law.rvs(20_000, random_state=1)
    assert stats.kstest(draws, law.cdf).pvalue > 1e-4
    assert law.expect(lambda x: x * x) == pytest.approx(law.moment(2))
    assert polyagamma.rvs([1, 2], [[0], [1], [2]]).shape == (3, 2)
    assert np.isnan(polyagamma.pdf(1, [0, np.inf, 1], [0, 0, np.inf])).all()
    h, z, _, _ = polyagamma.fit((draws[:2000] - 1) / 2, fz=1.5, floc=0, fscale=1)
    assert (h, z) == pytest.approx((2.7, 1.5), abs=0.12)
