"""What the laws of counts with mean exp(η) share, and what a model of excess zeros asks of them."""

import math
from abc import abstractmethod

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.families.family import Family
from pglogit.families.links import LOG

MOST_RATE = 1e18  # NumPy's Poisson sampler refuses larger ones
# Further down a positive count is 1 to rounding, and both its factors would underflow.
LEAST_ETA = -600.0


class CountLaw(Family):
    """The number of events of a Poisson process in unit time, whose rate may be random."""

    response_kind, link, is_bounded = "count", LOG, False

    def typical_intercept(self, count: float, mean_offset: float, log_exposure: float) -> float:
        return math.log(count + 0.5) - log_exposure

    def mean(self, eta: Floats, auxiliary: Floats | None = None) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(eta[..., 0])

    def mean_over_normals(self, eta: Floats, variance: Floats, auxiliary: Floats | None) -> Floats:
        return self.mean(eta + variance / 2)  # that of a log-normal

    def positive_mean(self, eta: Floats, auxiliary: Floats | None) -> Floats:
        """The mean of the counts that are not 0."""
        eta = np.maximum(eta, LEAST_ETA)
        return self.mean(eta) / -np.expm1(self.log_zero_chance(eta, auxiliary))

    @abstractmethod
    def log_zero_chance(self, eta: Floats, auxiliary: Floats | None) -> Floats:
        """log P(0)."""

    @abstractmethod
    def draw_rate_given_event(
        self, rng: np.random.Generator, eta: Floats, auxiliary: Floats | None, log_survival: Floats
    ) -> Floats:
        """The expected number of events after a first one.

        That came at the time before which there is none with probability exp(`log_survival`).
        """

    def draw_positive(
        self, rng: np.random.Generator, eta: Floats, auxiliary: Floats | None
    ) -> np.ndarray:
        """Counts given that they are not 0: the time of the first event, then those after it."""
        log_zero = self.log_zero_chance(eta, auxiliary)
        log_survival = np.log1p(rng.random(log_zero.shape) * np.expm1(log_zero))
        rate = self.draw_rate_given_event(rng, eta, auxiliary, log_survival)
        return 1 + rng.poisson(np.minimum(rate, MOST_RATE))
