"""Intrinsic autoregressions: certain differences among the levels are independent normals.

Each connected part is held at 0 in the directions that the differences do not see, and is scaled so
that the geometric mean of its variances is 1. A level in no difference is standard normal
(Freni-Sterrantino, Ventrucci and Rue 2018).
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import SuperLU

from pglogit.compiled.jit import Floats, Integers
from pglogit.priors.structures.graphs import factored, inverse_diagonal, order_of
from pglogit.priors.structures.level_structure import SUM_PRECISION, LevelStructure

# The variances are about 1, so over n levels no direction has a variance of much over n.
_RIDGE = 1e-6  # over n. It makes a part's precision definite before its sums are held.
_SOLVE_WORK = 20  # for each level, in units of one multiplication


class Intrinsic(LevelStructure):
    """`runs` has a row for each difference: two neighbours, or three at successive `times`."""

    def __init__(self, n_levels: int, runs: Integers, times: Integers | None = None) -> None:
        self._n, self._runs, self._order = n_levels, runs, runs.shape[1] - 1
        self._times = np.zeros(n_levels) if times is None else times.astype(float)

    def entries(self) -> tuple[Integers, Integers, Floats]:
        return self._precision.row, self._precision.col, self._precision.data[None]

    def zero_sums(self) -> sparse.csr_array:
        return self._sums(self._is_large)

    def elimination_order(self) -> Integers:
        return self._order_and_variances[0]

    def draw(self, rng: np.random.Generator, rho: Floats, n_terms: int) -> Floats:
        """With Q = BᵀB and G a generalised inverse of Q, G·Bᵀ·noise has the covariance G."""
        noise = rng.standard_normal((len(rho) * n_terms, self._root.shape[0]))
        effects = self._held(self._factor().solve(self._root.T @ noise.T)).T / np.sqrt(self._scales)
        return effects.reshape(len(rho), n_terms, -1).swapaxes(1, 2)

    def prior_variances(self, positions: Sequence[int], rho: Floats) -> Floats:
        return np.multiply.outer(
            (self._order_and_variances[1] / self._scales)[positions], 1 + 0 * rho
        )

    @cached_property
    def _differences(self) -> sparse.csr_array:
        weights = [(-1.0) ** k * math.comb(self._order, k) for k in range(self._order + 1)]
        rows, values = np.broadcast_arrays(np.arange(len(self._runs))[:, None], weights)
        shape = len(self._runs), self._n
        return sparse.csr_array((values.ravel(), (rows.ravel(), self._runs.ravel())), shape)

    @cached_property
    def _parts(self) -> Integers:
        """The connected part that each level is in."""
        return csgraph.connected_components(self._differences.T @ self._differences)[1]

    @cached_property
    def _sizes(self) -> Integers:
        """For each level, that of its part."""
        return np.bincount(self._parts)[self._parts]

    def _part_means(self, values: Floats) -> Floats:
        """For each level, the mean over its part."""
        return np.bincount(self._parts, values)[self._parts] / self._sizes

    @cached_property
    def _unseen(self) -> list[Floats]:
        """A constant, and for second differences a line. In each part they are orthonormal."""
        shapes = [np.ones(self._n), self._times - self._part_means(self._times)][: self._order]
        return [
            v * (self._sizes > 1) / np.sqrt(self._sizes * self._part_means(v * v)) for v in shapes
        ]

    def _sums(self, is_chosen: np.ndarray) -> sparse.csr_array:
        """A row for each of those directions, in each part whose levels are chosen."""
        levels = np.flatnonzero(is_chosen & (self._sizes > 1))
        parts, rows = np.unique(self._parts[levels], return_inverse=True)
        shape = len(parts), self._n
        by_direction = [sparse.csr_array((v[levels], (rows, levels)), shape) for v in self._unseen]
        return sparse.csr_array(sparse.vstack(by_direction))

    def _held(self, values: Floats) -> Floats:
        """Without what they have in those directions."""
        sums = self._sums(self._sizes > 1)
        return values - sums.T @ (sums @ values)

    @cached_property
    def _root(self) -> sparse.csr_array:
        """The differences, and an end or both of each part, which move it only where it is held."""
        in_time = np.argsort(self._times, kind="stable")
        orders = (in_time, in_time[::-1])[: self._order]
        ends = [each[np.unique(self._parts[each], return_index=True)[1]] for each in orders]
        anchors = sparse.eye_array(self._n, format="csr")[np.concatenate(ends)]
        return sparse.vstack([self._differences, anchors], format="csr")

    def _factor(self) -> SuperLU:
        return factored(self._root.T @ self._root)

    @cached_property
    def _order_and_variances(self) -> tuple[Integers, Floats]:
        """The variances before scaling: the diagonal of P·G·P, where P is `_held`."""
        factor = self._factor()
        variances = inverse_diagonal(factor)
        for direction in self._unseen:
            solved = factor.solve(direction)
            variances -= direction * (solved + self._held(solved))
        return order_of(factor), variances

    @cached_property
    def _scales(self) -> Floats:
        """For each level, the geometric mean of its part's variances."""
        return np.exp(self._part_means(np.log(self._order_and_variances[1])))

    @cached_property
    def _is_large(self) -> np.ndarray:
        """For each level. A large part's sum costs a solve, and a small one's a dense block."""
        sizes = np.bincount(self._parts).astype(float)
        ranks = np.argsort(np.argsort(-sizes, kind="stable"))
        is_large = sizes**2 * (3 + sizes / 6) > self._n * self._order * (_SOLVE_WORK + ranks)
        return is_large[self._parts]

    @cached_property
    def _precision(self) -> sparse.coo_array:
        """The lower triangle, with the sums of the small parts."""
        penalty = sparse.diags_array(self._scales) @ self._differences.T @ self._differences
        ridge = sparse.diags_array(np.where(self._sizes > 1, _RIDGE / self._sizes, 1.0))
        sums = self._sums(~self._is_large)
        return sparse.tril(penalty + ridge + SUM_PRECISION * sums.T @ sums, format="coo")
