"""A factor: the value of one expression, as numbers or as codes of levels."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers.types import FactorValues
from numpy.typing import NDArray

from pglogit.compiled.jit import Floats
from pglogit.design.caller import warn
from pglogit.design.formulas.categories import Categories, RFactor
from pglogit.design.formulas.expression import Expression
from pglogit.design.frames.labels import (
    Label,
    as_label,
    check_text_levels,
    factorise,
    recode,
    require_numbers,
)
from pglogit.design.frames.table import Table, Values, as_values, is_numeric, listed

# Beyond this many rows, derived columns are computed anew for each chunk and not held.
_MOST_ROWS_HELD = 2**14
_PROBE_ROWS = 1024


@dataclass(frozen=True)
class Factor:
    """An expression, with its levels if it is categorical."""

    expression: Expression
    levels: tuple[Label, ...] | None = None
    fields: tuple[str, ...] | None = None  # the names of its columns, if it is a matrix
    spans_intercept: bool = False
    is_rowwise: bool = True  # a row's value does not depend on which other rows there are

    def check(self, table: Table) -> NDArray[Any] | None:
        """Check the value on new rows. Return it if it is to be held, and None if not."""
        value = self.expression.evaluate(table)
        if self.levels is None:
            return self._held(checked_numbers(value, self.expression.name, table))
        labels = vector(value, self.expression.name, table)
        return _compact(recode(labels, self.levels, self.expression.name, table), self.levels)

    def compute(self, table: Table, span: slice) -> Floats:
        """The numbers that `check` did not hold, on a span of rows."""
        return np.asarray(unwrapped(self.expression.evaluate(table, span))[0], dtype=float)

    def _held(self, numbers: Floats) -> Floats | None:
        return numbers if len(numbers) <= _MOST_ROWS_HELD or not self.is_rowwise else None


def learn_factor(expression: Expression, table: Table) -> tuple[Factor, NDArray[Any] | None, Any]:
    """The factor, its value as `Factor.check` gives it, and the contrasts that C() asked for."""
    name = expression.name
    value = expression.evaluate(table)
    data, fields = unwrapped(value)
    is_rowwise = check_rowwise(expression, data, table)
    marked = value if isinstance(value, Categories) else None
    labels = None if fields is not None else vector(data, name, table)
    if labels is None or (is_numeric(labels) and not marked):
        spans = isinstance(value, FactorValues) and value.__formulaic_metadata__.spans_intercept
        factor = Factor(expression, None, fields, spans, is_rowwise)
        numbers = checked_numbers(value if labels is None else labels, name, table)
        return factor, factor._held(numbers), None
    if marked and marked.levels is not None:
        levels = [as_label(level) for level in marked.levels]
        codes = recode(labels, levels, name, table)
    else:
        codes, levels = present_levels(labels, name, table)
    if isinstance(marked, RFactor):
        first = marked.baseline(levels, name)
        in_use = sorted(np.unique(codes).tolist(), key=lambda code: code != first)
        codes, levels = pd.Index(in_use).get_indexer(codes), [levels[code] for code in in_use]
    if not marked:
        _check_is_categorical(labels, levels, name)
    if len(levels) == 1:
        warn(f"{name!r} is constant, at {levels[0]!r}, so the data say nothing of its effect.")
    spans = marked.spans_intercept if marked else True
    factor = Factor(expression, tuple(levels), None, spans, is_rowwise)
    return factor, _compact(codes, levels), marked.contrasts if marked else None


def vector(value: Any, name: str, table: Table) -> Values:
    """The value of an expression that must give one entry for each row."""
    data, fields = unwrapped(value)
    if fields is not None or np.shape(data) != (len(table),):
        raise ValueError(
            f"{name!r} must give one value for each of the {len(table):,} rows, "
            f"but its shape is {np.shape(data)}."
        )
    return as_values(data, name)


def present_levels(labels: Values, name: str, table: Table) -> tuple[Any, list[Label]]:
    """The codes and levels of an expression's labels, none of which may be missing."""
    codes, levels = factorise(labels)
    if (codes < 0).any():
        raise ValueError(f"{name!r} gives no value at {table.where(int(np.argmin(codes)))}.")
    if len(set(map(type, levels))) > 1:
        texts = Counter(str(level).removesuffix(".0") for level in levels)
        if twice := [level for level in levels if texts[str(level).removesuffix(".0")] > 1]:
            raise ValueError(
                f"{name!r} holds the same label as a number and as text: {listed(twice)}. "
                "Give the column one type, for instance with .astype(str)."
            )
    return codes, levels


