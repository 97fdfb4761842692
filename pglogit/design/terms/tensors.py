"""Tensor products of curves, with a penalty on the curvature along each variable (Wood 2006).

A margin's line and bends are orthogonal at its knots, and its penalty is diagonal in them. So in
their products all the penalties are diagonal at once, and the weights stay independent.
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design.terms.splines import Curve


@dataclass(frozen=True, eq=False)
class Tensor:
    """All products of the margins' lines and bends, but for those of lines alone."""

    margins: tuple[Curve, ...]

    @property
    def low(self) -> Floats:
        return np.concatenate([margin.low for margin in self.margins])

    @property
    def high(self) -> Floats:
        return np.concatenate([margin.high for margin in self.margins])

    @property
    def repeats(self) -> tuple[bool, ...]:
        return tuple(margin.is_cyclic for margin in self.margins)

    @property
    def n_slopes(self) -> int:
        return math.prod(1 + margin.n_slopes for margin in self.margins) - 1

    @property
    def width(self) -> int:
        return math.prod(1 + m.n_slopes + m.width for m in self.margins) - 1 - self.n_slopes

    @property
    def most_k(self) -> int:
        return max(margin.most_k for margin in self.margins)

    @property
    def penalties(self) -> Floats:
        """As (variable, column). Under one alone, its variable's bends have a mean square of 1."""
        return self._all_penalties[:, self._all_penalties.any(axis=0)]

    def __call__(self, points: Floats) -> Floats:
        """The columns at some points, which are (row, variable)."""
        return self.span(points)[:, self._all_penalties.any(axis=0)]

    def span(self, points: Floats) -> Floats:
        """Columns for all that the smooth can follow, each with a mean square of 1 at the knots."""
        parts = [
            margin.span(points[:, [i]]) / np.r_[np.ones(1 + margin.n_slopes), _sizes(margin)]
            for i, margin in enumerate(self.margins)
        ]
        return reduce(row_products, parts)

    def finer(self, points: Floats, times: int) -> Floats:
        """Finer bends in each variable, on the lines of the others."""
        lines = [margin.line(points[:, [i]]) for i, margin in enumerate(self.margins)]
        return np.hstack(
            [
                reduce(
                    row_products, lines[:i] + lines[i + 1 :], margin.finer(points[:, [i]], times)
                )
                for i, margin in enumerate(self.margins)
            ]
        )

    @cached_property
    def _all_penalties(self) -> Floats:
        n_lines = 1 + self.n_slopes
        own = [
            np.r_[np.zeros(1 + m.n_slopes), n_lines / (1 + m.n_slopes) / _sizes(m) ** 2]
            for m in self.margins
        ]
        return np.array([grid.ravel("F") for grid in np.meshgrid(*own, indexing="ij")])


def _sizes(margin: Curve) -> Floats:
    return np.sqrt(np.square(margin.values).mean(axis=0))


def row_products(fast: Floats, slow: Floats) -> Floats:
    """Each column of the one times each of the other."""
    return (slow[:, :, None] * fast[:, None, :]).reshape(len(fast), -1)
