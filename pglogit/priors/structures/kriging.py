"""A field at places without data: its mean given the levels' effects, plus a residual field.

The residual is 0 at the levels. It is drawn at a few hundred well-spread knots in turn, and
elsewhere given the knots, so a place has the same draws whichever others are asked for.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.spatial import KDTree

from pglogit.compiled.jit import Floats, Integers
from pglogit.priors.structures.level_structure import Known
from pglogit.priors.structures.places import (
    MOST_EXACT,
    NUGGET,
    correlations,
    covariances,
    distances,
    farthest_first,
    nearest,
    through,
)

_N_KNOTS = 300
_FOR_MEAN, _FOR_RESIDUAL = 60, 30  # neighbours


class Kriging:
    """Positions count among the `listed` points. Each draw has its own range."""

    def __init__(self, listed: Floats, of_levels: Floats, nu: float, ranges: Floats) -> None:
        self._listed, self._of_levels, self._nu = listed, of_levels, nu
        self._ranges, self._shares = through(ranges)
        self._at_knots: dict[int, Floats] = {}

    def effects(self, positions: Sequence[int], known: Known) -> list[Floats]:
        """Draws, or without noise their means."""
        means: list[Floats] = []
        for levels, weights, _ in self._regressions(positions):
            by_range = np.tensordot(weights, known.of_levels(levels), (1, 0))
            means.extend(np.einsum("rn...,r...->n...", by_range, self._shares[:, None]))
        if not known.noise_at:
            return means
        return [
            m + self._residual(p, known.noise_at) for m, p in zip(means, positions, strict=True)
        ]

    def variances(self, positions: Sequence[int]) -> Floats:
        """Given the levels' effects."""
        logs = np.hstack([each for _, _, each in self._regressions(positions)])
        return np.exp(np.tensordot(logs, self._shares, (0, 0)))

    def _regressions(self, positions: Sequence[int]) -> Iterator[tuple[Integers, Floats, Floats]]:
        """For the places in turn: on all the levels at once, or else each on its nearest."""
        points = self._listed[positions]
        if len(self._of_levels) <= MOST_EXACT:
            yield np.arange(len(self._of_levels)), *self._regress(points, self._of_levels)
            return
        for point, near in zip(
            points, nearest(distances(points, self._of_levels), _FOR_MEAN), strict=True
        ):
            yield near, *self._regress(point[None], self._of_levels[near])

    def _regress(self, points: Floats, given: Floats) -> tuple[np.ndarray, Floats]:
        """Weights as (range, given, point), and the log variances that are left."""
        reach = self._ranges[:, None, None]
        across = correlations(distances(given, points), self._nu, reach)
        weights = np.linalg.solve(covariances(distances(given, given), self._nu, reach), across)
        return weights, np.log(np.maximum(1.0 - (weights * across).sum(axis=1), 0.0) + NUGGET)

    @cached_property
    def _knots(self) -> list[int]:
        """Of several positions at one point it is the first, which is the one that is asked for."""
        room = KDTree(self._of_levels).query(self._listed)[0]
        count = min(_N_KNOTS, len(np.unique(self._listed[room > 0.0], axis=0)))
        return [*islice(farthest_first(self._listed, room), count)]

    def _residual(self, position: int, noise_at: Callable[[int], Floats]) -> Floats:
        if position in self._at_knots:
            return self._at_knots[position]
        knots, point, n = self._knots, self._listed[position, None], len(self._of_levels)
        earlier = knots[: knots.index(position)] if position in knots else knots
        given = np.vstack([self._of_levels, self._listed[earlier]])
        near = nearest(distances(point, given)[0], _FOR_RESIDUAL)
        weights, logs = self._regress(point, given[near])
        residual = np.exp(0.5 * np.tensordot(logs[:, 0], self._shares, 1)) * noise_at(position)
        by_draw = np.tensordot(weights[:, near >= n, 0], self._shares, (0, 0))
        for weight, k in zip(by_draw, near[near >= n] - n, strict=True):
            residual += weight * self._residual(earlier[k], noise_at)
        if earlier is not knots:
            self._at_knots[position] = residual
        return residual