def checked_numbers(value: Any, name: str, table: Table) -> Floats:
    """The value of an expression as a finite vector or matrix."""
    data, fields = unwrapped(value)
    is_matrix = fields is not None and len(data) == len(table)
    return require_numbers(data if is_matrix else vector(data, name, table), name, table)


def check_rowwise(expression: Expression, value: Any, table: Table) -> bool:
    """`probe_rowwise`, with a warning if it fails."""
    if probe_rowwise(expression, value, table):
        return True
    warn(
        f"The value of {expression.name!r} in a row depends on the other rows, so new rows will "
        "not get the values that they would have had in the fit. Use scale(), center() and the "
        "like, or compute the column beforehand."
    )
    return False


def probe_rowwise(expression: Expression, value: Any, table: Table) -> bool:
    """Whether an expression gives some rows alone the values that it gave them among all."""
    if expression.is_column or len(table) < 2:
        return True
    whole = np.asarray(unwrapped(value)[0])
    if whole.shape[:1] != (len(table),):  # which is an error of its own
        return True
    if _parts_agree(expression, whole, table):
        return True
    # What was taken for a statistic may be rows in another shape, as np.diff(x) is.
    statistics = expression.statistics
    expression.statistics = {key: v for key, v in statistics.items() if pd.api.types.is_scalar(v)}
    return len(expression.statistics) < len(statistics) and _parts_agree(expression, whole, table)


def _parts_agree(expression: Expression, whole: NDArray[Any], table: Table) -> bool:
    middle, last = len(table) // 2, len(table) - 1
    alone = {0, last}
    if is_numeric(whole) and whole.ndim == 1:  # a rare value is the likeliest to need other rows
        alone |= {int(whole.argmin()), int(whole.argmax())}
    for span in (slice(middle, middle + _PROBE_ROWS), *(slice(i, i + 1) for i in alone)):
        try:
            part = np.asarray(unwrapped(expression.evaluate(table, span))[0])
        except ValueError:
            return False
        if not _agree(part, whole[span], whole[:_PROBE_ROWS]):
            return False
    return True


def _agree(part: NDArray[Any], expected: NDArray[Any], typical: NDArray[Any]) -> bool:
    if part.shape != expected.shape:
        return False
    if not (is_numeric(part) and is_numeric(expected)):
        return list(map(str, part.flat)) == list(map(str, expected.flat))
    is_narrow = expected.dtype in (np.float16, np.float32)
    error = 16 * float(np.finfo(expected.dtype).eps) if is_narrow else 1e-9
    size = np.abs(np.nan_to_num(typical.astype(float), posinf=0, neginf=0)).mean()
    return np.allclose(part, expected, rtol=error, atol=error * size, equal_nan=True)


def unwrapped(value: Any) -> tuple[Any, tuple[str, ...] | None]:
    """A vector and None, or a matrix and the names of its columns."""
    names = None
    if isinstance(value, Categories):
        value = value.data
    if isinstance(value, FactorValues):
        names, value = value.__formulaic_metadata__.column_names, value.__wrapped__
    if isinstance(value, Mapping | pd.DataFrame):
        return np.column_stack([value[key] for key in value]), tuple(map(str, value))
    if getattr(value, "ndim", 1) == 2:
        return np.asarray(value), tuple(map(str, names or range(value.shape[1])))
    return value, None


def _check_is_categorical(labels: Values, levels: list[Label], name: str) -> None:
    if isinstance(labels, pd.Categorical):
        return
    if labels.dtype.kind in "mM" or pd.api.types.infer_dtype(labels[:1]) in ("date", "datetime"):
        raise ValueError(
            f"{name!r} holds dates or times, such as {levels[0]!r}. Turn them into numbers, "
            "or into categories with C(...)."
        )
    check_text_levels(levels, name)


def _compact(codes: NDArray[Any], levels: Any) -> NDArray[Any]:
    return codes.astype(np.min_scalar_type(len(levels)))
