"""Levels whose covariance is known up to its scale, as from kinship or a phylogeny."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from pglogit.compiled.jit import Floats, Integers
from pglogit.priors.structures.graphs import factored, order_of
from pglogit.priors.structures.level_structure import LevelStructure

_LEAST_EIGENVALUE = 1e-8  # of their mean, which gives a singular matrix an inverse
_LEAST_PARTIAL = 1e-8  # a smaller partial correlation may be rounding error
_MOST_RESIDUAL = 1e-6  # in the product of the matrix and its inverse, if that is made sparse
_MOST_SPARSE = 0.1  # the share of entries that are not zero


class Covariance(LevelStructure):
    """The matrix is positive semi-definite. A sparse inverse, like a pedigree's, stays sparse.

    `grid` has a row for each of several units, with its levels in the matrix's order.
    """

    def __init__(self, matrix: Floats, grid: Integers | None = None) -> None:
        self._matrix, self._grid = matrix, np.arange(len(matrix))[None] if grid is None else grid
        self.spread = float(np.sqrt(matrix.diagonal().mean()))

    def entries(self) -> tuple[Integers, Integers, Floats]:
        rows, columns = (self._grid[:, side].ravel() for side in (self._lower.row, self._lower.col))
        return rows, columns, np.tile(self._lower.data, (1, len(self._grid)))

    def dense(self) -> Floats | None:
        return self._inverse if self._is_dense and len(self._grid) == 1 else None

    def elimination_order(self) -> Integers:
        return self._grid[:, self._order].ravel()

    def draw(self, rng: np.random.Generator, rho: Floats, n_terms: int) -> Floats:
        values, vectors = self._spectrum()
        noise = rng.standard_normal((len(rho), n_terms, *self._grid.shape))
        effects = np.tensordot(noise * np.sqrt(values), vectors, (3, 1))
        return effects.reshape(len(rho), n_terms, -1)[..., self._grid.argsort(None)].swapaxes(1, 2)

    def prior_variances(self, positions: Sequence[int], rho: Floats) -> Floats:
        return np.multiply.outer(self._matrix.diagonal()[positions], np.ones_like(rho))

    @property
    def _is_dense(self) -> bool:
        return int(np.count_nonzero(self._inverse)) > _MOST_SPARSE * self._inverse.size

    def _spectrum(self) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(self._matrix)
        return np.maximum(values, _LEAST_EIGENVALUE * values.mean()), vectors

    @cached_property
    def _inverse(self) -> Floats:
        values, vectors = self._spectrum()
        root = vectors / np.sqrt(values)
        inverse = root @ root.T
        sizes = np.sqrt(inverse.diagonal())
        is_kept = np.abs(inverse) > _LEAST_PARTIAL * np.outer(sizes, sizes)
        if is_kept.mean() > _MOST_SPARSE:
            return inverse
        residual = sparse.csr_array(inverse * is_kept) @ self._matrix - np.eye(values.size)
        return inverse * is_kept if np.abs(residual).max() < _MOST_RESIDUAL else inverse

    @cached_property
    def _lower(self) -> sparse.coo_array:
        return sparse.coo_array(np.tril(self._inverse))

    @cached_property
    def _order(self) -> Integers:
        if self._is_dense:
            return np.arange(len(self._matrix))
        return order_of(factored(sparse.csc_array(self._inverse)))
