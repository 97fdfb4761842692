"""Average slopes and contrasts on the response scale, by original variable.

Each is computed for every draw, so its interval is a posterior interval.
"""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design import Rows, Variable, warn
from pglogit.results.averages import Estimand, Summariser, average_response
from pglogit.results.predictor import Predictor
from pglogit.results.slopes import find_slope
from pglogit.results.summary import tail_probabilities
from pglogit.results.variables import (
    find_variable,
    is_indicator,
    known_values,
    labels_of,
    telling_values,
    with_values,
)

# Names, or a mapping from each name to the values to compare with the first of them.
Wanted = str | Sequence[str] | Mapping[str, Sequence[Any] | None] | None


def effects_table(predictor: Predictor, rows: Rows, wanted: Wanted, prob: float) -> pd.DataFrame:
    """One row for each slope or contrast, and for each category of a response that has them."""
    tail_probabilities(prob)
    response, summarise = rows.design.response, Summariser(predictor, rows, prob)
    prefixes = [f"{each}: " for each in response.labels] if response.has_categories else [""]
    parts = []
    for name, values in _requests(predictor, wanted).items():
        variable = find_variable(rows.design, name)
        try:
            effects = _effects(predictor, rows, variable, values)
            tables = {label: summarise(effect) for label, effect in effects.items()}
        except ValueError as error:
            if wanted is not None:
                raise
            warn(
                f"The effect of {name!r} is NaN. Give values that suit every row, as in "
                f"variables={{{name!r}: (low, high)}}. The cause: {error}"
            )
            tables = {name: summarise(lambda _: np.full(2, np.nan))}
        parts += [pd.DataFrame(table, [p + at for p in prefixes]) for at, table in tables.items()]
    if not parts:
        raise ValueError(
            "The model has no variable to take an effect of, beyond offsets and groups"
        )
    return pd.concat(parts)


def _requests(predictor: Predictor, wanted: Wanted) -> Mapping[str, Sequence[Any] | None]:
    if wanted is None:
        design = predictor.fit.design
        in_use = (each.design.expressions(True, predictor.has_groups) for each in predictor.linears)
        read = {name for own in in_use for expression in own for name in expression.columns}
        wanted = [
            name
            for name, variable in design.variables.items()
            if variable.in_terms and (design.from_array or name in read)
        ]
    if isinstance(wanted, Mapping):
        return wanted
    return dict.fromkeys([wanted] if isinstance(wanted, str) else wanted)


def _effects(
    predictor: Predictor, rows: Rows, variable: Variable, values: Sequence[Any] | None
) -> dict[str, Estimand]:
    name = variable.name
    if values is not None and (np.ndim(values) != 1 or len(values) < 2):
        raise ValueError(f"variables[{name!r}] must hold two or more values; got {values!r}")
    if values is None:
        values = variable.levels
    if values is None:
        known = known_values(predictor, rows, name)
        if is_indicator(known):
            values = 0, 1
        elif (slope := find_slope(predictor, rows, name, known)) and not slope.cancels(predictor):
            return {name: slope}
        else:
            values = telling_values(predictor, rows, name)
    return _contrasts(rows, name, list(values))


def _contrasts(rows: Rows, name: str, values: list[Any]) -> dict[str, Estimand]:
    """Each value against the first."""

    @cache
    def base(predictor: Predictor) -> Floats:
        return average_response(predictor, with_values(rows, {name: values[0]}))

    def contrast(value: Any, predictor: Predictor) -> Floats:
        return average_response(predictor, with_values(rows, {name: value})) - base(predictor)

    first, *labels = labels_of(values)
    return {
        f"{name}[{label} - {first}]": partial(contrast, value)
        for label, value in zip(labels, values[1:], strict=True)
    }
