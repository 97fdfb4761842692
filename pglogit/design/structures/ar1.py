"""Effects that follow each other in time."""

from collections.abc import Sequence

from pglogit.design.frames.labels import Label
from pglogit.design.structures.structure import GroupStructure
from pglogit.design.structures.times import clock_of
from pglogit.priors.structures.autoregression import Autoregression


class AR1(GroupStructure):
    """A stationary autoregression: the effects at times s and t have the covariance sd²·ρ^|s - t|.

    The factor's levels are whole numbers, such as years, or dates, periods or durations, which are
    counted in their own step. They may have gaps. ρ is ``rho_<factor>``, uniform on (-1, 1)
    beforehand. Times without data are predicted from those around them.

    Examples
    --------
    ``pg_poisson("cases ~ (1 | year)", df, group_structure={"year": AR1()})``
    """

    def __repr__(self) -> str:
        return "AR1()"

    def _other_levels(self, levels: Sequence[Label], factor: str) -> list[Label]:
        clock_of(tuple(levels), factor).warn_of_step()
        return []

    def _level_structure(self, levels: Sequence[Label], factor: str) -> Autoregression:
        return Autoregression(clock_of(tuple(levels), factor).times)

    def _check_new(self, levels: Sequence[Label], new: Sequence[Label], factor: str) -> None:
        clock = clock_of(tuple(levels), factor)
        clock.warn_of_codes([clock.time_of(level) for level in new])

    def _in_words(self, levels: Sequence[Label], factor: str) -> str:
        step = clock_of(tuple(levels), factor).step
        return super()._in_words(levels, factor) + (step and f" in steps of {step}")
