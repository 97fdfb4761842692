"""The tiled products, at every size that leaves a tile part filled."""

from itertools import product

import numpy as np

from pglogit.compiled.products import add_combination, add_gram, add_product, combine
from pglogit.compiled.routines import entry_point
from pglogit.compiled.signatures import Matrix, Vector

RNG = np.random.default_rng(0)


@entry_point
def one_at_a_time(matrix: Matrix, weights: Vector, forth: Vector, back: Vector) -> None:
    add_combination(forth, weights, matrix)
    add_product(back, matrix, forth)


@entry_point
def together(matrix: Matrix, weights: Vector, forth: Matrix, back: Vector, n: int) -> None:
    combine(forth, weights, matrix.shape[0], matrix, n)
    add_gram(back, matrix.shape[0], matrix.shape[0], forth, matrix, n)


def test_products_with_one_vector():
    for p in range(10):
        matrix, weights = RNG.normal(size=(p, 21)), np.append(RNG.normal(size=p), np.nan)
        forth, back = np.ones(21), np.ones(p + 1)
        one_at_a_time(matrix, weights, forth, back)
        np.testing.assert_allclose(forth, 1 + weights[:p] @ matrix)
        np.testing.assert_allclose(back, np.append(1 + matrix @ forth, 1))


def test_products_with_several_vectors():
    for k, p, n in product(range(1, 8), range(6), (8, 16, 24)):
        matrix, weights = RNG.normal(size=(p, 24)), RNG.normal(size=(k, p))
        forth, back = np.full((k, 32), np.nan), np.ones(k * p + 1)
        together(matrix, weights.ravel(), forth, back, n)
        np.testing.assert_allclose(forth[:, :n], expected := weights @ matrix[:, :n])
        np.testing.assert_allclose(back, np.append(1 + expected @ matrix[:, :n].T, 1))
        assert np.isnan(forth[:, n:]).all()
