"""Effects of the areas on a map."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Integers
from pglogit.design.frames.labels import Label, as_label
from pglogit.design.frames.matching import KnownLabels
from pglogit.design.frames.table import Frame, is_frame
from pglogit.design.structures.structure import GroupStructure, finite_entries, square_frame
from pglogit.priors.structures.areas import Areas

_OWNER = "BYM2's neighbours"
_FORMS = (
    f"{_OWNER} must be a two-column frame or a list of pairs of labels, a dict from each label to "
    "its neighbours, or a square frame indexed by label"
)
_Graph = tuple[tuple[Label, ...], Integers]  # labels, and pairs of places among them


class BYM2(GroupStructure):
    """Areas whose effects are part independent, and part like their neighbours'.

    An effect is sd·(√(1 - ρ)·v + √ρ·φ), where v is standard normal and φ is an intrinsic
    autoregression, scaled to a typical variance of 1 in each connected part of the map. ρ, the
    spatial share of the variance, is ``rho_<factor>``, and Beta(½, ½) beforehand. Areas without
    data get effects too.

    Parameters
    ----------
    neighbours : DataFrame, list or dict
        A two-column frame or a list of pairs of labels, each listed once or twice; a dict from a
        label to its neighbours; or a square frame of 0 and 1 indexed by label. An island has no
        neighbours in the dict or square frame, and among pairs is paired with itself or with None.
    """

    _STORED = "labels", "pairs"
    _HOW_TO_ADD = "List an island as its own neighbour, or in a dict with no neighbours."

    def __init__(self, neighbours: Any) -> None:
        self._labels, pairs = _graph(neighbours)
        self._pairs = _each_once(pairs)
        if not self._pairs.size:
            raise ValueError(f"{_OWNER} has no two areas that are neighbours.")

    def __repr__(self) -> str:
        return f"BYM2(<{len(self._labels):,} areas, {len(self._pairs):,} pairs>)"

    def _level_structure(self, levels: Sequence[Label], factor: str) -> Areas:
        codes = np.argsort(self._places(levels, factor))
        return Areas(len(levels), _each_once(codes[self._pairs]))

    def _check_stored(self) -> None:
        pairs = self._pairs
        is_sound = pairs.dtype.kind == "i" and pairs.shape[1:] == (2,) and pairs.size
        if not (is_sound and 0 <= pairs.min() <= pairs.max() < len(self._labels)):
            raise ValueError(f"{_OWNER} are not pairs of its areas")


def _each_once(pairs: Integers) -> Integers:
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0).astype(np.int64)


def _graph(given: Any) -> _Graph:
    if isinstance(given, pd.DataFrame) and _is_square(given):
        return _of_square(given)
    if is_frame(given):
        frame = Frame(given)
        if len(frame.names) != 2:
            raise ValueError(f"{_FORMS}; got {frame.n_rows:,} rows of {len(frame.names)} columns.")
        return _of_pairs(*(frame[name] for name in frame.names))
    if isinstance(given, Mapping | pd.Series):
        for label, others in given.items():
            if not _is_collection(others):
                raise TypeError(f"{_OWNER} must give {label!r} a list of labels, not {others!r}.")
        pairs = [(label, other) for label, others in given.items() for other in (None, *others)]
    elif _is_collection(given):
        pairs = list(given)
        for pair in pairs:
            if not (_is_collection(pair) and np.size(np.array([*pair], object)) == 2):
                raise ValueError(f"{_FORMS}; {pair!r:.60} is not a pair.")
    else:
        raise TypeError(f"{_FORMS}; got {type(given).__name__}.")
    return _of_pairs([first for first, _ in pairs], [second for _, second in pairs])


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _is_square(frame: pd.DataFrame) -> bool:
    """Two rows of two columns may also be two pairs."""
    if frame.shape == (2, 2):
        is_labelled = set(map(str, frame.index)) == set(map(str, frame.columns))
        return is_labelled and bool(frame.isin([0, 1]).all(axis=None))
    return frame.shape[0] == frame.shape[1]


def _of_square(frame: pd.DataFrame) -> _Graph:
    """Rows may be divided by their sums, but other weights would be lost."""
    labels, frame = square_frame(frame, _OWNER)
    values = finite_entries(frame, _OWNER)
    i, j = np.nonzero(values)
    is_even = (values[i, j] == 1) | np.isclose(values[i, j] * np.bincount(i)[i], 1, atol=1e-3)
    if not is_even.all():
        i, j = i[~is_even][0], j[~is_even][0]
        raise ValueError(
            f"{_OWNER} must hold 0 and 1, as it takes no weights or distances, but holds "
            f"{values[i, j]:g} at ({labels[i]!r}, {labels[j]!r})."
        )
    return labels, np.column_stack([i, j])


def _of_pairs(firsts: Iterable[Any], seconds: Iterable[Any]) -> _Graph:
    """The two sides may spell a label differently, as the keys and values of JSON do."""
    labels: list[Label] = []
    places = []
    for side in (firsts, seconds):
        own = [None if pd.isna(each) is True else as_label(each) for each in side]
        found = [label for label in dict.fromkeys(own) if label is not None]
        known = KnownLabels(labels).match(found, _OWNER)
        new = np.flatnonzero(known < 0)
        known[new] = len(labels) + np.arange(new.size)
        labels += [found[i] for i in new]
        place_of: dict[Label | None, int] = dict(zip(found, known.tolist(), strict=True))
        places.append([place_of.get(label, -1) for label in own])
    pairs = np.array(places, np.int64).T
    return tuple(labels), pairs[(pairs >= 0).all(axis=1)]
