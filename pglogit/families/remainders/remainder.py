"""What a family supplies, so that a Metropolis step can leave most rows unread.

A row's coordinates are its linear predictors and then the auxiliary parameter, if there is one.
They move away from the centre of the expansion by A·e, for a vector e and the row's own matrix A.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats, Integers
from pglogit.compiled.routines import caller
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families.family import Family

N_SCRATCH = 4
_LEAST_REACH = 0.01  # below it the formula for the growth would cancel

# With facts as (fact, row), the moves of η as (predictor, row) with `N_SCRATCH` more to write on,
# the auxiliary parameter's move, and room for each row's remainder.
call_remainders = caller(None, Matrix, Matrix, float, Vector)


class Terms(NamedTuple):
    """Terms of the log-likelihood, which are the last axis of each array."""

    columns: Floats
    places: Integers  # of the columns that may not be zero, beyond those of the coefficients
    offset: Floats
    responses: Floats
    sizes: Floats


class Remainder(ABC):
    """The remainders of one family's rows. Arrays have the row as their last axis."""

    n_facts: int

    def __init__(self, family: Family) -> None:
        self.family = family

    @property
    @abstractmethod
    def routine(self) -> Callable[..., None]:
        """For `call_remainders`."""

    def terms(self, rows: Terms) -> Terms:
        """What the other methods take for rows."""
        return rows

    @abstractmethod
    def facts(self, eta: Floats, auxiliary: Floats, counts: Floats, sizes: Floats) -> Floats:
        """All that the remainders need to know of rows and of the centre."""

    @abstractmethod
    def bounds(self, facts: Floats, products: Floats, radius: float) -> Floats:
        """For each row a c with |remainder| ≤ c·‖e‖³ wherever ‖e‖ ≤ radius. `products` is AAᵀ."""

    def auxiliary_derivatives(self, facts: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """Their entries of the log-likelihood's gradient at the centre, and of its Hessian."""
        raise NotImplementedError


def growth(reach: Floats) -> Floats:
    """At least ∫₀¹ ½(1 - t)²·exp(t·reach) dt: a remainder, if the third derivative grows so."""
    d = np.maximum(reach, _LEAST_REACH)
    return (np.expm1(d) - d * (1.0 + 0.5 * d)) / (d * d * d)


def logistic_slopes(eta: Floats) -> Floats:
    """σ(η)·σ(-η)."""
    small = np.exp(-np.abs(eta))
    return small / (1.0 + small) ** 2
