"""The random bits, and the standard laws made from them."""

import numpy as np
import pytest
from scipy import stats

from pglogit.compiled.jit import kernel
from pglogit.distribution.streams.discrete import OUTCOMES, POISSON_LIMIT, poisson_tables
from pglogit.distribution.streams.stream import (
    exponential,
    gamma,
    new_stream,
    next_key,
    normal,
    reseed,
    uniform,
)


@kernel
def fill_keys(stream, out):
    for i in range(out.size):
        out[i] = next_key(stream)


@kernel
def fill_laws(stream, shape, restart, out):
    for i in range(len(out)):
        if restart:
            reseed(stream, 7, i)
        out[i, 0], out[i, 1] = uniform(stream), normal(stream)
        out[i, 2], out[i, 3] = exponential(stream), gamma(stream, shape)


def standard_draws(shape, count, restart=False):
    out = np.empty((count, 4))
    fill_laws(new_stream(np.random.SeedSequence(1)), shape, restart, out)
    return out.T


def test_a_stream_is_numpys_sfc64():
    bits, keys = np.random.SFC64(5), np.empty(100, np.int64)
    fill_keys(bits.state["state"]["state"].copy(), keys)
    np.testing.assert_array_equal(keys.view(np.uint64), bits.random_raw(100))


@pytest.mark.parametrize(("shape", "restart"), [(0.05, False), (1.0, True), (3.5, False)])
def test_standard_laws(shape, restart):
    laws = (stats.uniform, stats.norm, stats.expon, stats.gamma(shape))
    for draws, law in zip(standard_draws(shape, 200_000, restart), laws, strict=True):
        assert stats.kstest(draws, law.cdf).pvalue > 1e-4


def test_the_normal_has_its_tails():
    counts = np.histogram(abs(standard_draws(1.0, 3_000_000)[1]), edges := [0, 3, 3.65, 4, 99])[0]
    assert stats.chisquare(counts, 6e6 * np.diff(stats.norm.cdf(edges))).pvalue > 1e-4


@pytest.mark.parametrize("shape", [0.0, -1.0, np.nan, np.inf])
def test_an_invalid_gamma_is_nan(shape):
    assert np.isnan(standard_draws(shape, 3)[3]).all()


def test_the_alias_tables_hold_the_poisson_laws():
    for mean, slots in enumerate(poisson_tables().reshape(POISSON_LIMIT, OUTCOMES)):
        own = (slots >> 8) / 2**55
        chances = (own + np.bincount(slots & 255, 1 - own, OUTCOMES)) / OUTCOMES
        expected = stats.poisson.pmf(np.arange(OUTCOMES), mean)
        np.testing.assert_allclose(chances, expected, rtol=1e-12, atol=1e-15)
