"""The paper's two conjectures, its erratum in r, and the numerical parts of its samplers."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from pglogit import polyagamma_pdf
from pglogit.distribution.laws.saddlepoint import relative_curvature, solve_saddlepoint
from pglogit.distribution.laws.truncated import gamma_tail_mass, inverse_gaussian_mass
from pglogit.distribution.paper.alternate import truncation_point

SHAPES = np.linspace(1, 4, 31) - np.append(0, np.full(30, 0.003))


def log_left(x, h):
    return h * np.log(2) + stats.invgamma.logpdf(x, 0.5, scale=h * h / 2)


def log_right(x, h):
    return h * np.log(np.pi / 2) + (h - 1) * np.log(x) - np.pi**2 * x / 8 - special.gammaln(h)


def log_density(x, h):
    return polyagamma_pdf(x / 4, h, return_log=True) - np.log(4)


def test_both_kernels_dominate_the_density_everywhere():
    x, h = np.geomspace(0.01, 300, 400)[:, None], SHAPES
    assert (log_density(x, h) <= np.minimum(log_left(x, h), log_right(x, h)) + 1e-11).all()


def test_the_printed_constant_of_r_does_not_dominate():
    assert log_density(10.0, 2.7) > log_right(10.0, 2.7) - 2.7 / 2 * np.log(np.pi / 2)


def test_the_kernels_cross_at_the_truncation_point():
    assert truncation_point(1.0) == pytest.approx(2 / np.pi, abs=1e-10)
    for h in (*SHAPES, 4.0):
        t = truncation_point(h)
        assert log_left(t, h) == pytest.approx(log_right(t, h), abs=1e-3)


def test_the_curvature_ratios_are_monotone_with_the_conjectured_limits():
    with mp.workdps(120):
        ratios = []
        for distance in np.geomspace(3e3, 1e-9, 400):
            v = mp.pi**2 / 4 - distance
            x = mp.re(mp.tan(mp.sqrt(v)) / mp.sqrt(v))
            curvature = x * x + (1 - x) / v
            ratios.append((curvature / x**2, curvature / x**3))
    squares, cubes = np.array(ratios).T
    assert (np.diff(squares) > 0).all()
    assert (np.diff(cubes) < 0).all()
    assert squares[0] < 0.02
    assert [float(r) for r in (squares[-1], cubes[0], cubes[-1])] == pytest.approx(
        [1, 1, 0], abs=1e-8
    )


@pytest.mark.parametrize("v", [-600, -30, -1, -2e-3, -9e-4, 1e-9, 9e-4, 2e-3, 1, 2.4, 2.4674])
def test_the_saddlepoint_and_its_curvature(v):
    with mp.workdps(50):
        x = mp.re(mp.tan(mp.sqrt(v)) / mp.sqrt(v))
        inverse, expected = float(1 / x), float(1 + (1 - x) / (v * x * x))
    assert solve_saddlepoint(inverse) == pytest.approx(v, rel=1e-13, abs=1e-14)
    assert relative_curvature(v, inverse) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("shape", [0.01, 1, 2.7, 4, 170])
@pytest.mark.parametrize("ratio", [0.5, 1.2, 5, 1e3])
def test_the_gamma_tail_mass(shape, ratio):
    start = mp.mpf(shape * ratio)
    expected = mp.gammainc(shape, start) * mp.exp(start) / start**shape
    assert gamma_tail_mass(shape, float(start)) == pytest.approx(float(expected), rel=1e-11)


@pytest.mark.parametrize(("h", "z", "end"), [(1, 0.3, 0.64), (4, 3, 4.1), (40, 40, 1.01)])
def test_the_inverse_gaussian_mass(h, z, end):
    expected = stats.invgauss.cdf(end, 1 / (h * z), scale=h * h)
    assert inverse_gaussian_mass(h, z, end) == pytest.approx(expected, rel=1e-11)
