"""Read the levels of a factor as times: whole numbers as they are, and dates in their own step."""

import datetime
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from pglogit.design.caller import warn
from pglogit.design.frames.labels import Label
from pglogit.design.frames.libraries import FIRST_INEXACT
from pglogit.design.frames.matching import require_distinct
from pglogit.design.frames.spellings import Meaning, meaning

_MICROSECOND = pd.Timedelta(1, "us")
_DAY = 86_400_000_000
_LENGTHS = {"week": 7 * _DAY, "day": _DAY, "hour": _DAY // 24, "minute": 60_000_000}
_LENGTHS |= {"second": 1_000_000, "microsecond": 1}
_MONTHS = {"year": 12, "month": 1}
_MOST_STEPS_APART = 10  # as a rule. Further apart, only a ρ of almost 1 would relate two times
_PERIOD = re.compile(r"(\d{4})(?:-(\d\d)|-?Q([1-4])|-?W(\d\d))|([\d-]{10})/[\d-]{10}")
_YEAR, _MONTH, _DATE = r"(?:18|19|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
# Whole numbers that spell a date: the digits before those that start anew, and how to read them.
_CODES = {
    rf"({_YEAR})[1-4]": "[f'{t // 10}Q{t % 10}' for t in codes]",
    rf"({_YEAR}){_MONTH}": "pd.to_datetime(codes, format='%Y%m') if they are months",
    rf"({_YEAR})[0-5]\d": "[f'{t // 100}-W{t % 100:02}' for t in codes] if they are ISO weeks",
    rf"({_YEAR})[0-3]\d\d": "pd.to_datetime(codes, format='%Y%j')",
    rf"({_YEAR}{_MONTH}){_DATE}": "pd.to_datetime(codes, format='%Y%m%d')",
    rf"({_YEAR}{_MONTH}{_DATE})[0-2]\d": "pd.to_datetime(codes, format='%Y%m%d%H')",
    rf"(\d\d){_MONTH}": "pd.to_datetime(codes, format='%y%m')",
    rf"(\d\d{_MONTH}){_DATE}": "pd.to_datetime(codes, format='%y%m%d')",
}


class Clock:
    """Counts times in steps. The fit's levels set the step: the longest that leads to them all."""

    def __init__(self, levels: Sequence[Label], factor: str) -> None:
        self._factor, self._example = factor, levels[0]
        self._form = _read(levels[0]).form
        moments = [self._moment(level) for level in levels]
        self._first, self._step = min(moments), 1
        self._unit = self._form if self._form == "number" else "instant"
        if self._form.endswith("date"):
            self._day = 31 if all(t.is_month_end for t in moments) else max(t.day for t in moments)
            units = ("month", "day") if len(moments) > 1 else ("day",)
            fitting = (u for u in units if all(self._count(t, u) is not None for t in moments))
            self._unit = next(fitting, "instant")
        if self._form != "number":
            counts = (self._count(moment, self._unit) or 0 for moment in moments)
            self._step = math.gcd(*counts) or (1 if self._unit == "month" else _DAY)
        self.times = [self.time_of(level) for level in levels]
        require_distinct(levels, self.times, f"{factor!r} has levels that are the same time")

    @property
    def step(self) -> str:
        """The step in words, such as "3 months"; nothing for whole numbers."""
        if self._unit == "number":
            return ""
        lengths = _MONTHS if self._unit == "month" else _LENGTHS
        name = next(name for name, length in lengths.items() if not self._step % length)
        return f"{self._step // lengths[name]:,} {name}" + "s" * (self._step > lengths[name])

    def time_of(self, level: Label) -> int:
        """The whole number that a level stands for, whether or not it is one of the fit's."""
        count = self._count(self._moment(level), self._unit)
        if count is None or count % self._step:
            raise ValueError(
                f"{self._factor!r} has the level {level!r}, which lies between the fit's times: "
                f"they go in steps of {self.step} from {self._example!r}."
            )
        return count // self._step

    def label_at(self, time: int) -> Label:
        """The inverse of `time_of`, spelt as the fit's levels are."""
        count, example = time * self._step, self._example
        if self._unit == "number":
            return type(example)(time)
        if self._unit == "month":
            moment = self._first + pd.DateOffset(months=count, day=self._day)
        else:
            moment = self._first + count * _MICROSECOND
        if not (found := _PERIOD.fullmatch(str(example).strip())):
            return str(moment.date() if re.fullmatch(r"[\d/-]+", str(example)) else moment)
        if found[5]:
            length = pd.Timestamp(found[0][11:]) - pd.Timestamp(found[5])
            return f"{moment:%Y-%m-%d}/{moment + length:%Y-%m-%d}"
        head = found[0][4 : found.start(found.lastindex or 0)]
        year, rest = ("%G", "%V") if found[4] else ("%Y", "%m" if found[2] else moment.quarter)
        return moment.strftime(f"{year}{head}{rest}")

    def warn_of_step(self) -> None:
        """Warn if the fit's times follow each other at another pace than one step."""
        gaps, name = np.diff(sorted(self.times)), self._factor
        if len(gaps) < 2 or self.warn_of_codes(()):
            return
        if (common := math.gcd(*gaps)) > 1:
            of_sign = "" if common % 2 else ", so its sign is unknown"
            warn(
                f"The times in {name!r} are all a multiple of {common:,} apart, while rho is the "
                f"correlation of times that are 1 apart{of_sign}. If a step is {common:,}, use "
                f"{name} // {common} as the time."
            )
        elif self.step and (usual := np.median(gaps)) > _MOST_STEPS_APART:
            warn(
                f"The times in {name!r} are counted in steps of {self.step}, but are typically "
                f"{usual:,.0f} steps apart, so they may come out as unrelated. Round them to the "
                "step that you mean, as with .dt.to_period('M') or .dt.floor('D')."
            )

    def warn_of_codes(self, new_times: Sequence[int]) -> bool:
        """Warn if the times, with these others, are codes such as 202112 and 202201."""
        times = sorted({*self.times, *new_times})
        for pattern, remedy in _CODES.items() if self._unit == "number" else ():
            if not all(re.fullmatch(pattern, str(time)) for time in times):
                continue
            heads = [re.sub(pattern, r"\1", str(time)) for time in times]
            is_doubtful = len(times) <= 12 and not pattern.startswith(f"({_YEAR}")  # may be years
            if (turn := heads.count(heads[0])) < len(times) and not is_doubtful:
                before, after = times[turn - 1 : turn + 1]
                warn(
                    f"The times in {self._factor!r} look like codes of the calendar, but are taken "
                    f"as numbers: {before} and {after} are {after - before:,} steps apart. Fit to "
                    f"dates or periods, such as {remedy}."
                )
                return True
        return False

    def _moment(self, level: Label) -> Any:
        form, moment = _read(level)
        if not form:
            raise ValueError(
                f"Times must be whole numbers, dates, periods or durations, but {self._factor!r} "
                f"has the level {level!r}. Count in whole steps, or use pd.to_datetime."
            )
        if form != self._form:
            raise ValueError(
                f"{self._factor!r} has times of two kinds: {self._example!r} is a {self._form}, "
                f"and {level!r} a {form}."
            )
        return moment

    def _count(self, moment: Any, unit: str) -> int | None:
        """Months or microseconds since the first time. Days go by the clock on the wall."""
        first = self._first
        if unit in ("number", "instant"):
            return moment if unit == "number" else (moment - first) // _MICROSECOND
        if moment.time() != first.time():
            return None
        if unit == "day":
            return (moment.toordinal() - first.toordinal()) * _DAY
        months = 12 * (moment.year - first.year) + moment.month - first.month
        return months if moment.day == min(self._day, moment.days_in_month) else None


@lru_cache(maxsize=8)
def clock_of(levels: tuple[Label, ...], factor: str) -> Clock:
    """The clock of a fit's levels. It follows from them alone, so a file need not hold it."""
    return Clock(levels, factor)


def _read(level: Label) -> Meaning:
    """A number, a duration or a date, which for a period is its start. All else has no form."""
    if found := _PERIOD.fullmatch(str(level).strip()):
        year, month, quarter, week, start = found.groups()
        with suppress(ValueError):
            if week:
                start = datetime.date.fromisocalendar(int(year), int(week), 1)
            start = start or datetime.date(int(year), int(month or 3 * int(quarter) - 2), 1)
            return Meaning("date", pd.Timestamp(start))
    own = meaning(level)
    is_whole = isinstance(own.value, int) and abs(own.value) < FIRST_INEXACT
    return own if is_whole or own.form in ("date", "zoned date", "duration") else Meaning("", None)
