"""Effects that follow each other in time."""

from collections.abc import Sequence

import numpy as np

from pglogit.compiled.jit import Integers
from pglogit.design.frames.labels import Label
from pglogit.design.structures.structure import GroupStructure
from pglogit.design.structures.times import clock_of
from pglogit.priors.structures.autoregression import Autoregression
from pglogit.priors.structures.level_structure import LevelStructure


class InTime(GroupStructure):
    """A structure whose levels are times."""

    def _positions(self, levels: Sequence[Label], asked: Sequence[Label], factor: str) -> Integers:
        clock = clock_of(tuple(levels), factor)
        return np.array(clock.times if asked is levels else [*map(clock.time_of, asked)], np.int64)

    def _check_new(self, levels: Sequence[Label], new: Sequence[Label], factor: str) -> None:
        super()._check_new(levels, new, factor)
        clock = clock_of(tuple(levels), factor)
        clock.warn_of_codes([clock.time_of(level) for level in new])

    def _in_words(self, levels: Sequence[Label], factor: str, law: LevelStructure) -> str:
        step, name = clock_of(tuple(levels), factor).step, repr(self).removesuffix("()")
        return f"{len(levels):,} levels, {name}" + (step and f" in steps of {step}")


class AR1(InTime):
    """A stationary autoregression: the effects at times s and t have the covariance sd²·ρ^|s - t|.

    The factor's levels are whole numbers, such as years, or dates, periods or durations, which are
    counted in their own step. They may have gaps. ρ is ``rho_<factor>``, uniform on (-1, 1)
    beforehand. Times without data are predicted from those around them.

    Examples
    --------
    ``pg_poisson("cases ~ (1 | year)", df, group_structure={"year": AR1()})``
    """

    _IS_PROCESS = True

    def __repr__(self) -> str:
        return "AR1()"

    def _other_levels(self, levels: Sequence[Label], factor: str) -> list[Label]:
        clock_of(tuple(levels), factor).warn_of_step()
        return []

    def _law(self, positions: Integers, units: Integers) -> Autoregression:
        return Autoregression(positions, units)
