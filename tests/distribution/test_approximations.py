"""Each approximate method draws from the law it claims, and that law is as close as documented."""

import numpy as np
import pytest
from scipy import stats

from pglogit import polyagamma, random_polyagamma
from tests.distribution import approximations, truth
from tests.distribution.approximations import cdf_error, default_transform, gamma_transform

TILTS = [*np.arange(0, 12, 0.25), 0.499, 15, 20, 30, 50, 99, 101, 1e3, 1e5]


@pytest.mark.parametrize("h", [50, 70, 170, 1e4])
def test_the_default_is_within_1e_5_of_the_true_cdf(h):
    assert max(cdf_error("auto", h, z) for z in TILTS) < 1e-5


def test_the_default_would_miss_that_at_smaller_shapes():
    assert max(cdf_error("auto", 10, z) for z in (0, 5, 15)) > 1e-5


def test_the_inversion_finds_a_known_error():
    x = np.linspace(8, 14, 601)
    known = abs(polyagamma.cdf(x, 50.001, 1) - polyagamma.cdf(x, 50, 1)).max()

    def shifted(t, h, z):
        return approximations.true_transform(t, h + 0.001, z)

    assert approximations.error_by_inversion(shifted, 50, 1) == pytest.approx(known, rel=1e-3)


@pytest.mark.parametrize(
    ("method", "transform", "h", "z", "size"),
    [
        ("auto", default_transform, 50.5, 4, 1_000_000),
        ("gamma", gamma_transform, 0.5, 1, 20_000),
        ("gamma", gamma_transform, 30, 100, 20_000),
    ],
)
def test_draws_have_the_transform_that_is_inverted(method, transform, h, z, size):
    draws = random_polyagamma(h, z, size=size, method=method, random_state=1)
    for t in np.array([0.3, 1, 2]) / draws.std():
        error = np.exp(1j * t * draws).mean() - np.exp(transform(t, h, z))
        assert abs(error) < 4 / np.sqrt(size)


def saddle_fit(draws, h, z):
    x, cdf = approximations.saddle_law(h, z)
    chances = np.array([1e-3, 0.01, *np.arange(1, 20) / 20, 0.99, 0.999])
    counts, _ = np.histogram(draws, [0, *np.interp(chances, cdf, x), np.inf])
    return stats.chisquare(counts, draws.size * np.diff([0, *chances, 1])).pvalue


@pytest.mark.parametrize("h", [0.2, 1, 4, 13, 170, 1e5])
def test_saddle_follows_the_normalised_saddlepoint_density(h):
    rng = np.random.default_rng(2)
    for z in (0, 1.5, -8, 70):
        draws = random_polyagamma(h, z, size=200_000, method="saddle", random_state=rng)
        assert saddle_fit(draws, h, z) > 1e-4


def test_exact_draws_do_not_pass_for_saddlepoint_draws():
    assert saddle_fit(random_polyagamma(1, 0, size=200_000, random_state=3), 1, 0) < 1e-9


@pytest.mark.parametrize(("h", "z"), [(1e12, 1), (1e12, 1e15), (1e-8, 1e15)])
def test_saddle_keeps_its_digits_at_the_extremes(h, z):
    draws = random_polyagamma(h, z, size=100_000, method="saddle", random_state=4)
    assert truth.worst_error(draws, h, z) < 5


@pytest.mark.parametrize(("h", "z"), [(1, 0), (200, -3)])
def test_normal_is_the_positive_part_of_the_matching_normal(h, z):
    draws = random_polyagamma(h, z, size=100_000, method="normal", random_state=5)
    assert stats.kstest(draws, approximations.normal_law(h, z).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("h", "method"),
    [
        *((h, "devroye") for h in (1, 2)),
        *((h, "alternate") for h in (1.5, 3, 12.9)),
        *((h, "saddle") for h in (13, 170)),
        (170.1, "normal"),
    ],
)
def test_hybrid_follows_the_papers_rule(h, method):
    z = np.linspace(0, 5, 20)
    hybrid, chosen = (random_polyagamma(h, z, method=m, random_state=6) for m in ("hybrid", method))
    np.testing.assert_array_equal(hybrid, chosen)
