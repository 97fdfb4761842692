"""Student's t as a normal whose precision is Gamma(df/2, df·scale²/2)."""

from dataclasses import dataclass
from math import log
from typing import Any

import numpy as np

from pglogit.compiled.jit import Floats, helper
from pglogit.distribution.streams.stream import gamma
from pglogit.priors.distributions.prior import CoefficientPrior


@dataclass(frozen=True, repr=False)
class StudentT(CoefficientPrior):
    """Independent Student-t priors on coefficients, which let a few be large.

    Parameters
    ----------
    df : float or array_like, default 3
        Degrees of freedom; 1 is the Cauchy distribution.
    mean : float or array_like, default 0
        The centre.
    scale : float or array_like, default 1
        The scale. Each argument is one value, or one for each coefficient covered.
    """

    df: Any = 3.0
    mean: Any = 0.0
    scale: Any = 1.0

    def __post_init__(self) -> None:
        self._check(finite="mean", positive="df scale", most_dims=1)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
        return self.mean + self.scale * rng.standard_t(self.df, shape)


@helper
def update_student_t(stream: Any, deviation: float, df: float) -> tuple[float, float]:
    """Draw the precision given (β - mean)/scale; also give its logarithm's prior log density."""
    precision = 2.0 * gamma(stream, 0.5 * (df + 1.0)) / (df + deviation * deviation)
    return precision, 0.5 * df * (log(precision) - precision)
