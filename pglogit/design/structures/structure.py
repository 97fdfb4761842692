"""What the structures share: labels to be matched with a factor's levels, and a stored form."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from pglogit import pickles
from pglogit.design.frames.labels import Label, as_label
from pglogit.design.frames.matching import KnownLabels, places_by
from pglogit.design.frames.table import Positions, listed
from pglogit.priors.structures.level_structure import LevelStructure


class GroupStructure:
    """How the levels of a grouping factor depend on each other. It never changes.

    Its methods are for the rest of `design`, and have underscores as its subclasses are public.
    """

    _STORED: ClassVar[tuple[str, ...]] = ()  # the attributes that files and pickles hold
    _HOW_TO_ADD: ClassVar[str] = ""  # a label that is missing
    _labels: tuple[Label, ...] = ()

    def _other_levels(self, levels: Sequence[Label], factor: str) -> list[Label]:
        """Check the data's levels, and give the structure's further ones."""
        left = np.setdiff1d(np.arange(len(self._labels)), self._places(levels, factor))
        return sorted((self._labels[i] for i in left), key=lambda x: (isinstance(x, str), x))

    def _level_structure(self, levels: Sequence[Label], factor: str) -> LevelStructure:
        """The law of these levels, which are the data's and then the further ones."""
        raise NotImplementedError

    def _check_new(self, levels: Sequence[Label], factor: str) -> None:
        """Refuse those levels of new rows of which the structure can say nothing."""
        raise self._lacking(levels, factor)

    def _places(self, levels: Sequence[Label], factor: str) -> Positions:
        """Those of a factor's levels among the labels."""
        places, kind = self._known.match(levels, factor), type(self).__name__
        if absent := [level for level, place in zip(levels, places, strict=True) if place < 0]:
            raise self._lacking(absent, factor)
        require_distinct(levels, places.tolist(), f"{factor!r} has levels that are one to {kind}")
        return places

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

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.blank, (type(self).__name__,), self.__getstate__()

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GroupStructure) or type(other) is not type(self):
            return NotImplemented
        parts = zip(self.__getstate__().values(), other.__getstate__().values(), strict=True)
        return all(a == b if isinstance(a, tuple) else np.array_equal(a, b) for a, b in parts)

    def __hash__(self) -> int:
        return hash(self._labels)


def require_distinct(labels: Sequence[Label], keys: Iterable[Any], complaint: str) -> None:
    """Refuse labels that share their key."""
    for same in places_by(lambda key: key, list(keys)).values():
        if len(same) > 1:
            raise ValueError(f"{complaint}: {listed(labels[i] for i in same)}.")


def square_frame(frame: pd.DataFrame, owner: str) -> tuple[tuple[Label, ...], pd.DataFrame]:
    """The labels of a frame's rows, and the frame with its columns in their order."""
    if frame.shape[0] != frame.shape[1] or frame.empty:
        raise ValueError(
            f"{owner} must be square, with the labels as its index and as its columns, but has "
            f"{frame.shape[0]:,} rows and {frame.shape[1]:,} columns."
        )
    rows, columns = (tuple(map(as_label, axis)) for axis in frame.axes)
    require_distinct(rows, rows, f"{owner} has a label twice in its index")
    places = KnownLabels(columns).match(rows, owner)
    if absent := [label for label, place in zip(rows, places, strict=True) if place < 0]:
        raise ValueError(
            f"{owner} must have the same labels as its index and as its columns, but has no "
            f"column for {listed(absent)}. Its columns are {listed(columns, 5)}."
        )
    require_distinct(rows, places.tolist(), f"{owner} has one column for several rows")
    return rows, frame.iloc[:, places]


def finite_entries(frame: pd.DataFrame, owner: str) -> np.ndarray:
    """A copy of a frame's values, as floats."""
    try:
        values = np.array(frame.to_numpy(float, na_value=np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{owner} must hold numbers: {error}") from None
    if not np.isfinite(values).all():
        i, j = np.argwhere(~np.isfinite(values))[0]
        row, column = as_label(frame.index[i]), as_label(frame.columns[j])
        raise ValueError(f"{owner} must be finite, but is {values[i, j]} at ({row!r}, {column!r}).")
    return values
