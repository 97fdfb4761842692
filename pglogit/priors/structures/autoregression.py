"""A stationary first-order autoregression at whole-number times, with covariance ρ^|s - t|."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from pglogit.compiled.jit import Floats, Integers, helper
from pglogit.compiled.routines import routine
from pglogit.priors.distributions.rho import Uniform
from pglogit.priors.structures.level_structure import (
    Extension,
    Known,
    LevelPrecision,
    LevelStructure,
)

_LARGEST_RHO = 1.0 - 2.0**-53  # tanh rounds to 1 beyond a coordinate of 19


@helper
def _log_spread(coordinate: Any) -> Any:
    """One step's noise has the variance 1 - ρ², for ρ = tanh(coordinate)."""
    return np.log(np.cosh(coordinate))


@routine
def fill_autoregression(precision: LevelPrecision, coordinate: float) -> float:
    """Each time is r = ρ^gap times the one before, plus noise of variance 1 - r².

    The diagonal comes first among the entries, and then one for each gap.
    """
    values, gaps = precision.values, precision.constants[0]
    log_size = math.log1p(-2.0 / (math.exp(2.0 * abs(coordinate)) + 1.0))
    gap = r = variance = log_variance = log_determinant = 0.0
    n, precision.log_spread = values.size - gaps.size, _log_spread(coordinate)
    values[:n] = 1.0
    for i in range(gaps.size):
        if gaps[i] != gap:
            gap = gaps[i]
            r = math.exp(gap * log_size) * (-1.0 if coordinate < 0.0 and gap % 2.0 else 1.0)
            variance = -math.expm1(2.0 * gap * log_size)
            log_variance = math.log(variance)
        values[n + i] = -r / variance
        values[precision.rows[n + i]] += r * r / variance
        values[precision.columns[n + i]] += r * r / variance
        log_determinant -= log_variance
    return log_determinant


class Autoregression(LevelStructure):
    """Each unit has its own, at distinct times in any order. R is tridiagonal in that of time."""

    fill = staticmethod(fill_autoregression)
    log_spread = staticmethod(_log_spread)
    rho_prior = Uniform(-1.0, 1.0)

    def __init__(self, times: Sequence[int] | Integers, units: Integers | None = None) -> None:
        units = np.zeros(len(times), int) if units is None else units
        self._order = np.lexsort((np.asarray(times), units))
        self._times: list[int] = np.take(times, self._order).tolist()
        self._linked = np.flatnonzero(np.diff(units[self._order]) == 0)  # to the next in order
        self._gaps = np.diff(self._times)[self._linked]

    def entries(self) -> tuple[Integers, Integers, Floats]:
        own = np.arange(self._order.size)
        rows, columns = (np.r_[own, self._order[self._linked + later]] for later in (1, 0))
        return rows, columns, self._gaps[None].astype(float)

    def elimination_order(self) -> Integers:
        return self._order

    def draw(self, rng: np.random.Generator, rho: Floats, n_terms: int) -> Floats:
        effects = rng.standard_normal((len(self._times), n_terms, len(rho)))
        for i, gap in zip(self._linked, self._gaps, strict=True):
            r = rho**gap
            effects[i + 1] = r * effects[i] + np.sqrt(1.0 - r * r) * effects[i + 1]
        return effects[np.argsort(self._order)].transpose(2, 0, 1)

    def variances_at(self, positions: Sequence[int], rho: Floats) -> Floats:
        return np.array([_bridge(time, *self._around(time), rho)[2] for time in positions])

    def extension(self, known: Known) -> Extension:
        return partial(self._path, known)

    def _path(self, known: Known, times: Sequence[int]) -> list[Floats]:
        """Gaps are filled in by halving, and beyond the ends by doubling first.

        So all times lie on one path whichever are asked for, and none is costly.
        """
        rho, of_levels, noise_at = known

        @cache
        def effects_at(time: int) -> Floats:
            place = bisect_left(self._times, time)
            if self._times[place : place + 1] == [time]:
                return of_levels(self._order[place, None])[0]
            ends = self._around(time)
            ends = _parents(time, *ends) if noise_at else ends
            *weights, variance = _bridge(time, *ends, rho)
            pairs = zip(weights, ends, strict=True)
            first, *second = (weight * effects_at(end) for weight, end in pairs if end is not None)
            mean = sum(second, first)
            return mean + np.sqrt(variance) * noise_at(time) if noise_at else mean

        return [*map(effects_at, times)]

    def _around(self, time: int) -> tuple[int | None, int | None]:
        """The last of the levels' times before this one, and the first from it on."""
        times, place = self._times, bisect_left(self._times, time)
        return times[place - 1] if place else None, times[place] if place < len(times) else None


def _parents(time: int, before: int | None, after: int | None) -> tuple[int | None, int | None]:
    """The nearest times on either side that are filled in earlier than this one."""
    low, high, reach = before, after, 1
    end = next(each for each in (before, after) if each is not None)
    while True:
        if low is not None and high is not None:
            middle = (low + high) // 2
        else:
            middle = end + reach * (1 if after is None else -1)
            reach *= 2
        if middle == time:
            return low, high
        low, high = (middle, high) if middle < time else (low, middle)


def _bridge(
    time: int, before: int | None, after: int | None, rho: Floats
) -> tuple[Floats, Floats, Floats]:
    """The weights of two times' effects in the mean at a time between them, and the variance."""
    rho = np.clip(rho, -_LARGEST_RHO, _LARGEST_RHO)
    a, b = (0.0 * rho if end is None else rho ** abs(time - end) for end in (before, after))
    left, right, both = 1.0 - a * a, 1.0 - b * b, 1.0 - (a * b) ** 2
    return a * right / both, b * left / both, left * right / both
