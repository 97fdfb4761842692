"""Checked rows under a design, which give their matrix a chunk at a time."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pglogit.compiled.jit import Floats
from pglogit.design.frames.table import Positions, Values, as_values
from pglogit.design.terms.design import Design
from pglogit.design.terms.groups import Cell, Group
from pglogit.design.terms.matrices import ArrayPredictors, FramePredictors
from pglogit.mcmc.observations import Chunk

_CHUNK_BYTES = 2**22
_MOST_CHUNK_ROWS = 2**16
VECTORS = ("response", "trials", "offset_argument", "weight")


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that are used, out of `n_input`. Every vector runs over the used rows."""

    predictors: FramePredictors | ArrayPredictors
    response: Floats
    trials: Floats | None
    offset_argument: Floats | None
    weight: Floats | None
    n_input: int
    n_missing: int = 0
    kept: Positions | None = None  # the position of each used row, unless all are used
    index: pd.Index | None = None
    missing: Mapping[str, int] = field(default_factory=dict)  # how many values each column lacked

    @property
    def design(self) -> Design:
        return self.predictors.design

    @property
    def n_used(self) -> int:
        return len(self.response)

    @property
    def n_empty(self) -> int:
        """The number of rows left out for having no weight or no trials."""
        return self.n_input - self.n_used - self.n_missing

    @property
    def row_bytes(self) -> float:
        return sum(each.row_bytes for each in self.predictors.designs)

    def new_levels(self, design: int = 0) -> tuple[tuple[Cell, ...], ...]:
        """For each group of a design, the cells of the codes that follow its known levels'."""
        own = self.predictors.designs[design]
        return own.evaluate().new_levels or ((),) * len(own.design.groups)

    def chunks(self, size: int | None = None) -> Iterator[Chunk]:
        """Consecutive chunks, by default of a size that depends on the width of a row alone."""
        if size is None:
            fitting = max(int(_CHUNK_BYTES / self.row_bytes), 1)
            size = min(1 << (fitting.bit_length() - 1), _MOST_CHUNK_ROWS)
        first, *others = self.predictors.designs
        for start in range(0, self.n_used, size):
            span = slice(start, min(start + size, self.n_used))
            more = tuple(self._chunk(other, span, None) for other in others)
            yield replace(self._chunk(first, span, self.offset_argument), more=more)

    def _chunk(
        self, predictors: FramePredictors | ArrayPredictors, span: slice, added: Floats | None
    ) -> Chunk:
        matrix, groups = predictors.block(span)
        parts = [each[span] for each in (added, predictors.evaluate().offset) if each is not None]
        offset = sum(parts[1:], parts[0]) if parts else None
        trials, weight = (None if v is None else v[span] for v in (self.trials, self.weight))
        return Chunk(matrix, self.response[span], trials, offset, weight, groups)

    def scatter(self, values: NDArray[Any], axis: int = 0) -> NDArray[Any]:
        """Spread values of the used rows over the input rows, with NaN for the others."""
        if self.kept is None:
            return values
        by_row = np.moveaxis(values, axis, 0)
        dtype = float if values.dtype.kind in "iuf" else object
        spread = np.full((self.n_input, *by_row.shape[1:]), np.nan, dtype=dtype)
        spread[self.kept] = by_row
        return np.moveaxis(spread, 0, axis)

    @property
    def variables(self) -> Collection[str]:
        """Those that the rows hold. New rows lack the ones that a prediction does not need."""
        bound = self.predictors
        held = bound.table.columns if isinstance(bound, FramePredictors) else self.design.variables
        return held.keys()

    def column(self, name: str) -> Values:
        """One of `Design.variables`, on the used rows."""
        return self.predictors.column(name)

    def assign(self, changes: Mapping[str, Any]) -> "Rows":
        """The same rows, with these variables set to a value or to an array of them."""
        columns = {
            name: as_values(np.full(self.n_used, value) if np.ndim(value) == 0 else value, name)
            for name, value in changes.items()
        }
        return replace(self, predictors=self.predictors.assign(columns))

    def assign_within_groups(
        self, changes: Mapping[str, Any], but_for: Callable[[Group], bool]
    ) -> "Rows":
        """As `assign`, but each row stays in its own level of every other grouping factor."""
        changed = self.assign(changes)
        for d, new in enumerate(changed.predictors.designs):
            if isinstance(new, FramePredictors) and new.design.groups:
                own = self.predictors.designs[d].evaluate()
                levels = zip(new.design.groups, own.codes, self.new_levels(d), strict=False)
                new.evaluate(
                    {g: lent for g, (group, *lent) in enumerate(levels) if not but_for(group)}
                )
        return changed

    def take(self, positions: Positions) -> "Rows":
        """The used rows at these positions, as an input of their own."""
        positions = np.asarray(positions)
        vectors: dict[str, Any] = dict.fromkeys(VECTORS)
        vectors |= {name: values[positions] for name, values in self.vectors().items()}
        return Rows(self.predictors.take(positions), **vectors, n_input=len(positions))

    def copy(self) -> "Rows":
        """Rows that later changes to the user's data cannot reach."""
        vectors: dict[str, Any] = {name: values.copy() for name, values in self.vectors().items()}
        return replace(self, predictors=self.predictors.copy(), **vectors)

    def vectors(self) -> dict[str, Floats]:
        return {name: v for name in VECTORS if (v := getattr(self, name)) is not None}
