"""The bases have the penalty, the scale and the invariances that they claim."""

import numpy as np
import pytest

from pglogit.design.terms.splines import TooFewValues, learn_curve, learn_surface

RNG = np.random.default_rng(0)
X, XY = RNG.gamma(3, size=(100, 1)), RNG.normal(size=(150, 2)) * [1, 50]
LEARNERS = {
    "curve": (X, lambda points: learn_curve(points, 10)),
    "cycle": (X, lambda points: learn_curve(points, 10, (points.min(), points.max()))),
    "surface": (XY, lambda points: learn_surface(points, 20)),
}


def departure_from_identity(matrix):
    return np.abs(matrix / matrix.diagonal().mean() - np.eye(len(matrix))).max()


@pytest.mark.parametrize("kind", ["curve", "cycle"])
def test_the_integrated_squared_curvature_is_the_sum_of_squared_weights(kind):
    columns = LEARNERS[kind][1](X)(np.linspace(X.min(), X.max(), 4001)[:, None])
    curvature = np.diff(columns, 2, axis=0)
    assert departure_from_identity(curvature.T @ curvature) < 0.01
    assert departure_from_identity(columns.T @ columns) > 1


def test_a_surfaces_bending_energy_is_the_sum_of_squared_weights():
    points = np.random.default_rng(1).normal(size=(12, 2))
    basis, axis = learn_surface(points, 8), np.sinh(np.linspace(-5, 5, 500))
    grid = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=2).reshape(-1, 2)
    values = basis(grid * points.std(axis=0)).reshape(500, 500, -1)
    root_area = np.sqrt(np.outer(*[np.gradient(axis)] * 2))[..., None]
    energy = 0.0
    for first in np.gradient(values, axis, axis, axis=(0, 1)):
        for second in np.gradient(first, axis, axis, axis=(0, 1)):
            flat = (second * root_area).reshape(len(grid), -1)
            energy = energy + flat.T @ flat
    assert departure_from_identity(energy) < 0.02


@pytest.mark.parametrize("kind", LEARNERS)
def test_columns_are_centred_and_give_curves_of_unit_size(kind):
    points, learn = LEARNERS[kind]
    columns = learn(points)(points)
    assert np.square(columns).sum(axis=1).mean() == pytest.approx(1, abs=0.02)
    assert np.abs(columns.mean(axis=0)).max() < 0.01
    if kind != "cycle":
        assert np.abs((points / points.std(axis=0)).T @ columns).max() < 1e-3 * len(points)


@pytest.mark.parametrize("kind", LEARNERS)
def test_units_origins_order_and_repeats_do_not_matter(kind):
    points, learn = LEARNERS[kind]
    expected, unit = learn(points)(points), np.array([1e-9, 3e4])[: points.shape[1]]
    for moved in (points * unit, points + 1e6):
        np.testing.assert_allclose(learn(moved)(moved), expected, atol=1e-4)
    repeated = np.vstack([points[::-1], points[:20]])
    np.testing.assert_allclose(learn(repeated)(points), expected, atol=1e-9)


def test_a_curve_goes_on_straight_and_a_cycle_repeats():
    curve, cycle = learn_curve(X, 10), learn_curve(X, 10, (0, 20))
    for end, step in ((X.max(), 1.0), (X.min(), -1.0)):
        beyond = curve(end + step * np.array([[-1e-6], [0.0], [1.0], [100.0]]))
        slope = (beyond[1] - beyond[0]) / 1e-6
        np.testing.assert_allclose(beyond[2:], beyond[1] + [[1], [100]] * slope, 1e-4, 1e-4)
    np.testing.assert_allclose(cycle(X - 60), cycle(X), atol=1e-9)
    assert np.abs(cycle(X - 10) - cycle(X)).max() > 1


def test_values_that_differ_by_rounding_are_ties():
    tied = np.arange(30.0)[:, None] / 10
    blurred, grid = np.vstack([tied, tied * (1 + 1e-15)]), np.linspace(0, 2.9, 77)[:, None]
    np.testing.assert_allclose(
        learn_curve(blurred, 10)(grid), learn_curve(tied, 10)(grid), atol=1e-6
    )


def test_few_values_give_a_smaller_basis_or_none():
    assert [learn_curve(np.arange(n)[:, None] * 1.0, 10).width for n in (3, 5, 50)] == [1, 3, 8]
    with pytest.raises(TooFewValues):
        learn_curve(np.array([[0.0], [1.0], [1.0]]), 10)
    with pytest.raises(TooFewValues):
        learn_surface(np.column_stack([X, 2 * X]), 30)


def test_the_knots_of_a_large_lattice_cover_it():
    lattice = np.indices((250, 40)).reshape(2, -1).T.astype(float)
    basis = learn_surface(lattice, 30)
    gaps = np.linalg.norm((lattice / basis.spread)[::7, None] - basis.knots, axis=2).min(axis=1)
    assert gaps.max() < 0.4  # in standard deviations; an even grid of as many would give 0.16
