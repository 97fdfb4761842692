"""Effects that follow each other in time."""

import math
from collections.abc import Sequence

from pglogit.design.caller import warn
from pglogit.design.frames.labels import Label
from pglogit.design.frames.libraries import FIRST_INEXACT
from pglogit.design.frames.spellings import meaning
from pglogit.design.structures.structure import GroupStructure, require_distinct
from pglogit.priors.structures.autoregression import Autoregression


class AR1(GroupStructure):
    """A stationary autoregression: the effects at times s and t have the covariance sd²·ρ^|s - t|.

    The factor's levels are whole numbers, such as years, and may have gaps. ρ is ``rho_<factor>``,
    uniform on (-1, 1) beforehand. Times without data are predicted from those around them.

    Examples
    --------
    ``pg_poisson("cases ~ (1 | year)", df, group_structure={"year": AR1()})``
    """

    def __repr__(self) -> str:
        return "AR1()"

    def _other_levels(self, levels: Sequence[Label], factor: str) -> list[Label]:
        times = [time_of(level, factor) for level in levels]
        step = math.gcd(*(time - times[0] for time in times))
        of_sign = "" if step % 2 else ", so its sign is unknown"
        if step > 1 and len(set(times)) > 2:
            warn(
                f"The times in {factor!r} are all a multiple of {step:,} apart, while rho is the "
                f"correlation of times that are 1 apart{of_sign}. If a step is {step:,}, use "
                f"{factor} // {step} as the time."
            )
        return []

    def _level_structure(self, levels: Sequence[Label], factor: str) -> Autoregression:
        times = [time_of(level, factor) for level in levels]
        require_distinct(levels, times, f"{factor!r} has levels that are the same time")
        return Autoregression(times)

    def _check_new(self, levels: Sequence[Label], factor: str) -> None:
        for level in levels:
            time_of(level, factor)


def time_of(level: Label, factor: str) -> int:
    """The whole number that a level stands for."""
    form, time = meaning(level)
    if form != "number" or not isinstance(time, int) or abs(time) >= FIRST_INEXACT:
        raise ValueError(
            f"AR1 needs whole-number times, but {factor!r} has the level {level!r}. Count the time "
            "in steps, such as years, or (date - date.min()).dt.days for days."
        )
    return time
