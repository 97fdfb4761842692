"""The LKJ prior on a factor's correlations, through independent partial correlations.

Lewandowski, Kurowicka and Joe (2009): in a block of d terms, the correlation of term j with a later
term, given the terms before j, is Beta(a, a) on (-1, 1) with a = eta + (d - 2 - j)/2.
"""

from dataclasses import dataclass

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.priors.distributions.positive import LogDensity
from pglogit.priors.distributions.prior import Prior
from pglogit.priors.outline import GroupShape


@dataclass(frozen=True, repr=False)
class LKJ(Prior):
    """A density on correlation matrices proportional to det(R)**(eta - 1)."""

    eta: float = 2.0

    def log_densities(self, group: GroupShape) -> list[LogDensity]:
        """The priors of the inverse hyperbolic tangents of the partial correlations."""
        return [LogDensity(shape=2 * a, tail=2 * a, inverse_width=1.0) for a in self._shapes(group)]

    def draw_partials(self, rng: np.random.Generator, group: GroupShape, count: int) -> Floats:
        """Partial correlations, as (draw, pair)."""
        shapes = np.array(self._shapes(group))
        return 2.0 * rng.beta(shapes, shapes, (count, shapes.size)) - 1.0

    def sd_powers(self, group: GroupShape) -> list[float]:
        """Among covariances of one determinant, log sds with flat priors have density Π sd⁻ᵖ."""
        return [group.blocks.count(block) + 2.0 * self.eta - 1.0 for block in group.blocks]

    def _shapes(self, group: GroupShape) -> list[float]:
        later = [group.blocks[j:].count(group.blocks[j]) for j, _ in group.pairs]
        return [self.eta + (count - 2) / 2 for count in later]


def correlation_root(group: GroupShape, partials: Floats) -> Floats:
    """The lower Cholesky factors of correlation matrices, from partials along the last axis."""
    terms = np.arange(len(group.terms))
    root = np.zeros((*partials.shape[:-1], terms.size, terms.size))
    root[..., terms, terms] = 1.0
    for pair, (j, i) in enumerate(group.pairs):
        root[..., i, j] = partials[..., pair] * root[..., i, i]
        root[..., i, i] *= np.sqrt(1.0 - partials[..., pair] ** 2)
    return root


def correlations(group: GroupShape, root: Floats) -> Floats:
    """The correlation of each of the factor's pairs, along the last axis."""
    first, second = np.array(group.pairs, dtype=np.intp).reshape(-1, 2).T
    return (root[..., first, :] * root[..., second, :]).sum(axis=-1)


def sds_and_correlations(group: GroupShape, root: Floats) -> tuple[Floats, Floats]:
    """Those of the covariances root·rootᵀ, along the last axis."""
    sds = np.linalg.norm(root, axis=-1)
    return sds, np.clip(correlations(group, root / sds[..., None]), -1.0, 1.0)
