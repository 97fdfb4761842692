"""Values that a formula has marked as categorical."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from pglogit.design.frames.labels import Label, as_label
from pglogit.design.frames.matching import KnownLabels
from pglogit.design.frames.table import listed


@dataclass(frozen=True, eq=False)
class Categories:
    """What ``C(...)`` returns: values marked as categorical, with formulaic's arguments."""

    data: Any
    contrasts: Any = None
    levels: Iterable[Any] | None = None
    spans_intercept: bool = True

    def __post_init__(self) -> None:
        if isinstance(inner := self.data, Categories):  # as in C(factor(x), contr.sum)
            if getattr(inner, "reference", None) is not None:
                raise TypeError("give the order as levels=, in the place of relevel()")
            vars(self).update(
                data=inner.data, levels=inner.levels if self.levels is None else self.levels
            )

    def __eq__(self, other: object) -> bool:
        raise TypeError("compare the column itself, without C() or factor()")


@dataclass(frozen=True, eq=False)
class RFactor(Categories):
    """What R's ``factor`` and ``relevel`` return. Levels without rows get no coefficient."""

    reference: Any = None  # a level as text, or its position, counted from 1

    def baseline(self, levels: Sequence[Label], name: str) -> int:
        """The place among these levels of the one that comes first."""
        if self.reference is None:
            return 0
        if isinstance(self.reference, str):
            place = int(KnownLabels(levels).match([as_label(self.reference)], name)[0])
        else:
            place = int(self.reference) - 1
        if not 0 <= place < len(levels):
            raise ValueError(
                f"In {name!r}, ref must be a level in quotes, or its position; got "
                f"{self.reference!r}. The levels are {listed(levels)}."
            )
        return place
