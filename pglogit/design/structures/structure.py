"""What the structures share: labels to be matched with a factor's levels, and a stored form."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from pglogit.compiled.jit import Integers
from pglogit.design.caller import warn
from pglogit.design.frames.labels import Label
from pglogit.design.frames.matching import KnownLabels, require_distinct
from pglogit.design.frames.table import listed
from pglogit.priors.structures.level_structure import LevelStructure


class GroupStructure:
    """How the levels of a grouping factor depend on each other. It never changes.

    Its methods are for the rest of `design`, and have underscores as its subclasses are public.
    They take a factor's distinct `levels`. A *position* is a time, or a place among the labels.
    """

    _STORED: ClassVar[tuple[str, ...]] = ()  # the attributes that files and pickles hold
    _HOW_TO_ADD: ClassVar[str] = ""  # a label that is missing
    # If any few levels have a law of their own. Otherwise every unit has all the levels.
    _IS_PROCESS: ClassVar[bool] = False
    _labels: tuple[Label, ...] = ()

    def _other_levels(self, levels: Sequence[Label], factor: str) -> list[Label]:
        """Check the data's levels, and give the structure's further ones."""
        places, kind = self._places(levels, factor), type(self).__name__
        require_distinct(levels, places.tolist(), f"{factor!r} has levels that are one to {kind}")
        left = np.setdiff1d(np.arange(len(self._labels)), places)
        further = sorted((self._labels[i] for i in left), key=lambda x: (isinstance(x, str), x))
        if twin := next(filter(None, map(KnownLabels(levels).twin, further)), None):
            warn(
                f"The {kind} of {factor!r} has a level without data that may be one "
                f"of the data's: {twin}. If it is, spell both alike."
            )
        return further

    def _positions(self, levels: Sequence[Label], asked: Sequence[Label], factor: str) -> Integers:
        """Those of any levels. One of which the structure can say nothing is an error."""
        return self._places(asked, factor)

    def _law(self, positions: Integers, units: Integers) -> LevelStructure:
        """That of effects at these positions, with an independent copy for each unit."""
        raise NotImplementedError

    def _check_new(self, levels: Sequence[Label], new: Sequence[Label], factor: str) -> None:
        """Check the levels of new rows."""
        self._positions(levels, new, factor)

    def _in_words(self, levels: Sequence[Label], factor: str, law: LevelStructure) -> str:
        """For the printout."""
        return f"{len(levels):,} levels, {type(self).__name__}"

    def _places(self, levels: Sequence[Label], factor: str) -> Integers:
        """Those of a factor's levels among the labels."""
        places = self._known.match(levels, factor)
        if absent := [level for level, place in zip(levels, places, strict=True) if place < 0]:
            raise self._lacking(absent, factor)
        return places.astype(np.int64)

    def _lacking(self, levels: Sequence[Label], factor: str) -> ValueError:
        doubt = next(filter(None, map(self._known.doubt, levels)), "")
        return ValueError(
            f"{factor!r} has levels that are missing from its {type(self).__name__}: "
            f"{listed(levels)}. The labels there are {listed(self._labels, 5)}"
            f"{doubt and '; ' + doubt}. {self._HOW_TO_ADD}"
        )

    @cached_property
    def _known(self) -> KnownLabels:
        return KnownLabels(self._labels)

    def _check_stored(self) -> None:
        """Raise a ValueError unless attributes that were read from a file are sound."""

    @classmethod
    def _restored(cls, stored: Mapping[str, Any]) -> Self:
        structure = object.__new__(cls)
        structure.__setstate__(stored)
        labels = structure._labels
        if not (isinstance(labels, tuple) and all(isinstance(each, Label) for each in labels)):
            raise ValueError(f"the labels of {cls.__name__} are not numbers or text")
        require_distinct(labels, labels, f"{cls.__name__} has labels twice")
        structure._check_stored()
        return structure

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, f"_{name}") for name in self._STORED}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update({f"_{name}": state[name] for name in self._STORED})

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GroupStructure) or type(other) is not type(self):
            return NotImplemented
        parts = zip(self.__getstate__().values(), other.__getstate__().values(), strict=True)
        return all(a == b if isinstance(a, tuple) else np.array_equal(a, b) for a, b in parts)

    def __hash__(self) -> int:
        return hash(self._labels)


def grid_of(positions: Integers, units: Integers, n_positions: int) -> Integers:
    """The number of the effect that each unit has at each position."""
    grid = np.lexsort((positions, units))
    is_whole = grid.size == (units.max() + 1) * n_positions
    if not (is_whole and (positions[grid] == np.arange(grid.size) % n_positions).all()):
        raise ValueError("the levels of a factor are not those of its structure")
    return grid.reshape(-1, n_positions)
