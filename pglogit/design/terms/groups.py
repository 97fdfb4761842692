"""Grouping factors: a code for each row, and the terms whose effects vary by level."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pglogit.compiled.jit import Integers
from pglogit.design.caller import warn
from pglogit.design.formulas.expression import Expression
from pglogit.design.frames.labels import Label, check_spellings
from pglogit.design.frames.matching import KnownLabels, places_by
from pglogit.design.frames.table import Positions, Table
from pglogit.design.structures.structure import GroupStructure
from pglogit.design.terms.coding import Layout, higher_order_terms
from pglogit.design.terms.factor import Factor, present_levels, vector
from pglogit.design.terms.smooths import Smooth
from pglogit.priors.outline import GroupShape
from pglogit.priors.structures.level_structure import LevelStructure

Cell = tuple[Label, ...]  # one level of each key
Coded = tuple[Positions, list[Label]]  # a code for each row, and the levels


@dataclass(frozen=True)
class Group:
    """Every group term on one factor, which may be the interaction of several keys."""

    keys: tuple[Expression, ...]
    cells: tuple[Cell, ...]
    layout: Layout
    blocks: tuple[int, ...]
    structure: GroupStructure | None = None  # whose levels without data may be cells too
    n_without_data: int | None = None  # their number, which files of format 2 do not hold
    along: int = 0  # the key that has the structure. A *unit* is one level of each other key

    @property
    def name(self) -> str:
        return self.smooth.name if self.smooth else ":".join(key.name for key in self.keys)

    @property
    def smooth(self) -> Smooth | None:
        """A shared smooth's bends are a group of their own, beside that of its means and slopes."""
        return self.layout.smooths[0] if self.layout.smooths else None

    def shape(self, factors: Sequence[Factor]) -> GroupShape:
        sizes = len(self.cells), self.layout.names, self.blocks
        higher_order = tuple(higher_order_terms(self.layout, factors))
        smooth = self.smooth.shape(self.name, 0, factors) if self.smooth else None
        return GroupShape(self.name, *sizes, self.level_structure, higher_order, smooth)

    def in_words(self) -> str:
        """Its name and size, for the printout."""
        size = f"{len(self.cells):,} levels"
        if self.structure and self.level_structure:
            size = self.structure._in_words(self.levels, self.key_name, self.level_structure)
            if len(self.keys) > 1:
                size += f"; in each of {len(self._by_unit):,} units"
            if not self.structure._IS_PROCESS and self.n_without_data is not None:
                size += f", {self.n_without_data:,}{' cells' * (len(self.keys) > 1)} without data"
        return f"{self.name} ({size})"

    @property
    def key_name(self) -> str:
        """That of the structure's key."""
        return self.keys[self.along].name

    @property
    def levels(self) -> tuple[Label, ...]:
        """Those of the structure's key."""
        return self._known[self.along].labels

    @cached_property
    def level_structure(self) -> LevelStructure | None:
        if not self.structure:
            return None
        units = np.empty(len(self.cells), np.int64)
        for number, codes in enumerate(self._by_unit.values()):
            units[codes] = number
        return self.structure._law(self._positions, units)

    def by_unit(self, cells: Sequence[Cell]) -> dict[Any, list[int]]:
        """The places among these cells of each unit's."""
        return places_by(lambda cell: cell[: self.along] + cell[self.along + 1 :], cells)

    def positions(self, cells: Sequence[Cell]) -> Integers:
        """Those of any cells in the structure."""
        assert self.structure
        asked = [cell[self.along] for cell in cells]
        return self.structure._positions(self.levels, asked, self.key_name)

    def level_codes(self, table: Table) -> Positions:
        """For each row, its place among `levels`, or -1."""
        codes, levels = _levels(self.keys[self.along], table)
        return self._known[self.along].match(levels, self.key_name)[codes]

    def copy_in(self, unit: Cell) -> tuple[LevelStructure, Integers | None]:
        """One unit's structure, and the codes of its levels unless the fit has not seen it.

        A process in a new unit starts from a single level.
        """
        assert self.structure
        codes = np.array(self._by_unit.get(unit, [0]))
        codes = codes[np.argsort(self._positions[codes], kind="stable")]
        is_process = self.structure._IS_PROCESS
        law = self.structure._law(self._positions[codes], 0 * codes) if is_process else self._whole
        return law, codes if unit in self._by_unit else None

    @cached_property
    def _whole(self) -> LevelStructure:
        assert self.structure
        positions = np.arange(len(self.levels))
        return self.structure._law(positions, 0 * positions)

    @cached_property
    def _by_unit(self) -> dict[Cell, list[int]]:
        return self.by_unit(self.cells)

    @cached_property
    def _positions(self) -> Integers:
        """Those of the cells."""
        assert self.structure
        of_levels = self.structure._positions(self.levels, self.levels, self.key_name)
        by_level = dict(zip(self.levels, of_levels.tolist(), strict=True))
        return np.array([by_level[cell[self.along]] for cell in self.cells])

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        if len(self.keys) == 1 and len({isinstance(cell[0], str) for cell in self.cells}) == 1:
            return tuple(cell[0] for cell in self.cells)
        return tuple(map(cell_text, self.cells))

    def recode(self, table: Table) -> tuple[Positions, tuple[Cell, ...]]:
        """Codes of new rows, in which unseen cells follow the known, and those cells."""
        by_key = [
            _respelt(*_levels(key, table), known, key.name, not self.structure or k != self.along)
            for k, (key, known) in enumerate(zip(self.keys, self._known, strict=True))
        ]
        codes, cells = _crossed(by_key)
        unseen = list(dict.fromkeys(cell for cell in cells if cell not in self._codes))
        if unseen and self.structure:
            new = [*dict.fromkeys(cell[self.along] for cell in unseen)]
            self.structure._check_new(self.levels, new, self.key_name)
        extra = {cell: len(self.cells) + i for i, cell in enumerate(unseen)}
        known = [extra[cell] if cell in extra else self._codes[cell] for cell in cells]
        return np.array(known, dtype=np.int32)[codes], tuple(unseen)

    @cached_property
    def _known(self) -> list[KnownLabels]:
        """The levels of each key."""
        return [KnownLabels(dict.fromkeys(levels)) for levels in zip(*self.cells, strict=True)]

    @cached_property
    def _codes(self) -> dict[Cell, int]:
        return {cell: code for code, cell in enumerate(self.cells)}


