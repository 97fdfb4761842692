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

_SLACK = 0.01  # of the range: finite differences at the ends are no extrapolation
_LEVEL_SLACK = 0.15  # by so much the rows of a level may fall short by chance


@dataclass(frozen=True)
class Smooth:
    """One s() of a formula. With `by`, each level has its own copy of the columns."""

    name: str
    variables: tuple[int, ...]  # by their position among the factors, as is `by`
    by: int | None
    basis: Curve | Surface
    k: int  # as asked for; few distinct values make the basis smaller
    options: Expression  # kept so that a loaded fit can be fitted again
    spans: tuple[tuple[tuple[float, float], ...], ...] = ()  # each level's range of each variable

    @property
    def factors(self) -> tuple[int, ...]:
        return self.variables + (() if self.by is None else (self.by,))

    @property
    def is_cyclic(self) -> bool:
        return isinstance(self.basis, Curve) and self.basis.is_cyclic

    @property
    def n_straight(self) -> int:
        """The number of slopes that a curve has beside its penalised columns."""
        return 0 if self.is_cyclic else len(self.variables)

    @property
    def can_grow(self) -> bool:
        """Whether the variables have enough distinct values for a larger k."""
        return self.k < len(self.basis.knots)

    def curves(self, factors: Sequence[Factor]) -> list[str]:
        """A name for each copy of the columns."""
        if self.by is None:
            return [self.name]
        return [f"{self.name}[{level}]" for level in factors[self.by].levels or ()]

    def reach(self, level: int, variable: int) -> tuple[float, float]:
        """Between what values of a variable a level's curve is near that level's rows."""
        slack = _LEVEL_SLACK * (self.basis.high - self.basis.low)[variable]
        low, high = self.spans[level][variable]
        return low - slack, high + slack

    def columns(self, value_of: Callable[[int], NDArray[Any]], factors: Sequence[Factor]) -> Floats:
        """One copy of the columns, with a warning if some rows lie beyond those of the fit."""
        values = [np.asarray(value_of(i), float) for i in self.variables]
        for i, x, low, high in zip(
            self.variables, values, self.basis.low, self.basis.high, strict=True
        ):
            slack = _SLACK * (high - low)
            if not self.is_cyclic and np.any((x < low - slack) | (x > high + slack)):
                warn(
                    f"{self.name} was fitted with {factors[i].expression.name} between {low:g} and "
                    f"{high:g}. Beyond, it only continues its trend, and intervals are too narrow."
                )
        if self.by is not None and self.spans:
            self._warn_by_level(values, value_of(self.by), factors)
        return self.basis(np.column_stack(values))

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
