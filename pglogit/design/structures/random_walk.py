"""Effects that wander in time."""

from collections.abc import Sequence

import numpy as np

from pglogit.compiled.jit import Integers
from pglogit.design.frames.labels import Label
from pglogit.design.structures.ar1 import InTime
from pglogit.design.structures.structure import grid_of
from pglogit.design.structures.times import clock_of
from pglogit.priors.structures.walk import Walk

_MOST_STEPS = 20_000  # without data, within the walk or beyond an end
_LONGEST_SECOND_ORDER = 5_000  # its precision's condition number grows as the fourth power
_ROUND = "Count in longer steps, as with // 7 or .dt.to_period('M'), or use AR1() or a smooth."


class RandomWalk(InTime):
    """Effects whose differences from one time to the next are independent normals.

    The walk covers every step from the first time to the last, with or without data. It sums to
    0, and is scaled so that ``sd`` is the spread of a typical time. Times are read as by `AR1`.
    Beyond its ends it goes on, with growing intervals.

    Parameters
    ----------
    order : {1, 2}, default 1
        Of the differences. Order 2 is smoother, and forecasts along its last slope. It has no
        linear trend, so put the time in the formula too.

    Examples
    --------
    ``pg_poisson("cases ~ (1 | year)", df, group_structure={"year": RandomWalk()})``
    """

    _STORED = ("order",)

    def __init__(self, order: int = 1) -> None:
        self._order = order
        self._check_stored()
        self._order = int(order)

    def __repr__(self) -> str:
        return f"RandomWalk(order={self._order})"

    def _other_levels(self, levels: Sequence[Label], factor: str) -> list[Label]:
        clock = clock_of(tuple(levels), factor)
        clock.warn_of_codes(())
        first, count = min(clock.times), max(clock.times) - min(clock.times) + 1
        owner = f"{self!r} over {factor!r}"
        if count <= self._order:
            raise ValueError(f"{owner} needs {self._order + 1} times or more, but has {count}.")
        most = _LONGEST_SECOND_ORDER if self._order == 2 else len(levels) + _MOST_STEPS
        if count > most:
            raise ValueError(
                f"{owner} would have {count:,} steps{clock.step and ' of ' + clock.step}, of which "
                f"{len(levels):,} have data, and can have {most:,}. {_ROUND}"
            )
        return [*map(clock.label_at, sorted({*range(first, first + count)} - {*clock.times}))]

    def _positions(self, levels: Sequence[Label], asked: Sequence[Label], factor: str) -> Integers:
        first = min(clock_of(tuple(levels), factor).times)
        positions = super()._positions(levels, asked, factor) - first
        beyond = np.maximum(-positions, positions - len(levels) + 1)
        if beyond.max() > _MOST_STEPS:
            raise ValueError(
                f"{factor!r} has the time {asked[int(beyond.argmax())]!r}, {beyond.max():,} "
                f"steps from those of the fit. A walk goes on for at most {_MOST_STEPS:,}."
            )
        return positions

    def _law(self, positions: Integers, units: Integers) -> Walk:
        return Walk(grid_of(positions, units, positions.max() + 1), self._order)

    def _check_stored(self) -> None:
        if isinstance(self._order, bool) or np.ndim(self._order) or self._order not in (1, 2):
            raise ValueError(f"RandomWalk's order must be 1 or 2; got {self._order!r}")
