"""What a family supplies: compiled functions of a block of rows, and NumPy ones of draws.

To the sampler a row is its `size` (weight times trials) and, for each linear predictor, its `count`
(weight times response). Both add up when identical rows are merged.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import caller
from pglogit.compiled.signatures import Matrix, Vector


class Block(NamedTuple):
    """Working space for a block of rows. A family reads `eta` and writes the rest."""

    eta: Matrix  # (predictor, row)
    shape: Vector
    tilt: Vector
    weight: Vector
    residual: Matrix  # (predictor, row)


class RowRoutines(NamedTuple):
    """Each takes (block, counts, sizes, own), where `own` is the log of the family's parameter."""

    augment: Callable[..., None]  # with k: the PG shape and tilt, and κ in residual[k]
    log_likelihood: Callable[..., float]  # but for terms that are free of η
    score: Callable[..., None]  # its derivatives in η, in residual
    curvature: Callable[..., None]  # with k and j: adds minus its second derivative to weight


call_augment = caller(None, Block, Matrix, Vector, float, int)
call_log_likelihood = caller(float, Block, Matrix, Vector, float)
call_score = caller(None, Block, Matrix, Vector, float)
call_curvature = caller(None, Block, Matrix, Vector, float, int, int)
call_own_log_likelihood = caller(float, Vector, Vector, float)


class Family(ABC):
    """A likelihood that is Gaussian in η given Pólya-Gamma variables.

    The NumPy methods take `eta` as (draw, row, predictor), and `own` as (draw,) if it is estimated.
    """

    routines: RowRoutines
    n_predictors = 1
    own_name: str | None = None  # of a positive parameter that is to be estimated
    log_own = 0.0  # its fixed value, or where the search for it starts
    # Of (distinct responses, their total weights, own): the terms that involve `own` but not η.
    own_log_likelihood: Any = None

    def counts(self, response: Floats) -> Floats:
        """The responses as (predictor, row)."""
        return response[None]

    def typical_intercept(self, count: float, mean_offset: float, log_exposure: float) -> float:
        """The centre of the intercept's default prior. Exposure is the sum of size·exp(offset)."""
        return 0.0 - mean_offset

    @abstractmethod
    def mean(self, eta: Floats) -> Floats:
        """The expected response of one trial: (draw, row), or (draw, row, category)."""

    @abstractmethod
    def mean_slope(self, eta: Floats, direction: Floats) -> Floats:
        """The derivative of `mean` as η moves along `direction`."""

    @abstractmethod
    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, own: Floats | None
    ) -> Floats:
        """The normalised log probability of each row's response, as (draw, row)."""

    @abstractmethod
    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, own: Floats | None
    ) -> np.ndarray:
        """Responses, as (draw, row)."""
