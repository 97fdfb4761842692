"""Priors on ρ, the parameter of a structure among levels. It is sampled on the real line."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pglogit.compiled.jit import Floats
from pglogit.priors.distributions.positive import LogDensity
from pglogit.priors.distributions.prior import Prior


class RhoPrior(Prior):
    """A prior on an interval, which is the image of a coordinate."""

    parameter = "rho"  # as users know it

    def log_density(self) -> LogDensity:
        """The density of the coordinate."""
        raise NotImplementedError

    def value(self, coordinate: Floats) -> Floats:
        """ρ itself."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Independent draws of ρ."""
        raise NotImplementedError


@dataclass(frozen=True, repr=False)
class Uniform(RhoPrior):
    """Flat between two ends."""

    lower: float
    upper: float

    def log_density(self) -> LogDensity:
        return Beta(1.0, 1.0).log_density()

    def value(self, coordinate: Floats) -> Floats:
        return (self.upper + self.lower + (self.upper - self.lower) * np.tanh(coordinate)) / 2

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.uniform(self.lower, self.upper, count)


@dataclass(frozen=True, repr=False)
class Beta(RhoPrior):
    """A density on (0, 1) proportional to ρ**(a - 1)·(1 - ρ)**(b - 1)."""

    a: float
    b: float

    def log_density(self) -> LogDensity:
        return LogDensity(shape=2 * self.a, tail=self.a + self.b, inverse_width=1.0)

    def value(self, coordinate: Floats) -> Floats:
        return expit(2 * coordinate)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.beta(self.a, self.b, count)


@dataclass(frozen=True, repr=False)
class LogNormal(RhoPrior):
    """On a field's range, whose logarithm has the standard deviation `sd`."""

    median: float
    sd: float
    parameter = "range"

    def log_density(self) -> LogDensity:
        return LogDensity(shape=0.0, bend=0.5 / self.sd**2)

    def value(self, coordinate: Floats) -> Floats:
        return self.median * np.exp(coordinate)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.value(rng.normal(0.0, self.sd, count))
