"""A smooth in a design: the penalised columns that bend its line or plane."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pglogit.compiled.jit import Floats
from pglogit.design.caller import warn
from pglogit.design.formulas.expression import Expression
from pglogit.design.terms.factor import Factor
from pglogit.design.terms.splines import Curve, Surface
from pglogit.design.terms.tensors import Tensor
from pglogit.priors.outline import SmoothShape

_SLACK = 0.01  # of the range: finite differences at the ends are no extrapolation
_LEVEL_SLACK = 0.15  # by so much the rows of a level may fall short by chance


@dataclass(frozen=True)
class Multiplier:
    """A numeric `by`, as it multiplies the penalised columns."""

    factor: int
    centre: float  # 0, unless another smooth takes up the curve at that value
    unit: float


@dataclass(frozen=True)
class Smooth:
    """One s() or te() of a formula.

    With `by`, each level has its own copy of the columns. Those of a shared smooth are instead the
    terms of a group.
    """

    name: str
    variables: tuple[int, ...]  # by their position among the factors, as is `by`
    by: int | None
    basis: Curve | Surface | Tensor
    k: int  # as asked for; few distinct values make the basis smaller
    options: Expression  # kept so that a loaded fit can be fitted again
    spans: tuple[tuple[tuple[float, float], ...], ...] = ()  # each level's range of each variable
    multiplier: Multiplier | None = None

    @property
    def factors(self) -> tuple[int, ...]:
        by = self.multiplier.factor if self.multiplier else self.by
        return self.variables + (() if by is None else (by,))

    @property
    def can_grow(self) -> bool:
        """Whether the variables have enough distinct values for a larger k."""
        return self.k < self.basis.most_k

    def curves(self, factors: Sequence[Factor]) -> list[str]:
        """A name for each copy of the columns."""
        if self.by is None:
            return [self.name]
        return [f"{self.name}[{level}]" for level in factors[self.by].levels or ()]

    def shape(self, name: str, first: int, factors: Sequence[Factor]) -> SmoothShape:
        """That of the copy of the columns that starts here."""
        by_variable = self.basis.penalties.tolist() if isinstance(self.basis, Tensor) else []
        names = [factors[i].expression.name for i in self.variables]
        penalties = tuple(zip(names, map(tuple, by_variable), strict=False))
        return SmoothShape(name, range(first, first + self.basis.width), penalties)

    def multiplied(self, columns: Floats, value_of: Callable[[int], NDArray[Any]]) -> Floats:
        """The columns times a numeric `by`, if there is one."""
        if (by := self.multiplier) is None:
            return columns
        return columns * ((np.asarray(value_of(by.factor), float) - by.centre) / by.unit)[:, None]

    def reach(self, level: int, variable: int) -> tuple[float, float]:
        """Between what values of a variable a level's curve is near that level's rows."""
        slack = _LEVEL_SLACK * (self.basis.high - self.basis.low)[variable]
        low, high = self.spans[level][variable]
        return low - slack, high + slack

    def columns(self, value_of: Callable[[int], NDArray[Any]], factors: Sequence[Factor]) -> Floats:
        """One copy of the columns, with a warning if some rows lie beyond those of the fit."""
        values = [np.asarray(value_of(i), float) for i in self.variables]
        for i, x, low, high, repeats in zip(
            self.variables, values, self.basis.low, self.basis.high, self.basis.repeats, strict=True
        ):
            slack = _SLACK * (high - low)
            if not repeats and np.any((x < low - slack) | (x > high + slack)):
                warn(
                    f"{self.name} was fitted with {factors[i].expression.name} between {low:g} and "
                    f"{high:g}. Beyond, it only continues its trend, and intervals are too narrow."
                )
        if self.by is not None and self.spans:
            self._warn_by_level(values, value_of(self.by), factors)
        return self.multiplied(self.basis(np.column_stack(values)), value_of)

    def _warn_by_level(
        self, values: list[Floats], codes: NDArray[Any], factors: Sequence[Factor]
    ) -> None:
        for v, x in enumerate(values):
            low, high = np.array([self.reach(k, v) for k in range(len(self.spans))])[codes].T
            is_inside = (self.basis.low[v] <= x) & (x <= self.basis.high[v])  # or it has been told
            if (is_far := is_inside & ((x < low) | (x > high))).any():
                level, name = codes[is_far].min(), factors[self.variables[v]].expression.name
                least, most = self.spans[level][v]
                warn(
                    f"{self.curves(factors)[level]} was fitted with {name} between {least:g} and "
                    f"{most:g}. Far beyond those rows, the prior decides its curve."
                )
