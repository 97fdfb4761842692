"""Number the areas of a listed map, and catch the labels among its neighbours that are no areas."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Integers
from pglogit.design.caller import warn
from pglogit.design.frames.labels import NO_VALUE, Label, as_label
from pglogit.design.frames.matching import KnownLabels, folded
from pglogit.design.frames.spellings import meaning

_SEPARATORS = re.compile(r"[,;|\t]"), re.compile(r"\s+")
_MOST_BY_CHANCE = 8
_AROUND_A_LIST = " '\"[](){}"


def number_areas(
    links: Sequence[tuple[Any, Any]], owner: str
) -> tuple[tuple[Label, ...], Integers]:
    """The labels, and the places among them of each area and its neighbour, or -1 for none.

    The two sides may spell a label differently, as the keys and values of JSON do.
    """
    spellings: dict[str, str] = {}
    firsts, seconds = ([_label(link[i], spellings, owner) for link in links] for i in (0, 1))
    areas, listed = (
        [x for x in dict.fromkeys(side) if x is not None] for side in (firsts, seconds)
    )
    places = KnownLabels(areas).match(listed, owner)
    strays = [label for label, place in zip(listed, places, strict=True) if place < 0]
    places[places < 0] = len(areas) + np.arange(len(strays))
    labels = [*areas, *strays]
    place_of: dict[Label | None, int] = dict(zip(listed, places.tolist(), strict=True))
    place_of |= {label: place for place, label in enumerate(areas)}
    pairs = np.array([[place_of.get(x, -1) for x in side] for side in (firsts, seconds)], int).T
    _refuse_joined(strays, areas, owner)
    _refuse_row_numbers(labels, len(areas), pairs, owner)
    for stray in reversed(range(len(areas), len(labels))):
        if _stands_for_none(labels[stray], stray, pairs, owner):
            pairs = np.where(pairs == stray, -1, pairs - (pairs > stray))
            del labels[stray]
    return tuple(labels), pairs


def _label(given: Any, spellings: dict[str, str], owner: str) -> Label | None:
    """Blank text is no label, and text that differs only in spaces is the one that came first."""
    if isinstance(given, str):
        return spellings.setdefault(key, str(given)) if (key := folded(given, np.inf)) else None
    if isinstance(given, Iterable) and not isinstance(given, tuple | bytes):
        raise ValueError(f"{owner} has {given!r:.60} where the label of one area must be.")
    return None if pd.isna(given) is True else as_label(given)


def _refuse_joined(strays: Sequence[Label], areas: Sequence[Label], owner: str) -> None:
    known = KnownLabels(areas)
    for text in (each for each in strays if isinstance(each, str)):
        for separator in _SEPARATORS:
            parts = [part.strip(_AROUND_A_LIST) for part in separator.split(text.strip())]
            if len(parts) > 1 and (known.match(parts, owner) >= 0).all():
                raise ValueError(
                    f"{owner} has several areas in one text, {text!r:.60}. Split it into a list, "
                    "as with .str.split(',')."
                )


def _refuse_row_numbers(labels: Sequence[Label], n_areas: int, pairs: Integers, owner: str) -> None:
    """Neighbours may be given by their row, counted from 0 or 1, where areas are given by label."""
    pairs = pairs[(pairs >= 0).all(axis=1)]
    numbers = [own.value if own.form == "number" else np.nan for own in map(meaning, labels)]
    rows = np.array(numbers, dtype=object)[pairs[:, 1]]
    if not len(pairs) or pd.isna(rows).any() or _is_mutual(pairs):
        return
    # As rows they would list each border from both sides, which a few may do by chance.
    by_row = [np.column_stack([pairs[:, 0], rows - first]) for first in (0, 1)]
    is_telling = len(np.unique(pairs, axis=0)) > max(n_areas, _MOST_BY_CHANCE)
    if pd.isna(numbers[:n_areas]).all() or (is_telling and any(map(_is_mutual, by_row))):
        area, other = (labels[i] for i in pairs[0])
        raise ValueError(
            f"{owner} gives {area!r} the neighbour {other!r}, which seems to be a row's number "
            "or the like. Give the neighbours by the same labels as the areas."
        )


def _stands_for_none(label: Label, place: int, pairs: Integers, owner: str) -> bool:
    """Whether a label that is only ever listed as a neighbour marks islands, as spdep's 0 does."""
    if meaning(label).value not in (0, -1) and str(label).strip().lower() not in NO_VALUE:
        return False
    is_marked = pairs[:, 1] == place
    others = pairs[~is_marked & (pairs >= 0).all(axis=1)]
    if not len(others) or np.isin(pairs[is_marked, 0], others).any():
        return False
    # In a map that lists each border from both sides, a true area would have had its own list.
    if not (is_sure := _is_mutual(others)):
        warn(
            f"{owner} has {label!r}, which is taken as an area. If it marks an island, write None."
        )
    return is_sure


def _is_mutual(pairs: Any) -> bool:
    """Whether there are borders, and each is listed from both sides."""
    listed = {(a, b) for a, b in pairs.tolist() if a != b}
    return bool(listed) and all((b, a) in listed for a, b in listed)
