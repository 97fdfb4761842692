"""Read a map, in the forms that spatial libraries and files give, as areas and their borders."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd
from scipy import sparse

from pglogit.compiled.jit import Floats, Integers
from pglogit.design.caller import warn
from pglogit.design.frames.labels import Label
from pglogit.design.frames.table import is_frame
from pglogit.design.structures.map_labels import number_areas
from pglogit.design.structures.squares import is_labelled_matrix, read_square

_FORMS = (
    "must be a two-column frame or a list of pairs of labels, a dict from each label to its "
    "neighbours, a graph of libpysal's or networkx's, a square frame indexed by label, or "
    "a matrix with labels="
)
_Link = tuple[Any, Any, Any]  # an area, a neighbour or None, and a weight or a dict with one


def read_map(given: Any, owner: str) -> tuple[tuple[Label, ...], Integers]:
    """The areas' labels, and each border once, as a pair of places among them."""
    if hasattr(given, "id_order") and not hasattr(given, "neighbors"):  # libpysal's WSP
        given = given.sparse, given.id_order or range(given.n)
    if is_square := _is_square(given):
        labels, values = read_square(given, owner)
        entries = sparse.coo_array(values)
        pairs, weights = np.column_stack([entries.row, entries.col]), entries.data
    else:
        links = list(_links(given, owner))
        weights = np.array([_weight(*link, owner) for link in links])
        labels, pairs = number_areas([link[:2] for link in links], owner)
    is_link = (weights != 0) & (pairs >= 0).all(axis=1)
    pairs, weights = pairs[is_link], weights[is_link]
    borders = each_once(pairs)
    if not borders.size:
        raise ValueError(f"{owner} has no two areas that are neighbours.")
    if (odd := _first_uneven(weights, pairs[:, 0])) is not None:
        found = f"holds {weights[odd]:g} at {tuple(labels[i] for i in pairs[odd])}"
        # Where only the weights tell which areas are near, there is no map without them.
        if is_square or 2 * len(borders) == len(labels) * (len(labels) - 1):
            raise ValueError(
                f"{owner} must hold 0 and 1, as it takes no weights or distances, but {found}."
            )
        warn(f"{owner} {found}, but takes no weights or distances: all borders count alike.")
    return labels, borders


def each_once(pairs: Integers) -> Integers:
    """The distinct pairs of two different places, in rising order."""
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0).astype(np.int64)


def _is_square(given: Any) -> bool:
    """Whether this is meant as a matrix. Two rows of two columns may also be two pairs."""
    if isinstance(given, pd.DataFrame) and given.shape == (2, 2):
        is_labelled = set(map(str, given.index)) == set(map(str, given.columns))
        return is_labelled and bool(given.isin([0, 1]).all(axis=None))
    if is_frame(given):
        return given.shape[1] != 2 and given.shape[1] - given.shape[0] in (0, 1)
    return is_labelled_matrix(given) or sparse.issparse(given)


def _links(given: Any, owner: str) -> Iterator[_Link]:
    if isinstance(given, Mapping | pd.Series):
        yield from _of_items(list(given.items()), owner)
    elif is_frame(given):
        if given.shape[1] != 2:
            raise ValueError(
                f"{owner} {_FORMS}; got {len(given):,} rows of {given.shape[1]} columns."
            )
        is_pandas = isinstance(given, pd.DataFrame)
        rows = given.itertuples(False, None) if is_pandas else nw.from_native(given).iter_rows()
        yield from _of_pairs(rows, owner)
    elif isinstance(getattr(given, "neighbors", None), Mapping):  # libpysal's W and Graph
        weights = getattr(given, "weights", {})
        for area, others in given.neighbors.items():
            own = weights.get(area, [1] * len(others))
            yield from _around(area, dict(zip(others, own, strict=True)))
    elif isinstance(getattr(given, "adj", None), Mapping):  # networkx's graphs
        for area, others in given.adj.items():
            yield from _around(area, others)
    elif _is_collection(given):
        yield from _of_pairs(given, owner)
    else:
        raise TypeError(f"{owner} {_FORMS}; got {type(given).__name__}.")


def _of_items(items: list[tuple[Any, Any]], owner: str) -> Iterator[_Link]:
    if all(_is_edge(*item) for item in items):
        yield from ((key[0], key[1], value) for key, value in items)
    elif _are_two_columns(items):
        yield from _of_pairs(zip(items[0][1], items[1][1], strict=True), owner)
    else:
        for area, others in items:
            if not _is_collection(others):
                raise TypeError(f"{owner} must give {area!r} a list of labels, not {others!r}.")
            yield from _around(area, others)


def _of_pairs(pairs: Iterable[Any], owner: str) -> Iterator[_Link]:
    for pair in pairs:
        if not _is_collection(pair) or isinstance(pair, Mapping) or len(ends := [*pair]) != 2:
            raise ValueError(f"{owner} {_FORMS}; {pair!r:.60} is not a pair.")
        area, other = ends
        # A cell of a grid may be labelled by a tuple, and then so is its neighbour.
        is_list = _is_collection(other) and not type(area) is type(other) is tuple
        yield from _around(area, other) if is_list else [(area, other, 1)]


def _around(area: Any, others: Iterable[Any]) -> Iterator[_Link]:
    yield area, None, 1
    weights = others if isinstance(others, Mapping) else None
    yield from ((area, other, 1 if weights is None else weights[other]) for other in others)


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _is_edge(key: Any, value: Any) -> bool:
    """Whether an item is a pair with its weight or attributes, as in networkx's ``G.edges``."""
    is_attributes = isinstance(value, Mapping) and all(isinstance(name, str) for name in value)
    is_pair = isinstance(key, tuple) and len(key) in (2, 3)  # a multigraph numbers its edges
    return is_pair and (is_attributes or not _is_collection(value))


def _are_two_columns(items: list[tuple[Any, Any]]) -> bool:
    """Whether a dict is a frame of pairs, and not two areas with their neighbours."""
    columns = [
        list(v) for _, v in items[:3] if isinstance(v, list | tuple | np.ndarray | pd.Series)
    ]
    if not (len(items) == len(columns) == 2 and len(columns[0]) == len(columns[1]) > 2):
        return False
    return {str(key) for key, _ in items}.isdisjoint(map(str, columns[0] + columns[1]))


def _weight(area: Any, other: Any, given: Any, owner: str) -> float:
    weight = given.get("weight", 1) if isinstance(given, Mapping) else given
    if not (isinstance(weight, Real | np.bool_) and np.isfinite(float(weight))):
        raise ValueError(
            f"{owner} must say by 0 or 1 whether {area!r} and {other!r} are neighbours, "
            f"but has {weight!r:.60}."
        )
    return float(weight)


def _first_uneven(weights: Floats, areas: Integers) -> int | None:
    """Weights say no more than 1 would if they are equal, or each area's are its equal shares."""
    is_even = (weights == 1) | np.isclose(weights * np.bincount(areas)[areas], 1, atol=1e-3)
    return None if is_even.all() or 0 < weights.min() == weights.max() else int(is_even.argmin())
