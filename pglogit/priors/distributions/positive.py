"""Priors on positive scalars: the dispersion, and the scales of group effects."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import exp, inf, log1p
from typing import Any, NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats, helper
from pglogit.priors.distributions.prior import Prior

# Scales stay between exp(-LOG_BOUND) and exp(LOG_BOUND), so that their squares are finite.
LOG_BOUND = 150.0


class LogDensity(NamedTuple):
    """The density of x, where v = exp(power·x), in a form that every scalar prior here has:

    shape·log v - rate·v - square·v² - tail·log(1 + inverse_width·v²) - bend·x².
    """

    shape: float = 1.0
    rate: float = 0.0
    square: float = 0.0
    tail: float = 0.0
    inverse_width: float = 0.0
    power: float = 1.0
    bend: float = 0.0


@helper
def scalar_log_density(x: float, form: Floats) -> float:
    """Evaluate a `LogDensity` held as an array."""
    if not abs(x) < LOG_BOUND:
        return -inf
    v = exp(form[5] * x)
    of_x = (form[0] * form[5] - form[6] * x) * x
    return of_x - (form[1] + form[2] * v) * v - form[3] * log1p(form[4] * v * v)


@helper
def scalar_log_slope(x: float, form: Floats) -> float:
    """The derivative of `scalar_log_density`."""
    v = exp(form[5] * min(max(x, -LOG_BOUND), LOG_BOUND))
    of_tail = 2.0 * form[3] * form[4] * v * v / (1.0 + form[4] * v * v)
    return form[5] * (form[0] - (form[1] + 2.0 * form[2] * v) * v - of_tail) - 2.0 * form[6] * x


class PositivePrior(Prior):
    """A prior on a positive scalar."""

    def log_density(self) -> LogDensity:
        """The density of the scalar's logarithm."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Independent draws of the scalar."""
        raise NotImplementedError


@dataclass(frozen=True, repr=False)
class Gamma(PositivePrior):
    """A gamma prior, with mean shape/rate.

    Parameters
    ----------
    shape, rate : float
        The density is proportional to x**(shape - 1)·exp(-rate·x).
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        self._check(positive="shape rate")

    def log_density(self) -> LogDensity:
        return LogDensity(shape=self.shape, rate=self.rate)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return np.maximum(rng.gamma(self.shape, 1.0 / self.rate, shape), exp(-LOG_BOUND))


@dataclass(frozen=True, repr=False)
class HalfNormal(PositivePrior):
    """The size of a normal variable with mean 0.

    Parameters
    ----------
    scale : float, default 1
        The normal's standard deviation.
    """

    scale: float = 1.0

    def __post_init__(self) -> None:
        self._check(positive="scale")

    def log_density(self) -> LogDensity:
        return LogDensity(square=0.5 / self.scale**2)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return np.abs(rng.normal(0.0, self.scale, shape))


@dataclass(frozen=True, repr=False)
class HalfStudentT(PositivePrior):
    """The size of a Student-t variable centred at 0.

    Parameters
    ----------
    df : float, default 3
        Degrees of freedom; 1 is the half-Cauchy distribution.
    scale : float, default 1
        The t's scale.
    """

    df: float = 3.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        self._check(positive="df scale")

    def log_density(self) -> LogDensity:
        return LogDensity(tail=(self.df + 1.0) / 2, inverse_width=1.0 / (self.df * self.scale**2))

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return np.abs(self.scale * rng.standard_t(self.df, shape))


@dataclass(frozen=True, repr=False)
class HalfStudentTAtMeans(HalfStudentT):
    """The default on a group's term beside slopes: on its spread with the variables centred.

    That is the standard deviation of `at`·u, for the effects u of a level.
    """

    at: Any = field(default=(), repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(finite="at", most_dims=1)


def combinations_under(priors: Sequence[PositivePrior]) -> Floats:
    """A row for each of a factor's terms: the combination of effects that its prior is on."""
    plain = np.eye(len(priors))
    return np.array([getattr(prior, "at", row) for prior, row in zip(priors, plain, strict=True)])


@dataclass(frozen=True, repr=False)
class HalfStudentTOnInverseRoot(HalfStudentT):
    """The default on the dispersion: 1/√r is half-t, so that the Poisson limit has weight."""

    def log_density(self) -> LogDensity:
        return super().log_density()._replace(power=-0.5)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return super().draw(rng, shape) ** -2.0
