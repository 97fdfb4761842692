"""The exact methods, and the default everywhere, against the Laplace transform and the CDF."""

import mpmath as mp
import numpy as np
import pytest
from numba import njit
from scipy import stats

from pglogit import draw_polyagamma, polyagamma, random_polyagamma
from tests.distribution import truth

TILTS = (0.0, 1.5, -6.0, 50.0)
SHAPES = {
    "auto": (0.01, 0.5, 1, 2, 2.7, 13, 50, 50.5, 1000, 1e6),
    "exact": (0.3, 1, 120.5),
    "devroye": (1, 3),
    "alternate": (0.3, 1, 1.5, 2.7, 4, 9.1),
    "hybrid": (0.4,),
}


@njit
def in_user_code(rng, h, z, count):
    return np.array([draw_polyagamma(rng, h, z) for _ in range(count)])


@pytest.mark.parametrize(("method", "h"), [(m, h) for m, shapes in SHAPES.items() for h in shapes])
def test_draws_follow_the_law(method, h):
    rng = np.random.default_rng(1)
    for z in TILTS:
        draws = random_polyagamma(h, z, size=400_000, method=method, random_state=rng)
        assert truth.worst_error(draws, h, z) < 5
        chances = np.array([0, 1e-4, 1e-3, 0.01, *np.arange(1, 10) / 10, 0.99, 0.999, 0.9999, 1])
        counts, _ = np.histogram(draws, polyagamma.ppf(chances, h, z))
        assert stats.chisquare(counts, draws.size * np.diff(chances)).pvalue > 1e-5


@pytest.mark.parametrize("h", [0.1, 1, 2.7, 50, 300])
def test_the_scalar_kernel_follows_the_law(h):
    rng = np.random.default_rng(2)
    for z in TILTS:
        assert truth.worst_error(in_user_code(rng, float(h), z, 400_000), h, z) < 5


def test_the_scalar_kernel_is_the_same_in_python_and_in_compiled_code():
    for h, z in [(1, 2), (3, 0), (70, 1)]:
        expected = random_polyagamma(h, z, random_state=3)
        assert in_user_code(np.random.default_rng(3), h, z, 1)[0] == expected
        assert draw_polyagamma(np.random.default_rng(3), np.int8(h), z) == expected
    assert np.isnan(in_user_code(np.random.default_rng(3), 0, 1, 1))
    with pytest.raises(TypeError, match="rng must be"):
        draw_polyagamma(3, 1.0, 0.0)


def test_a_slightly_wrong_law_is_caught():
    draws = random_polyagamma(2.7, 0, size=400_000, random_state=4)
    wider = 0.675 + (draws - 0.675) * 1.02
    assert truth.worst_error(wider, 2.7, 0) > 5
    assert truth.worst_error(draws, 2.72, 0) > 5


@pytest.mark.parametrize(
    ("h", "z"),
    [(1e-8, 1e15), (1e-8, -1e9), (1, 1e-300), (1, 1e15), (3, -1e15), (1e12, 1e-300), (1e12, -1e15)],
)
def test_extreme_parameters_give_the_right_law(h, z):
    assert truth.worst_error(random_polyagamma(h, z, size=100_000, random_state=5), h, z) < 5


@pytest.mark.parametrize("z", [0, 1e-300, -30])
def test_a_tiny_shape_gives_the_right_law(z):
    """Its moments come from draws too rare to meet, so the test is of E exp(-tX) at the bulk."""
    draws = random_polyagamma(1e-8, z, size=100_000, random_state=6)
    for t in (1e14, 1e16, 1e17):
        values = np.exp(-t * draws)
        expected = mp.exp(truth.log_laplace(mp.mpf(t), 1e-8, z))
        assert abs(values.mean() - expected) < 4.5 * stats.sem(values)


@pytest.mark.parametrize("method", [*SHAPES, "saddle", "gamma", "normal"])
def test_every_method_ends_on_any_input(method):
    h = np.array([5e-324, 1e-300, 1e-8, 0.5, 1, 3.5, 100, 1e12, 1e300])[:, None, None]
    z = np.array([0, 5e-324, 1e-300, 1e-5, 40, -1e8, 1e15, 1e160, -1.7e308])[:, None]
    draws = random_polyagamma(
        h, z, size=(9, 9, 30), method=method, disable_checks=True, random_state=7
    )
    taken = ~np.isnan(random_polyagamma(h.ravel(), method=method, disable_checks=True))
    assert taken[4]
    assert ((draws[taken] >= 0) & (draws[taken] < np.inf)).all()
