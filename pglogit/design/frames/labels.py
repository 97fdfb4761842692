"""Levels of categorical data, and the ways in which text misleads."""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design.caller import warn
from pglogit.design.frames.libraries import FIRST_INEXACT
from pglogit.design.frames.matching import KnownLabels, folded, looks, places_by
from pglogit.design.frames.misread import content_hint
from pglogit.design.frames.table import Positions, Table, Values, is_numeric, listed

Label = str | int | float | bool
_NUMBER = re.compile(r"[\s(+\-−$€£¥]*[.,]?\d[\d\s.,'’]*([eE][+-]?\d+)?[\s%$€£¥)\-]*")
NO_VALUE = {"", "-", "--", "–", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "none", "null"}
_BAND = re.compile(r"\d ?\+|[<>≤≥]=? ?\d|\d ?[-–] ?\d|\b(or|and|to|plus|over|under|than|least)\b")
_MOST_DIGIT_CODES = 10
_MOST_BANDS = 25


def factorise(values: Values) -> tuple[Positions, list[Label]]:
    """Codes (-1 if missing) and the levels in use: in a categorical's order, else sorted."""
    if isinstance(values, pd.Categorical):
        in_use = np.bincount(values.codes + 1, minlength=len(values.categories) + 1)[1:] > 0
        codes, found = values.codes, values.categories.tolist()
        order = np.flatnonzero(in_use).tolist()
    else:
        codes, uniques = pd.factorize(values)
        found = uniques.tolist()
        try:
            order = sorted(range(len(found)), key=found.__getitem__)
        except TypeError:
            order = sorted(range(len(found)), key=lambda i: str(found[i]))
    ranks = np.full(len(found) + 1, -1, dtype=np.int32)
    ranks[order] = np.arange(len(order))
    return ranks[codes], [as_label(found[i]) for i in order]


def as_label(value: Any) -> Label:
    """A level as a file can hold it: dates, intervals and the like go by their text."""
    if isinstance(value, np.datetime64 | np.timedelta64):  # whose item() may be an integer
        value = pd.Timestamp(value) if value.dtype.kind == "M" else pd.Timedelta(value)
    value = value.item() if isinstance(value, np.generic) else value
    return value if type(value) in (str, int, float, bool) else str(value)


def recode(values: Values, levels: Sequence[Label], name: str, table: Table) -> Positions:
    """Codes among known levels, in any spelling. Any other value is an error."""
    codes, found = factorise(values)
    known = KnownLabels(levels)
    codes = np.append(known.match(found, name), np.int32(-1))[codes]
    if (codes < 0).any():
        row = int(np.argmin(codes))
        raise ValueError(
            f"{name!r} has the level {as_label(values[row])!r} at {table.where(row)}, which the "
            f"model does not know. Its levels are {listed(levels)}."
        )
    return codes


def look_alikes(levels: Sequence[Label]) -> list[Label]:
    """The text levels that differ from another only in spaces, Unicode form or case."""
    return _sharing(folded, levels)


def check_text_levels(levels: Sequence[Label], name: str) -> None:
    """Object to text that is about to become dummies, if it looks like something else."""
    hint = content_hint(name, levels)
    texts = [text for level in levels if (text := str(level)).strip().lower() not in NO_VALUE]
    numbers = [text for text in texts if _NUMBER.fullmatch(text)]
    are_digits = all(text.isdigit() for text in numbers)
    are_bands = are_digits and len(levels) <= _MOST_BANDS and any(map(_is_band, texts))
    if 2 * len(numbers) > len(texts) and not are_bands:
        odd = _not_numbers(levels)
        example = f"and {listed(odd)} cannot be read as one" if odd else f"such as {levels[0]!r}"
        message = (
            f"{name!r} holds numbers as text, {example}.{hint} Convert it with "
            "pd.to_numeric, or read the file with the right decimal=, thousands= and na_values=. "
            "If these are categories, use C(...) in the formula or a categorical dtype."
        )
        has_gaps = any(str(level).strip().lower() in NO_VALUE - {"none"} for level in levels)
        if has_gaps or not are_digits or len(levels) > _MOST_DIGIT_CODES:
            raise ValueError(message)
        warn(f"{message} They were taken as categories.")
    elif hint:
        warn(f"{name!r} was taken as categories.{hint}")
    check_spellings(levels, name)


def check_spellings(levels: Sequence[Label], name: str) -> None:
    """Warn of levels that may be one level, or several, or none."""
    if alike := _sharing(looks, levels):
        what = "case or spaces" if look_alikes(alike) else "spelling"
        warn(f"{name!r} has levels that differ only in {what}: {listed(alike)}.")
    if any(isinstance(level, str) and not level.strip() for level in levels):
        warn(f"{name!r} has blank text, which is taken as a level. If it is missing, make it NaN.")
    if long := [x for x in levels if isinstance(x, float) and FIRST_INEXACT <= abs(x) < np.inf]:
        warn(
            f"{name!r} holds floats such as {long[0]!r}, too long to keep every digit, so levels "
            'may have merged. Read the column as text or with the dtype "Int64".'
        )


def require_numbers(values: Values, name: str, table: Table) -> Floats:
    """The values as finite floats."""
    if not is_numeric(values):
        levels = factorise(values)[1]
        if any(isinstance(level, str) for level in levels):
            if name in table.columns:  # the cell to blame may be in a row that was dropped
                levels = factorise(table.columns[name])[1]
            odd, hint = listed(_not_numbers(levels) or levels[:1]), content_hint(name, levels)
            raise ValueError(f"{name!r} must hold numbers, but holds {odd} as text.{hint}")
    numbers = np.asarray(values, dtype=float)
    require(np.isfinite(numbers), numbers, f"{name!r} must be finite", table)
    return numbers


def require(holds: Any, values: Floats, rule: str, table: Table) -> None:
    """Raise a ValueError that states the rule and the first row where it does not hold."""
    if not holds.all():
        first = np.unravel_index(np.argmin(holds), holds.shape)
        raise ValueError(f"{rule}, but is {values[first]:.12g} at {table.where(int(first[0]))}.")


def _sharing(key: Callable[[str], Hashable], levels: Sequence[Label]) -> list[Label]:
    texts = [level for level in levels if isinstance(level, str)]
    return [texts[i] for same in places_by(key, texts).values() if len(same) > 1 for i in same]


def _is_band(text: str) -> bool:
    """Whether this names a range of numbers, as "3+" and "5 or more" do."""
    return bool(re.search(r"\d", text) and _BAND.search(text.lower()))


def _is_number(text: str) -> bool:
    try:
        return text.isascii() and "_" not in text and not np.isnan(float(text))
    except ValueError:
        return False


def _not_numbers(levels: Sequence[Label]) -> list[Label]:
    """The cells that kept a column from being read as numbers: a word, and a number's format."""
    odd = [level for level in levels if isinstance(level, str) and not _is_number(level)]
    words = [text for text in odd if not _NUMBER.fullmatch(text)]
    return [*words[:1], *[text for text in odd if _NUMBER.fullmatch(text)][:1]]
