"""The default method on blocks, as the regression sweep calls it, and its tables."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from pglogit import polyagamma_cdf, polyagamma_pdf
from pglogit.compiled.jit import kernel
from pglogit.distribution.default.block import BLOCK, fill_block, new_scratch
from pglogit.distribution.default.jumps import add_jumps, sum_jumps
from pglogit.distribution.default.unit import GRID_STEP, STRIPS, strip_table, unit_density
from pglogit.distribution.laws.residual import residual_density
from pglogit.distribution.streams.stream import new_stream

SHAPES = np.array([1.0, 1.0, 0.03, 2.7, 49.0, 51.0, 4000.0])
TILTS = np.array([3.3, -17.0, 0.0, 1.0, -0.4, 5.0, 1.0])


@kernel
def fill_blocks(stream, scratch, length, shape, tilt, out):
    for i in range(0, out.size, length):
        fill_block(
            stream, scratch, shape[i : i + length], tilt[i : i + length], out[i : i + length]
        )


@kernel
def fill_jumps(stream, scratch, shape, tilt, by_block, singly):
    for row in range(len(singly)):
        add_jumps(stream, scratch, shape, tilt, by_block[row])
        for i in range(shape.size):
            singly[row, i] = 0.25 * sum_jumps(stream, shape[i], 0.5 * tilt[i])


@kernel
def density_of_the_sampler(x, z):
    return unit_density(x, z)


def draw(shape, tilt, length=BLOCK, junk=0.0):
    scratch, out = new_scratch(), np.empty(len(shape))
    scratch[:] = junk
    fill_blocks(new_stream(np.random.SeedSequence(3)), scratch, length, shape, tilt, out)
    return out


@pytest.mark.parametrize("length", [1, 25, BLOCK])
def test_mixed_rows_have_their_own_laws_and_are_independent(length):
    kind = np.random.default_rng(length).integers(SHAPES.size, size=100_000)
    chances = polyagamma_cdf(draw(SHAPES[kind], TILTS[kind], length), SHAPES[kind], TILTS[kind])
    for each in range(SHAPES.size):
        assert stats.kstest(chances[kind == each], "uniform").pvalue > 1e-4
    for lag in (1, 4, length):
        assert abs(np.corrcoef(chances[lag:], chances[:-lag])[0, 1]) < 4.5 / np.sqrt(kind.size)


def test_a_shape_of_one_is_right_between_the_tilts_of_its_tables():
    tilt = np.random.default_rng(0).uniform(-16.5, 16.5, 4_000_000)
    mean = np.tanh(tilt / 2) / (2 * tilt)

    def error(draws):
        return abs(np.mean(draws / mean - 1)) / stats.sem(draws / mean)

    ones, on_the_grid = np.ones(tilt.size), np.trunc(tilt / (2 * GRID_STEP)) * 2 * GRID_STEP
    assert error(draw(ones, tilt)) < 4.5 < error(draw(ones, on_the_grid))


def test_draws_do_not_depend_on_what_the_scratch_held():
    shape, tilt = np.resize(SHAPES, 999), np.resize(TILTS, 999)
    for junk in (np.nan, -1e300):
        np.testing.assert_array_equal(draw(shape, tilt, junk=junk), draw(shape, tilt))


def test_empty_and_invalid_rows_leave_the_others_alone():
    shape = np.array([0, -1, np.nan, np.inf, 1, 2, 60, 1, 2, 60])
    tilt = np.array([1, 1, 1, 1, np.nan, np.inf, -np.inf, 1, 1, 1])
    out = draw(shape, tilt)
    assert out[0] == 0
    assert np.isnan(out[1:7]).all()
    assert (out[7:] > 0).all()


def test_residual_jumps_have_their_moments():
    """They are 2% of a draw, so a fault in them could hide in the tests of the whole."""
    shape, tilt = np.resize([50.0, 50.0, 7.0, 0.5], BLOCK), np.resize([0.0, 3.0, 1.0, 0.0], BLOCK)
    sums = np.zeros((2, 10_000, BLOCK))
    fill_jumps(new_stream(np.random.SeedSequence(4)), new_scratch(), shape, tilt, *sums)

    def cumulant(i, order):
        def integrand(s):
            return (s * s / 4) ** order * np.exp(-((tilt[i] * s) ** 2) / 8) * residual_density(s)

        return shape[i] * quad(integrand, 0, 9)[0]

    for i in range(4):
        for draws in sums[:, :, i::4].reshape(2, -1):
            squares = (draws - cumulant(i, 1)) ** 2
            assert abs(draws.mean() - cumulant(i, 1)) < 4.5 * stats.sem(draws)
            assert abs(squares.mean() - cumulant(i, 2)) < 4.5 * stats.sem(squares)


def true_density(x, z):
    return polyagamma_pdf(x / 4, 1, 2 * z) / (4 * np.cosh(z))


def test_every_strip_covers_the_density_and_every_squeeze_lies_under_it():
    """The density has one mode, which is an edge, so its extremes on a strip are at the edges."""
    for cell, row in enumerate(strip_table().astype(float).reshape(-1, STRIPS + 2, 2)):
        z, edges, squeezes, area = cell * GRID_STEP, row[:-1, 0], row[:STRIPS, 1], row[-1, 1]
        assert edges[0] == 0
        heights = area / np.diff(edges)
        density = true_density(np.linspace(edges[:-1], edges[1:], 5), z)
        assert (density <= heights).all()
        assert (density >= heights * squeezes / 4096).all()
        rate = np.pi**2 / 8 + z * z / 2
        assert np.pi / 2 * np.exp(-rate * edges[-1]) <= area * rate


@pytest.mark.parametrize("x", [0.005, 0.2, 0.636, 0.637, 3.0, 20.0])
def test_the_full_test_uses_the_true_density(x):
    assert density_of_the_sampler(x, 1.3) == pytest.approx(true_density(x, 1.3), rel=1e-12, abs=0)
