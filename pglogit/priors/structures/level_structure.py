"""How the levels of a factor depend on each other: a sparse precision matrix R, given ρ.

The effects of a factor whose terms have the covariance Σ get the precision Σ⁻¹ ⊗ R.

Data pin down how much a level differs from its neighbours, which ties its standard deviation to ρ
along a narrow ridge. So a chain's scale is that local spread, and `log_spread` gives the rest.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pglogit.compiled.jit import Floats, Integers
from pglogit.compiled.products import add_product, copy, dot, fill
from pglogit.compiled.routines import caller, routine, slot_of, summing_routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Positions, Vector
from pglogit.compiled.structs import Struct
from pglogit.priors.distributions.rho import RhoPrior

SUM_PRECISION = 1e6  # of a sum that is held at 0, where the effects' variances are about 1


class LevelPrecision(Struct):
    """R: the entries of its lower triangle, plus sum_precision·(w·u)² for some unit vectors w."""

    fill: int  # the slot of `LevelStructure.fill`
    rows: Positions
    columns: Positions
    constants: Matrix
    values: Vector
    dense: Matrix  # all of R again, if it is constant and has few zeros
    coordinate: float  # of the ρ that the values are for
    log_determinant: float
    log_spread: float
    sum_precision: float
    sum_starts: IntegerVector  # of each w among the members, and their end
    sum_members: Positions
    sum_weights: Vector


call_fill = caller(float, LevelPrecision, float)


@routine
def fill_constant(precision: LevelPrecision, coordinate: float) -> float:
    """There is no ρ."""
    copy(precision.values, precision.constants[0])
    return 0.0


class Known(NamedTuple):
    """What the effects at other positions follow from. Draws run along the last axes."""

    rho: Floats
    of_levels: Callable[[ArrayLike], Floats]  # their effects, along a first axis
    noise_at: Callable[[int], Floats] | None  # an independent effect, always the same at a position


Extension = Callable[[Sequence[int]], Sequence[Floats] | Floats]


class LevelStructure(ABC):
    """R covers `n_copies` effects for each level, copy after copy, which add up to its own."""

    n_copies = 1
    # A routine of (LevelPrecision, ρ's coordinate) that sets `values`, `sum_precision` and
    # `log_spread`, and gives log det R up to a constant. R must be definite without the sums too.
    fill: Callable[..., float] = staticmethod(fill_constant)
    rho_prior: RhoPrior | None = None  # if there is a ρ
    spread = 1.0  # of a typical level's effect, at unit scale

    @abstractmethod
    def entries(self) -> tuple[Integers, Integers, Floats]:
        """The rows and columns of R's lower triangle, and a matrix of constants for `fill`."""

    def log_spread(self, coordinate: Floats) -> Floats:
        """The log of a standard deviation over the chain's scale, at ρ's coordinate."""
        return np.zeros_like(coordinate)

    def dense(self) -> Floats | None:
        """R as a whole, if it is constant and products with it are quicker that way."""
        return None

    def zero_sums(self) -> sparse.csr_array:
        """Unit vectors along which the effects are 0, and which are too long for R's entries."""
        return sparse.csr_array((0, 1))

    @abstractmethod
    def elimination_order(self) -> Integers:
        """An order of R's rows that leaves little fill in its Cholesky factor."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, rho: Floats, n_terms: int) -> Floats:
        """Effects of unit scale for each ρ, as (draw, level, term)."""

    # The next three are asked of one unit's structure, with its levels in the order of position.

    def extension(self, known: Known) -> Extension:
        """The effects at any positions given those of the levels, or without noise their means."""
        return known.of_levels

    def variances_at(self, positions: Sequence[int], rho: Floats) -> Floats:
        """Those of effects of unit scale, given the levels' effects."""
        return np.zeros((len(positions), *rho.shape))

    def prior_variances(self, positions: Sequence[int], rho: Floats) -> Floats:
        """The same, given nothing."""
        return np.ones((len(positions), *rho.shape))

    def new_precision(self) -> LevelPrecision:
        """R, whose values are yet to be filled in."""
        (rows, columns, constants), sums, dense = self.entries(), self.zero_sums(), self.dense()
        return LevelPrecision(
            fill=slot_of(self.fill),
            rows=rows.astype(np.uint32),
            columns=columns.astype(np.uint32),
            constants=np.ascontiguousarray(constants, float),
            values=np.zeros(rows.size),
            dense=np.zeros((0, 0)) if dense is None else dense,
            coordinate=math.nan,
            sum_precision=SUM_PRECISION,
            sum_starts=sums.indptr.astype(np.int64),
            sum_members=sums.indices.astype(np.uint32),
            sum_weights=sums.data.astype(float),
        )


@routine
def set_rho(precision: LevelPrecision, coordinate: float) -> float:
    """Fill in R, unless it is at this ρ already, and give its log determinant."""
    if coordinate != precision.coordinate:
        precision.log_determinant = call_fill(precision.fill, precision, coordinate)
        precision.coordinate = coordinate
    return precision.log_determinant


@summing_routine
def quadratic_form(precision: LevelPrecision, effects: Vector, scratch: Vector) -> float:
    """effectsᵀ·R·effects, which is quicker than the product as it scatters nothing."""
    if precision.dense.size:
        multiply_levels(precision, effects, scratch)
        return dot(scratch, effects)
    rows, columns, values, result = precision.rows, precision.columns, precision.values, 0.0
    for a in range(values.size):
        weight = 1.0 if rows[a] == columns[a] else 2.0
        result += weight * values[a] * effects[rows[a]] * effects[columns[a]]
    for k in range(precision.sum_starts.size - 1):
        result += precision.sum_precision * _weighted_sum(precision, k, effects) ** 2
    return result


@summing_routine
def _weighted_sum(precision: LevelPrecision, k: int, effects: Vector) -> float:
    members, weights, total = precision.sum_members, precision.sum_weights, 0.0
    for a in range(np.uint64(precision.sum_starts[k]), np.uint64(precision.sum_starts[k + 1])):
        total += weights[a] * effects[members[a]]
    return total


@routine
def multiply_levels(precision: LevelPrecision, effects: Vector, out: Vector) -> None:
    """out = R·effects."""
    rows, columns, values = precision.rows, precision.columns, precision.values
    fill(out, 0.0)
    if precision.dense.size:
        add_product(out, precision.dense, effects)
        return
    for a in range(values.size):
        out[rows[a]] += values[a] * effects[columns[a]]
        if rows[a] != columns[a]:
            out[columns[a]] += values[a] * effects[rows[a]]
    starts, members = precision.sum_starts, precision.sum_members
    for k in range(starts.size - 1):
        total = precision.sum_precision * _weighted_sum(precision, k, effects)
        for a in range(starts[k], starts[k + 1]):
            out[members[a]] += total * precision.sum_weights[a]
