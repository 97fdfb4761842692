"""Average slopes and contrasts on the response scale, by original variable.

Each is computed for every draw, so its interval is a posterior interval.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design import Rows, Variable, warn
from pglogit.results.effects.averages import Estimand, Summariser, as_frame, average_response
from pglogit.results.effects.slopes import Slope, find_slope
from pglogit.results.effects.strata import Strata
from pglogit.results.effects.variables import (
    find_variable,
    is_indicator,
    known_values,
    labels_of,
    telling_values,
    with_values,
)
from pglogit.results.posterior.summary import describe
from pglogit.results.predictions.predictor import Predictor

# Names, or a mapping from each name to the values to compare with the first of them.
Wanted = str | Sequence[str] | Mapping[str, Sequence[Any] | None] | None
Comparison = Literal["difference", "ratio"]
Effect = tuple[str, Estimand, Sequence[Rows]]  # its label, and the changed rows that it reads


def effects_table(
    predictor: Predictor,
    rows: Rows,
    strata: Strata,
    wanted: Wanted,
    comparison: Comparison,
    prob: float,
) -> pd.DataFrame:
    """One row for each stratum, each slope or contrast, and each category of the response."""
    if comparison not in get_args(Comparison):
        raise ValueError(f"comparison must be 'difference' or 'ratio'; got {comparison!r}")
    response, summarise = predictor.response, Summariser(predictor, rows, prob, strata)
    prefixes = [f"{each}: " for each in response.labels] if response.has_categories else [""]
    compare, tables = _Comparer(rows, strata, comparison == "ratio"), list[tuple[str, Any]]()
    for name, values in _requests(predictor, wanted).items():
        variable = find_variable(rows, name)
        try:
            effects = _effects(predictor, compare, variable, values)
            tables += [(label, summarise(effect, *read)) for label, effect, read in effects]
        except ValueError as error:
            if wanted is not None:
                raise
            warn(
                f"The effect of {name!r} is NaN. Give values that suit every row, as in "
                f"variables={{{name!r}: (low, high)}}. The cause: {error}"
            )
            shape = (2, len(strata), *[len(prefixes)] * response.has_categories)
            tables.append((name, describe(np.full(shape, np.nan), prob)))
    if not tables:
        raise ValueError(
            "The model has no variable to take an effect of, beyond offsets and groups"
        )
    labels = pd.Index([prefix + label for label, _ in tables for prefix in prefixes])
    return as_frame([table for _, table in tables], strata, labels)


@dataclass(frozen=True)
class _Comparer:
    """Makes the estimands. A ratio is one of averages, and not an average of ratios."""

    rows: Rows
    strata: Strata
    as_ratio: bool

    def contrasts(self, name: str, values: list[Any], along_series: bool) -> Iterator[Effect]:
        """Each value against the first."""
        changed = (with_values(self.rows, {name: value}, along_series) for value in values)
        base, (first, *labels) = next(changed), labels_of(values)
        at_base = cache(partial(average_response, rows=base, strata=self.strata))
        sign, operation = ("/", np.divide) if self.as_ratio else ("-", np.subtract)

        def contrast(rows: Rows, predictor: Predictor) -> Floats:
            return operation(average_response(predictor, rows, self.strata), at_base(predictor))

        for label, rows in zip(labels, changed, strict=True):
            yield f"{name}[{label} {sign} {first}]", partial(contrast, rows), [base, rows]

    def along(self, slope: Slope, predictor: Predictor) -> Floats:
        """The slope of the average or, as a ratio for one unit, exp of that of its logarithm."""
        change = slope(predictor, self.strata)
        if not self.as_ratio and predictor.family.is_bounded:
            return change
        level = self._level(predictor)  # which warns if a few draws decide it, and so its slope
        return np.exp(change / level) if self.as_ratio else change

    @cached_property
    def _level(self) -> Estimand:
        return cache(partial(average_response, rows=self.rows, strata=self.strata))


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
    predictor: Predictor, compare: _Comparer, variable: Variable, values: Sequence[Any] | None
) -> Iterable[Effect]:
    name, rows = variable.name, compare.rows
    if values is not None and (np.ndim(values) != 1 or len(values) < 2):
        raise ValueError(f"variables[{name!r}] must hold two or more values; got {values!r}")
    along_series = values is not None  # a default contrast of numbers is of their terms alone
    if values is None:
        values = variable.levels
    if values is None:
        known = known_values(predictor, rows, name)
        if is_indicator(variable, known):
            values = 0, 1
        elif (slope := find_slope(predictor, rows, name, known)) and not slope.cancels(predictor):
            return [(name, partial(compare.along, slope), [])]
        else:
            values = telling_values(predictor, rows, name)
    return compare.contrasts(name, list(values), along_series)
