"""A random walk: the intrinsic autoregression along a line, which goes on beyond its ends."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pglogit.compiled.jit import Floats, Integers
from pglogit.priors.structures.intrinsic import Intrinsic
from pglogit.priors.structures.level_structure import Extension, Known


class Walk(Intrinsic):
    """`grid` has a row for each unit, with its levels at the times 0, 1, 2 and so on."""

    def __init__(self, grid: Integers, order: int) -> None:
        runs = sliding_window_view(grid, order + 1, axis=1).reshape(-1, order + 1)
        super().__init__(grid.size, runs, np.argsort(grid, axis=None) % grid.shape[1])

    def extension(self, known: Known) -> Extension:
        """Each step has its own noise, so all times lie on one path whichever are asked for."""
        step_sd = self._scales[0] ** -0.5
        reached: dict[int, tuple[int, Any, Any]] = {}  # on each side, to go on from

        def drift(time: int, n_steps: int) -> Floats | float:
            side = 1 if time > 0 else -1
            if not (n_steps and known.noise_at):
                return 0.0
            done, level, slope = reached.get(side, (0, 0.0, 0.0))
            if done > n_steps:
                done, level, slope = 0, 0.0, 0.0
            for left in reversed(range(n_steps - done)):
                slope = (self._order - 1) * slope + step_sd * known.noise_at(time - side * left)
                level = level + slope
            reached[side] = n_steps, level, slope
            return level

        def effects_at(times: Sequence[int]) -> list[Floats]:
            found = {}
            for time in sorted(times, key=abs):
                levels, weights, n_steps = self._line(time)
                mean = np.tensordot(weights, known.of_levels(levels), 1)
                found[time] = mean + drift(time, n_steps)
            return [found[time] for time in times]

        return effects_at

    def variances_at(self, positions: Sequence[int], rho: Floats) -> Floats:
        h = np.array([self._line(time)[2] for time in positions], float)
        sums = h if self._order == 1 else h * (h + 1) * (2 * h + 1) / 6
        return np.multiply.outer(sums / self._scales[0], np.ones_like(rho))

    def prior_variances(self, positions: Sequence[int], rho: Floats) -> Floats:
        lines = np.zeros((self._n, len(positions)))
        for line, (levels, weights, _) in zip(lines.T, map(self._line, positions), strict=True):
            line[levels] = weights
        lines = self._held(lines)
        of_means = (lines * self._factor().solve(lines)).sum(axis=0) / self._scales[0]
        return np.multiply.outer(of_means, np.ones_like(rho)) + self.variances_at(positions, rho)

    def _line(self, time: int) -> tuple[list[int], list[float], int]:
        """The two levels that give the mean at a time, their weights, and the steps beyond them."""
        end = min(max(time, 0), self._n - 1)
        rise = abs(time - end) * (self._order - 1.0)
        return [end, abs(end - 1)], [1.0 + rise, -rise], abs(time - end)
