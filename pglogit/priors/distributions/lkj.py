"""The LKJ prior on a factor's correlations, through independent partial correlations.

Lewandowski, Kurowicka and Joe (2009): in a block of d terms, the correlation of term j with a later
term, given the terms before j, is Beta(a, a) on (-1, 1) with a = eta + (d - 2 - j)/2.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.priors.distributions.positive import LogDensity
from pglogit.priors.distributions.prior import Prior

Blocks = tuple[int, ...]  # one label a term; terms that share a label are correlated


@dataclass(frozen=True, repr=False)
class LKJ(Prior):
    """A density on correlation matrices proportional to det(R)**(eta - 1)."""

    eta: float = 2.0

    def log_densities(self, blocks: Blocks) -> list[LogDensity]:
        """The priors of the inverse hyperbolic tangents of the partial correlations."""
        return [
            LogDensity(shape=2 * a, tail=2 * a, inverse_width=1.0) for a in self._shapes(blocks)
        ]

    def draw_partials(self, rng: np.random.Generator, blocks: Blocks, count: int) -> Floats:
        """Partial correlations, as (draw, pair)."""
        shapes = np.array(self._shapes(blocks))
        return 2.0 * rng.beta(shapes, shapes, (count, shapes.size)) - 1.0

    def sd_powers(self, blocks: Blocks) -> list[float]:
        """Among covariances of one determinant, log sds with flat priors have density Π sd⁻ᵖ."""
        return [blocks.count(block) + 2.0 * self.eta - 1.0 for block in blocks]

    def _shapes(self, blocks: Blocks) -> list[float]:
        later = [blocks[j:].count(blocks[j]) for j, _ in correlated_pairs(blocks)]
        return [self.eta + (count - 2) / 2 for count in later]


def correlated_pairs(blocks: Blocks) -> list[tuple[int, int]]:
    """The pairs of terms that have a correlation, in the order that draws hold them."""
    return [(i, j) for i, j in combinations(range(len(blocks)), 2) if blocks[i] == blocks[j]]


def correlation_root(blocks: Blocks, partials: Floats) -> Floats:
    """The lower Cholesky factors of correlation matrices, from partials along the last axis."""
    terms = np.arange(len(blocks))
    root = np.zeros((*partials.shape[:-1], terms.size, terms.size))
    root[..., terms, terms] = 1.0
    for pair, (j, i) in enumerate(correlated_pairs(blocks)):
        root[..., i, j] = partials[..., pair] * root[..., i, i]
        root[..., i, i] *= np.sqrt(1.0 - partials[..., pair] ** 2)
    return root


def sds_and_correlations(blocks: Blocks, root: Floats) -> tuple[Floats, Floats]:
    """Those of the covariances root·rootᵀ, by term and by pair along the last axis."""
    sds = np.linalg.norm(root, axis=-1)
    first, second = np.array(correlated_pairs(blocks), dtype=np.intp).reshape(-1, 2).T
    unit = root / sds[..., None]
    return sds, np.clip((unit[..., first, :] * unit[..., second, :]).sum(axis=-1), -1.0, 1.0)
