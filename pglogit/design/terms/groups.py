"""Grouping factors: a code for each row, and the terms whose effects vary by level."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pglogit.design.formulas.expression import Expression
from pglogit.design.frames.labels import Label
from pglogit.design.frames.table import Positions, Table, listed
from pglogit.design.terms.coding import Layout
from pglogit.design.terms.factor import present_levels, vector
from pglogit.priors.structure import GroupShape

Cell = tuple[Label, ...]  # one level of each key


@dataclass(frozen=True)
class Group:
    """Every group term on one factor, which may be the interaction of several keys."""

    keys: tuple[Expression, ...]
    cells: tuple[Cell, ...]
    layout: Layout
    blocks: tuple[int, ...]

    @property
    def name(self) -> str:
        return ":".join(key.name for key in self.keys)

    @property
    def shape(self) -> GroupShape:
        return GroupShape(self.name, len(self.cells), self.layout.names, self.blocks)

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        if len(self.keys) == 1 and len({isinstance(cell[0], str) for cell in self.cells}) == 1:
            return tuple(cell[0] for cell in self.cells)
        return tuple(map(_text, self.cells))

    def recode(self, table: Table) -> tuple[Positions, tuple[str, ...]]:
        """Codes of new rows, in which unseen levels follow the known, and those levels' labels."""
        codes, cells = find_cells(self.keys, table)
        unseen = [cell for cell in cells if cell not in self._codes]
        labels = tuple(map(_text, unseen))
        if unseen and (mistyped := set(labels).intersection(map(_text, self.cells))):
            raise ValueError(
                f"{self.name!r} has levels ({listed(sorted(mistyped))}) that were numbers in the "
                "fit and are text now, or the reverse. Give the column the type that it had."
            )
        extra = {cell: len(self.cells) + i for i, cell in enumerate(unseen)}
        known = [extra[cell] if cell in extra else self._codes[cell] for cell in cells]
        return np.array(known, dtype=np.int32)[codes], labels

    @cached_property
    def _codes(self) -> dict[Cell, int]:
        return {cell: code for code, cell in enumerate(self.cells)}


def find_cells(keys: Sequence[Expression], table: Table) -> tuple[Positions, tuple[Cell, ...]]:
    """A code for each row, and the combinations of the keys' levels that occur."""
    codes = np.zeros(len(table), dtype=np.int64)
    cells: list[Cell] = [()]
    for key in keys:
        own, levels = present_levels(vector(key.evaluate(table), key.name, table), key.name, table)
        if len(cells) == 1:
            codes, pairs = own, np.arange(len(levels))
        else:
            pairs, codes = np.unique(codes * np.int64(len(levels)) + own, return_inverse=True)
        cells = [(*cells[i // len(levels)], levels[i % len(levels)]) for i in pairs.tolist()]
    return codes.astype(np.int32, copy=False), tuple(cells)


def _text(cell: Cell) -> str:
    """The same text for 7 and 7.0, since a missing value turns a column of integers to floats."""
    parts = [str(int(v) if isinstance(v, float) and v.is_integer() else v) for v in cell]
    return ":".join(repr(part) if ":" in part and len(cell) > 1 else part for part in parts)
