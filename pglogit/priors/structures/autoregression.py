"""A stationary first-order autoregression at whole-number times, with covariance ρ^|s - t|."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from pglogit.compiled.jit import Floats, Integers, helper
from pglogit.compiled.routines import routine
from pglogit.priors.distributions.rho import Uniform
from pglogit.priors.structures.level_structure import LevelPrecision, LevelStructure

_LARGEST_RHO = 1.0 - 2.0**-53  # tanh rounds to 1 beyond a coordinate of 19


@helper
def _log_spread(coordinate: Any) -> Any:
    """One step's noise has the variance 1 - ρ², for ρ = tanh(coordinate)."""
    return np.log(np.cosh(coordinate))


@routine
def fill_autoregression(precision: LevelPrecision, coordinate: float) -> float:
    """Each time is r = ρ^gap times the one before, plus noise of variance 1 - r²."""
    values, gaps = precision.values, precision.constants[0]
    log_size = math.log1p(-2.0 / (math.exp(2.0 * abs(coordinate)) + 1.0))
    gap = r = variance = log_variance = log_determinant = 0.0
    values[0], precision.log_spread = 1.0, _log_spread(coordinate)
    for i in range(gaps.size):
        if gaps[i] != gap:
            gap = gaps[i]
            r = math.exp(gap * log_size) * (-1.0 if coordinate < 0.0 and gap % 2.0 else 1.0)
            variance = -math.expm1(2.0 * gap * log_size)
            log_variance = math.log(variance)
        values[2 * i] += r * r / variance
        values[2 * i + 1], values[2 * i + 2] = -r / variance, 1.0 / variance
        log_determinant -= log_variance
    return log_determinant


class Autoregression(LevelStructure):
    """The levels' times are distinct, and in any order. R is tridiagonal in the order of time."""

    fill = staticmethod(fill_autoregression)
    log_spread = staticmethod(_log_spread)
    rho_prior = Uniform(-1.0, 1.0)

    def __init__(self, times: Sequence[int]) -> None:
        self._order = np.argsort(times)
        self._times = sorted(times)

    def entries(self) -> tuple[Integers, Integers, Floats]:
        twice = np.repeat(self._order, 2)
        return twice[1:], twice[:-1], np.diff(self._times)[None].astype(float)

    def elimination_order(self) -> Integers:
        return self._order

    def draw(self, rng: np.random.Generator, rho: Floats, n_terms: int) -> Floats:
        effects = rng.standard_normal((len(self._times), n_terms, len(rho)))
        for i, gap in enumerate(np.diff(self._times)):
            r = rho**gap
            effects[i + 1] = r * effects[i] + np.sqrt(1.0 - r * r) * effects[i + 1]
        return effects[np.argsort(self._order)].transpose(2, 0, 1)

    def variance_at(self, time: int, rho: Floats) -> Floats:
        """That of an effect of unit scale at any time, given those of the levels."""
        return _bridge(time, *self._around(time), rho)[2]

    def extension(
        self,
        rho: Floats,
        of_level: Callable[[int], Floats],
        noise_at: Callable[[int], Floats] | None,
    ) -> Callable[[int], Floats]:
        """The effects at any time given those of the levels, or without noise their mean.

        Draws run along the last axis. Gaps are filled in by halving, and beyond the ends by
        doubling first. So all times lie on one path whichever are asked for, and none is costly.
        """

        @cache
        def effects_at(time: int) -> Floats:
            place = bisect_left(self._times, time)
            if self._times[place : place + 1] == [time]:
                return of_level(self._order[place])
            ends = self._around(time)
            ends = _parents(time, *ends) if noise_at else ends
            *weights, variance = _bridge(time, *ends, rho)
            pairs = zip(weights, ends, strict=True)
            first, *second = (weight * effects_at(end) for weight, end in pairs if end is not None)
            mean = sum(second, first)
            return mean + np.sqrt(variance) * noise_at(time) if noise_at else mean

        return effects_at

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
