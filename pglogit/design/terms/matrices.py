"""The right side of a model on some rows, from a frame's columns or from an array."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pglogit.compiled.jit import Floats
from pglogit.design.frames.table import Positions, Table, Values
from pglogit.design.terms.design import Design
from pglogit.design.terms.factor import checked_numbers
from pglogit.design.terms.groups import Cell
from pglogit.mcmc.observations import GroupColumns

Matrix: TypeAlias = Floats | sparse.csr_array


@dataclass(frozen=True)
class Evaluated:
    """What is worked out once for all rows."""

    held: Mapping[int, NDArray[Any] | None] = field(default_factory=dict)  # by factor
    offset: Floats | None = None
    codes: tuple[Positions, ...] = ()  # by group
    new_levels: tuple[tuple[Cell, ...], ...] = ()


class FramePredictors:
    """Evaluates a design's factors, offsets and groups on a table."""

    def __init__(
        self,
        design: Design,
        table: Table,
        with_offset: bool = True,
        with_groups: bool = True,
        evaluated: Evaluated | None = None,
        more: Sequence["FramePredictors"] = (),
    ) -> None:
        self.design, self.table = design, table
        self.with_offset, self.with_groups = with_offset, with_groups  # the first is this design's
        self._evaluated = evaluated
        self._more = more or [
            FramePredictors(other, table, with_groups=with_groups) for other in design.more
        ]

    @property
    def designs(self) -> tuple["FramePredictors", ...]:
        """The same rows under each of the model's designs."""
        return self, *self._more

    @property
    def row_bytes(self) -> float:
        fixed, *groups = self.design.assemblers
        return fixed.row_bytes + sum(8 * group.width for group in groups)

    def evaluate(self, lent: Mapping[int, Any] | None = None) -> Evaluated:
        """Check every row, the first time that it is called. Some groups' codes may be lent."""
        if self._evaluated is None:
            design, table = self.design, self.table
            groups = design.groups if self.with_groups else ()
            if not len(table):
                return Evaluated(new_levels=((),) * len(groups))
            recoded = [(lent or {}).get(g) or group.recode(table) for g, group in enumerate(groups)]
            self._evaluated = Evaluated(
                {i: design.factors[i].check(table) for i in design.factors_in_use(bool(groups))},
                summed_offsets(design, table) if self.with_offset else None,
                tuple(codes for codes, _ in recoded),
                tuple(labels for _, labels in recoded),
            )
        return self._evaluated

    def block(self, span: slice) -> tuple[Matrix, tuple[GroupColumns, ...]]:
        evaluated, n_rows = self.evaluate(), span.stop - span.start

        def value_of(i: int) -> NDArray[Any]:
            held = evaluated.held[i]
            return self.design.factors[i].compute(self.table, span) if held is None else held[span]

        fixed, *by_group = self.design.assemblers
        groups = tuple(
            GroupColumns(codes[span], np.ascontiguousarray(assembler.dense(value_of, n_rows)), new)
            for codes, assembler, new in zip(
                evaluated.codes, by_group, evaluated.new_levels or repeat(()), strict=False
            )
        )
        return (fixed.sparse if fixed.is_sparse else fixed.dense)(value_of, n_rows), groups

    def column(self, name: str) -> Values:
        return self.table.get(name)

    def assign(self, changes: Mapping[str, Values]) -> "FramePredictors":
        columns = {name: self.table.get(name) for name in self.table.columns}
        return self._on(Table({**columns, **changes}, len(self.table)))

    def take(self, positions: Positions) -> "FramePredictors":
        return self._on(self.table.take(positions))

    def copy(self) -> "FramePredictors":
        return self.assign({name: self.table.get(name).copy() for name in self.table.columns})

    def _on(self, table: Table) -> "FramePredictors":
        return FramePredictors(self.design, table, self.with_offset, self.with_groups)


@dataclass(frozen=True)
class ArrayPredictors:
    """A checked array or CSR matrix, to which only the intercept is added."""

    design: Design
    values: Any
    kept: Positions | None = None
    changes: Mapping[int, Floats] = field(default_factory=dict)  # by column of X

    @property
    def designs(self) -> tuple["ArrayPredictors"]:
        return (self,)

    @property
    def row_bytes(self) -> float:
        if sparse.issparse(self.values):
            return 12 * (1 + self.values.nnz / self.values.shape[0])
        return 8 * len(self.design.layout.names)

    def evaluate(self) -> Evaluated:
        return Evaluated()

    def block(self, span: slice) -> tuple[Matrix, tuple[GroupColumns, ...]]:
        part = self.values[span if self.kept is None else self.kept[span]]
        n_rows, first = part.shape[0], int(self.design.has_intercept)
        if not sparse.issparse(part):
            if not first and not self.changes:
                return np.asarray(part, dtype=float), ()
            matrix = np.empty((n_rows, first + part.shape[1]))
            matrix[:, :first], matrix[:, first:] = 1.0, part
            for j, values in self.changes.items():
                matrix[:, first + j] = values[span]
            return matrix, ()
        part = part.astype(float)
        for j, values in self.changes.items():
            part.data[part.indices == j] = 0.0
            entries = (values[span], np.full(n_rows, j), np.arange(n_rows + 1))
            part = part + sparse.csr_array(entries, part.shape)
        if first:
            part = sparse.hstack([sparse.csr_array(np.ones((n_rows, 1))), part], format="csr")
        part.sum_duplicates()
        return part, ()

    def column(self, name: str) -> Floats:
        j = self._position(name)
        if j in self.changes:
            return self.changes[j]
        values = self.values[:, [j]]
        values = np.ravel(values.toarray() if sparse.issparse(values) else values).astype(float)
        return values if self.kept is None else values[self.kept]

    def assign(self, changes: Mapping[str, Values]) -> "ArrayPredictors":
        new = {}
        for name, values in changes.items():
            new[self._position(name)] = checked_numbers(values, name, Table({}, len(values)))
        return replace(self, changes={**self.changes, **new})

    def take(self, positions: Positions) -> "ArrayPredictors":
        kept = positions if self.kept is None else self.kept[positions]
        return replace(self, kept=kept, changes={j: v[positions] for j, v in self.changes.items()})

    def copy(self) -> "ArrayPredictors":
        values = self.values.copy() if self.kept is None else self.values[self.kept]
        return replace(self, values=values, kept=None)

    def _position(self, name: str) -> int:
        return self.design.terms[name][0] - self.design.has_intercept


def summed_offsets(design: Design, table: Table) -> Floats | None:
    """The sum of the formula's offset() terms."""
    total = None
    for expression in design.offsets:
        value = expression.evaluate(table)
        value = np.full(len(table), value) if np.ndim(value) == 0 else value
        values = checked_numbers(value, f"offset({expression.name})", table)
        if values.ndim != 1:
            raise ValueError(f"offset({expression.name}) must give one value for each row.")
        total = values if total is None else total + values
    return total