def find_cells(keys: Sequence[Expression], table: Table) -> tuple[Positions, tuple[Cell, ...]]:
    """A code for each row, and the combinations of the keys' levels that occur."""
    by_key = [_levels(key, table) for key in keys]
    for key, (_, levels) in zip(keys, by_key, strict=True):
        check_spellings(levels, key.name)
    return _crossed(by_key)


def _levels(key: Expression, table: Table) -> Coded:
    return present_levels(vector(key.evaluate(table), key.name, table), key.name, table)


def _respelt(
    codes: Positions, levels: list[Label], known: KnownLabels, name: str, may_be_new: bool
) -> Coded:
    """The same levels, with those that the fit knows spelt as they were in the fit."""
    places = list(zip(levels, known.match(levels, name).tolist(), strict=True))
    doubts = (known.doubt(level) for level, place in places if place < 0 and may_be_new)
    if doubt := next(filter(None, doubts), None):
        warn(
            f"{name!r} has levels that are taken as new groups, but may be known ones: {doubt}. "
            "If they are known, spell them as in the fit."
        )
    return codes, [level if place < 0 else known.labels[place] for level, place in places]


def _crossed(by_key: Sequence[Coded]) -> tuple[Positions, tuple[Cell, ...]]:
    codes = by_key[0][0]
    cells: list[Cell] = [()]
    for own, levels in by_key:
        if len(cells) == 1:
            codes, pairs = own, np.arange(len(levels))
        else:
            pairs, codes = np.unique(codes * np.int64(len(levels)) + own, return_inverse=True)
        cells = [(*cells[i // len(levels)], levels[i % len(levels)]) for i in pairs.tolist()]
    return codes.astype(np.int32, copy=False), tuple(cells)


def cell_text(cell: Cell) -> str:
    """The same text for 7 and 7.0, since a missing value turns a column of integers to floats."""
    parts = [str(int(v) if isinstance(v, float) and v.is_integer() else v) for v in cell]
    return ":".join(repr(part) if ":" in part and len(cell) > 1 else part for part in parts)
