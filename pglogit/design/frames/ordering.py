"""The order of an ordinal response's categories, which is never guessed from their text."""

from collections.abc import Mapping, Sequence, Set
from numbers import Real
from typing import Any

import pandas as pd

from pglogit.design.frames.labels import as_label
from pglogit.design.frames.matching import KnownLabels
from pglogit.design.frames.spellings import meaning
from pglogit.design.frames.table import Values, listed


def ordered_categories(
    found: Sequence[Any], values: Values, order: Any, name: str
) -> pd.Categorical:
    """An empty column with every category from low to high, whether or not it is among `found`."""
    if order is not None:
        categories = _in_given_order(found, order, name)
    elif isinstance(values, pd.Categorical) and values.ordered:
        categories = values.categories.tolist()
    else:
        is_declared = isinstance(values, pd.Categorical)
        categories = _in_own_order(values.categories.tolist() if is_declared else found, name)
    if len(categories) < 2:
        raise ValueError(
            f"{name!r} has only one class, {as_label(categories[0])!r}. List every category of "
            "the scale as order=[...], from low to high."
        )
    return pd.Categorical([], pd.Index(categories, object, tupleize_cols=False), ordered=True)


def _in_own_order(found: Sequence[Any], name: str) -> list[Any]:
    """Numbers, dates and intervals have one."""
    try:
        if not any(isinstance(each, str | bytes) for each in found):
            return sorted(found)
    except TypeError:
        pass
    raise ValueError(
        f"{name!r} has labels with no order: {listed(map(as_label, found))}. List them as "
        "order=[...], from low to high, or make the column an ordered categorical."
    )


def _in_given_order(found: Sequence[Any], order: Any, name: str) -> list[Any]:
    """The order's labels, spelt as the data spells those that occur, and the others alike."""
    if isinstance(order, Set | Mapping) or not pd.api.types.is_list_like(order):
        raise TypeError(f"order must be a list of labels, from low to high; got {order!r}")
    categories = list(order)
    labels = [as_label(each) for each in categories]
    if len(set(labels)) < max(len(labels), 2) or any(pd.isna(each) is True for each in categories):
        raise ValueError(f"order must list two or more labels, each once; got {listed(labels)}")
    places = KnownLabels(labels).match(map(as_label, found), name).tolist()
    if lacking := [as_label(each) for each, at in zip(found, places, strict=True) if at < 0]:
        raise ValueError(
            f"{name!r} holds {listed(lacking)}, which order= lacks. It lists {listed(labels)}."
        )
    categories = [_in_type_of(found, each) for each in categories]
    for each, place in zip(found, places, strict=True):
        categories[place] = each
    return categories


def _in_type_of(found: Sequence[Any], category: Any) -> Any:
    """As text, as a number or as a date, if that is what all the others are."""
    if all(isinstance(each, str) for each in found):
        return str(as_label(category))
    if not isinstance(category, str) or any(isinstance(each, str) for each in found):
        return category
    form, value = meaning(category)
    value = float(str(value)) if form == "rounded" else value
    if all(isinstance(as_label(each), bool) for each in found) and value in (0, 1):
        return bool(value)
    is_alike = (all(isinstance(x, kind) for x in (value, *found)) for kind in (Real, pd.Timestamp))
    return value if any(is_alike) else category
