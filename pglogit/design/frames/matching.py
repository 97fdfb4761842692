"""Find labels among known ones, in whichever spelling they come."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from pglogit.design.frames.libraries import FIRST_INEXACT
from pglogit.design.frames.spellings import Meaning, decoded, meaning, rounded
from pglogit.design.frames.table import Positions, listed

_NUMERIC = ("number", "rounded")
_INVISIBLE = re.compile(r"[\0\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_LARGEST_FLOAT = int(np.finfo(float).max)


class KnownLabels:
    """Labels, as `as_label` gives them, among which others are to be found."""

    def __init__(self, labels: Iterable[Any]) -> None:
        self.labels = tuple(labels)
        self._places = {label: place for place, label in enumerate(self.labels)}

    def match(self, labels: Iterable[Any], name: str) -> Positions:
        """The place of each label among the known, or -1. One that fits several is an error.

        7, 7.0 and "007" are one label, as are a date and its text, or bytes and their text. But
        "1.1" and "1.10" are two: where both are text, nothing shows that a file changed either.
        """
        return np.array([self._place(label, name) for label in labels], dtype=np.int32)

    def twin(self, label: Any) -> str:
        """Which known label a reader would take this one for, in words, or nothing."""
        near = self._by_looks.get(looks(label))
        return f"{label!r} looks like {self.labels[near[0]]!r}" if near else ""

    def doubt(self, label: Any) -> str:
        """Why a label that did not match may be a known one all the same, or nothing."""
        if twin := self.twin(label):
            return twin
        form = _form(meaning(label))
        if form == "text":  # a name such as "new" is the usual way to ask for an unseen level
            has_letters = re.search(r"[^\W\d]", label)
            if not re.search(r"\d", label) or (has_letters and "number" in self._forms):
                return ""
        is_code = form == "number" and isinstance(label, str)
        if form in self._forms or (is_code and "text" in self._forms):
            return ""
        return f"{label!r} is not of the same kind as {self.labels[0]!r}"

    def _place(self, label: Any, name: str) -> int:
        place = self._places.get(label, -1)
        is_long_float = isinstance(label, float) and abs(label) >= FIRST_INEXACT
        if place >= 0 and (not is_long_float or isinstance(self.labels[place], float)):
            return place
        places = [i for i in self._candidates(label) if _may_be_respelt(label, self.labels[i])]
        if len(places) > 1:
            raise ValueError(
                f"{name!r} has the label {label!r}, which could be any of "
                f"{listed(self.labels[i] for i in places)}. Read the column as text, or as the "
                "type that it had."
            )
        return places[0] if places else -1

    def _candidates(self, label: Any) -> list[int]:
        own = meaning(label)
        places = self._by_meaning.get(own, [])
        if own.form == "rounded":
            return places + self._by_rounding.get(own, [])
        return places or self._by_meaning.get(_rounding(own), [])

    @cached_property
    def _by_meaning(self) -> dict[Hashable, list[int]]:
        return places_by(meaning, self.labels)

    @cached_property
    def _by_rounding(self) -> dict[Hashable, list[int]]:
        return places_by(lambda label: _rounding(meaning(label)), self.labels)

    @cached_property
    def _by_looks(self) -> dict[Hashable, list[int]]:
        return places_by(looks, self.labels)

    @cached_property
    def _forms(self) -> set[str]:
        return {_form(meaning(label)) for label in self.labels}


def folded(text: str, shortest_caseless: float = 0) -> str:
    """Text without what the eye passes over: spaces, Unicode form and case."""
    text = " ".join(unicodedata.normalize("NFKC", _INVISIBLE.sub("", text)).split())
    return text.casefold() if len(text) >= shortest_caseless else text


def looks(label: Any) -> Meaning:
    """Equal for labels that a reader would take for one. Genotypes such as Aa and aa differ."""
    own = meaning(label)
    if own.form != "text":
        return own
    text = str(own.value)
    if not text.isascii():
        for code_page in ("cp1252", "latin-1"):  # in which UTF-8 is often read by mistake
            with suppress(UnicodeError):
                text = text.encode(code_page).decode()
    return Meaning("text", folded(text, 3))


def places_by(key: Callable[[Any], Hashable], labels: Sequence[Any]) -> dict[Hashable, list[int]]:
    """The places of the labels that share each key."""
    places = defaultdict(list)
    for place, label in enumerate(labels):
        places[key(label)].append(place)
    return dict(places)


def require_distinct(labels: Sequence[Any], keys: Iterable[Any], complaint: str) -> None:
    """Refuse labels that share their key."""
    for same in places_by(lambda key: key, list(keys)).values():
        if len(same) > 1:
            raise ValueError(f"{complaint}: {listed(labels[i] for i in same)}.")


def _rounding(own: Meaning) -> Meaning | None:
    """What a long integer becomes in a column of floats."""
    if isinstance(own.value, int) and FIRST_INEXACT <= abs(own.value) <= _LARGEST_FLOAT:
        return rounded(float(own.value))
    return None


def _form(own: Meaning) -> str:
    return "number" if own.form in _NUMERIC else own.form


def _may_be_respelt(label: Any, known: Any) -> bool:
    if isinstance(label, str) and isinstance(known, str):
        return meaning(label).form not in _NUMERIC or decoded(label) == decoded(known)
    return True
