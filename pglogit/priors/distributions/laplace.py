"""The Laplace prior as a normal whose variance is exponential with mean 2·scale²."""

from dataclasses import dataclass
from math import log, sqrt
from typing import Any

import numpy as np

from pglogit.compiled.jit import Floats, helper
from pglogit.distribution.streams.stream import normal, uniform
from pglogit.priors.distributions.prior import CoefficientPrior


@dataclass(frozen=True, repr=False)
class Laplace(CoefficientPrior):
    """Independent double-exponential priors on the slopes: the Bayesian lasso.

    Given for all coefficients at once, it leaves the intercept its default prior.

    Parameters
    ----------
    mean : float or array_like, default 0
        The centre.
    scale : float or array_like, default 1
        The density falls as exp(-|β - mean| / scale). Each argument is one value, or one for each
        coefficient covered.
    """

    mean: Any = 0.0
    scale: Any = 1.0
    covers_intercept = False

    def __post_init__(self) -> None:
        self._check(finite="mean", positive="scale", most_dims=1)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
        return rng.laplace(self.mean, self.scale, shape)


@helper
def update_laplace(stream: Any, deviation: float) -> tuple[float, float]:
    """Draw the precision given (β - mean)/scale; also give its logarithm's prior log density.

    The precision is inverse Gaussian with mean 1/|deviation| and shape 1 (Park and Casella 2008).
    Its reciprocal is drawn, which stays finite at a deviation of 0.
    """
    size, half_square = abs(deviation), 0.5 * normal(stream) ** 2
    variance = size + half_square + sqrt(half_square * (half_square + 2.0 * size))
    if uniform(stream) * (variance + size) > variance:
        variance = size * size / variance
    return 1.0 / variance, log(variance) - 0.5 * variance
