"""Areas on a map: √(1 - ρ)·v + √ρ·φ, with v independent and φ a scaled intrinsic autoregression.

The model is that of Riebler and others (2016). The sampler holds the two summands as copies, since
the precision of their sum is dense.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pglogit.compiled.jit import Floats, Integers, helper
from pglogit.compiled.routines import routine
from pglogit.priors.distributions.rho import Beta
from pglogit.priors.structures.intrinsic import Intrinsic
from pglogit.priors.structures.level_structure import SUM_PRECISION, LevelPrecision, LevelStructure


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
    precision.sum_precision = spatial * SUM_PRECISION
    precision.log_spread = _log_spread(coordinate)
    return n * math.log(independent * spatial)


class Areas(LevelStructure):
    """`pairs` has a row for each two areas that are neighbours, once."""

    n_copies = 2
    fill = staticmethod(fill_areas)
    log_spread = staticmethod(_log_spread)
    rho_prior = Beta(0.5, 0.5)

    def __init__(self, n_areas: int, pairs: Integers) -> None:
        self._n, self._phi = n_areas, Intrinsic(n_areas, pairs)

    def entries(self) -> tuple[Integers, Integers, Floats]:
        own, (rows, columns, values) = np.arange(self._n), self._phi.entries()
        return np.r_[own, self._n + rows], np.r_[own, self._n + columns], values

    def zero_sums(self) -> sparse.csr_array:
        sums = self._phi.zero_sums()
        shape = sums.shape[0], 2 * self._n
        return sparse.csr_array((sums.data, self._n + sums.indices, sums.indptr), shape)

    def elimination_order(self) -> Integers:
        return np.r_[np.arange(self._n), self._n + self._phi.elimination_order()]

    def draw(self, rng: np.random.Generator, rho: Floats, n_terms: int) -> Floats:
        phi, share = self._phi.draw(rng, rho, n_terms), rho[:, None, None]
        return np.sqrt(1.0 - share) * rng.standard_normal(phi.shape) + np.sqrt(share) * phi

    def prior_variances(self, positions: Sequence[int], rho: Floats) -> Floats:
        return 1.0 - rho + rho * self._phi.prior_variances(positions, rho)
