"""Areas on a map: √(1 - ρ)·v + √ρ·φ, with v independent and φ a scaled intrinsic autoregression.

The model is that of Riebler and others (2016). Each connected part of the map has its own scale and
sums to 0, and on an island φ is standard normal (Freni-Sterrantino, Ventrucci and Rue 2018). The
sampler holds the two summands as copies, since the precision of their sum is dense.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pglogit.compiled.jit import Floats, Integers, helper
from pglogit.compiled.routines import routine
from pglogit.priors.distributions.rho import Beta
from pglogit.priors.structures.graphs import factored, inverse_diagonal, order_of
from pglogit.priors.structures.level_structure import LevelPrecision, LevelStructure

# φ's variances are about 1, so over n areas no direction has a variance of much over n.
_SUM_PRECISION = 1e6  # of a part's sum over √n
_RIDGE = 1e-6  # over n. It makes a part's precision definite before its sum is held.
_SOLVE_WORK = 20  # for each area, in units of one multiplication


@helper
def _log_spread(coordinate: Any) -> Any:
    """About half of φ's variance shows between neighbours, so 1 - ρ/2 of the whole does."""
    return -0.5 * np.log(0.75 - 0.25 * np.tanh(coordinate))


@routine
def fill_areas(precision: LevelPrecision, coordinate: float) -> float:
    """ρ = expit(2·coordinate). The entries of v come first, one for each area."""
    values, of_phi = precision.values, precision.constants[0]
    n = values.size - of_phi.size
    independent, spatial = 1.0 + math.exp(2.0 * coordinate), 1.0 + math.exp(-2.0 * coordinate)
    for a in range(n):
        values[a] = independent
    for a in range(of_phi.size):
        values[n + a] = spatial * of_phi[a]
    precision.sum_precision = spatial * _SUM_PRECISION
    precision.log_spread = _log_spread(coordinate)
    return n * math.log(independent * spatial)


class Areas(LevelStructure):
    """`pairs` has a row for each two areas that are neighbours, once."""

    n_copies = 2
    fill = staticmethod(fill_areas)
    log_spread = staticmethod(_log_spread)
    rho_prior = Beta(0.5, 0.5)

    def __init__(self, n_areas: int, pairs: Integers) -> None:
        self._n, self._pairs = n_areas, pairs

    def entries(self) -> tuple[Integers, Integers, Floats]:
        own, lower = np.arange(self._n), self._precision
        return np.r_[own, self._n + lower.row], np.r_[own, self._n + lower.col], lower.data[None]

    def zero_sums(self) -> Sequence[Integers]:
        return [self._n + part for part in self._large_and_small[0]]

    def elimination_order(self) -> Integers:
        return np.r_[np.arange(self._n), self._n + self._order_and_variances[0]]

    def draw(self, rng: np.random.Generator, rho: Floats, n_terms: int) -> Floats:
        """With Q = BᵀB and G a generalised inverse of Q, G·Bᵀ·noise has the covariance G."""
        root, count = self._root, len(rho) * n_terms
        factor, unscaled = factored(root.T @ root), np.empty((count, self._n))
        for each in unscaled:
            each[:] = factor.solve(root.T @ rng.standard_normal(root.shape[0]))
            each -= self._part_means(each)
        phi = (unscaled / np.sqrt(self._scales)).reshape(len(rho), n_terms, -1).swapaxes(1, 2)
        share = rho[:, None, None]
        return np.sqrt(1.0 - share) * rng.standard_normal(phi.shape) + np.sqrt(share) * phi

    @cached_property
    def _differences(self) -> sparse.csr_array:
        """From φ to the difference of each pair."""
        identity = sparse.eye_array(self._n, format="csr")
        return identity[self._pairs[:, 0]] - identity[self._pairs[:, 1]]

    @cached_property
    def _parts(self) -> Integers:
        """The connected part that each area is in."""
        return csgraph.connected_components(self._differences.T @ self._differences)[1]

    @cached_property
    def _sizes(self) -> Integers:
        """For each area, that of its part."""
        return np.bincount(self._parts)[self._parts]

    @cached_property
    def _root(self) -> sparse.csr_array:
        """The differences, and one area of each part, which ties it down and shifts it only."""
        anchors = np.unique(self._parts, return_index=True)[1]
        identity = sparse.eye_array(self._n, format="csr")
        return sparse.vstack([self._differences, identity[anchors]], format="csr")

    @cached_property
    def _order_and_variances(self) -> tuple[Integers, Floats]:
        """The variances are those of the unscaled φ, centred in each part."""
        factor = factored(self._root.T @ self._root)
        with_mean = factor.solve(1.0 / self._sizes) * (self._sizes > 1)
        variances = inverse_diagonal(factor) - 2.0 * with_mean + self._part_means(with_mean)
        return order_of(factor), variances

    @cached_property
    def _scales(self) -> Floats:
        """For each area, the geometric mean of its part's variances."""
        return np.exp(self._part_means(np.log(self._order_and_variances[1])))

    def _part_means(self, values: Floats) -> Floats:
        """For each area, the mean over its part; 0 for an island, which has no sum to hold."""
        sums = np.bincount(self._parts, values)[self._parts]
        return sums / self._sizes * (self._sizes > 1)

    @cached_property
    def _large_and_small(self) -> tuple[list[Integers], list[Integers]]:
        """All parts but islands. A large one's sum costs a solve, a small one's a dense block."""
        ends = np.bincount(self._parts).cumsum()[:-1]
        parts = np.split(np.argsort(self._parts, kind="stable"), ends)
        parts = sorted((part for part in parts if part.size > 1), key=len, reverse=True)
        n_large = sum(
            part.size**2 * (3 + part.size / 6) > self._n * (_SOLVE_WORK + k)
            for k, part in enumerate(parts)
        )
        return parts[:n_large], parts[n_large:]

    @cached_property
    def _precision(self) -> sparse.coo_array:
        """The lower triangle of φ's, with the sums of the small parts."""
        laplacian = sparse.diags_array(self._scales) @ self._differences.T @ self._differences
        ridge = sparse.diags_array(np.where(self._sizes > 1, _RIDGE / self._sizes, 1.0))
        small = np.concatenate([np.zeros(0, np.int64), *self._large_and_small[1]])
        weights = np.sqrt(_SUM_PRECISION / self._sizes[small])
        sums = sparse.csr_array((weights, (self._parts[small], small)), (self._n, self._n))
        return sparse.tril(laplacian + ridge + sums.T @ sums, format="coo")
