"""Levels of categorical data, and the ways in which text misleads."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design.caller import warn
from pglogit.design.frames.table import Positions, Table, Values, is_numeric, listed

Label = str | int | float | bool
_NUMBER = re.compile(r"[\s(+\-−$€£¥]*[.,]?\d[\d\s.,'’]*([eE][+-]?\d+)?[\s%$€£¥)\-]*")
_NO_VALUE = {"", "-", "--", "–", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "none", "null"}
_MOST_DIGIT_CODES = 10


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
    value = value.item() if isinstance(value, np.generic) else value
    return value if type(value) in (str, int, float, bool) else str(value)


def recode(values: Values, levels: Sequence[Label], name: str, table: Table) -> Positions:
    """Codes among known levels. Any other value is an error."""
    codes, found = factorise(values)
    known = {level: code for code, level in enumerate(levels)}
    codes = np.array([*(known.get(label, -1) for label in found), -1], dtype=np.int32)[codes]
    if (codes < 0).any():
        row = int(np.argmin(codes))
        raise ValueError(
            f"{name!r} has the level {as_label(values[row])!r} at {table.where(row)}, which the "
            f"model does not know. Its levels are {listed(levels)}."
        )
    return codes


def look_alikes(levels: Sequence[Label], shortest_caseless: int = 0) -> list[str]:
    """The text levels that differ from another only in spaces, Unicode form or case."""
    alike = defaultdict(list)
    for level in levels:
        if isinstance(level, str):
            text = " ".join(unicodedata.normalize("NFKC", level).split())
            alike[text.casefold() if len(text) >= shortest_caseless else text].append(level)
    return [level for same in alike.values() if len(same) > 1 for level in same]


def check_text_levels(levels: Sequence[Label], name: str) -> None:
    """Object to text that is about to become dummies, if it looks like something else."""
    texts = [text for level in levels if (text := str(level)).strip().lower() not in _NO_VALUE]
    numbers = [text for text in texts if _NUMBER.fullmatch(text)]
    if 2 * len(numbers) > len(texts):
        message = (
            f"{name!r} holds numbers as text, such as {_oddest(levels)!r}. Convert it with "
            "pd.to_numeric, or read the file with the right decimal=, thousands= and na_values=. "
            "If these are categories, use C(...) in the formula or a categorical dtype."
        )
        could_be_codes = len(texts) == len(levels) <= _MOST_DIGIT_CODES
        if not (could_be_codes and all(text.isdigit() for text in numbers)):
            raise ValueError(message)
        warn(f"{message} They were taken as categories.")
    if alike := look_alikes(levels, shortest_caseless=3):  # genotypes such as Aa and aa differ
        warn(f"{name!r} has levels that differ only in case or spaces: {listed(alike)}.")
    if any(not str(level).strip() for level in levels):
        warn(f"{name!r} has blank text, which is taken as a level. If it is missing, make it NaN.")


def require_numbers(values: Values, name: str, table: Table) -> Floats:
    """The values as finite floats."""
    if not is_numeric(values):
        levels = factorise(values)[1]
        if any(isinstance(level, str) for level in levels):
            raise ValueError(f"{name!r} must hold numbers, but holds {_oddest(levels)!r} as text.")
    numbers = np.asarray(values, dtype=float)
    require(np.isfinite(numbers), numbers, f"{name!r} must be finite", table)
    return numbers


def require(holds: Any, values: Floats, rule: str, table: Table) -> None:
    """Raise a ValueError that states the rule and the first row where it does not hold."""
    if not holds.all():
        first = np.unravel_index(np.argmin(holds), holds.shape)
        raise ValueError(f"{rule}, but is {values[first]:.12g} at {table.where(int(first[0]))}.")


def _oddest(levels: Sequence[Label]) -> Label:
    """A value that kept the column from being read as numbers, if there is one."""
    for level in levels:
        try:
            float(level)
        except ValueError:
            return level
    return levels[0]
