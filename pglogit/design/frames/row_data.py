"""Gather the columns and arrays that a model reads, and keep the rows where all are present."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import column_or_1d

from pglogit.compiled.jit import Floats
from pglogit.design.frames.labels import require, require_numbers
from pglogit.design.frames.table import Frame, Table, Values, as_values, is_frame, missing_rows

# How an argument was given: a column's name, one number for all rows, or None for an array.
Source = str | float | None


@dataclass(frozen=True)
class RowData:
    """What is given for each row beside the predictors: a column name, an array or a number."""

    y: Any = None
    trials: Any = None
    offset: Any = None
    sample_weight: Any = None

    def given(self) -> dict[str, Any]:
        return {role: value for role, value in vars(self).items() if value is not None}

    def with_weights_as_trials(self) -> "RowData":
        """As a response of proportions takes them."""
        has_weights = self.trials is None and self.sample_weight is not None
        return replace(self, trials=self.sample_weight, sample_weight=None) if has_weights else self

    def sources(self) -> dict[str, Source]:
        return {role: _source(value) for role, value in self.given().items()}


@dataclass(frozen=True)
class Gathered:
    """The model's columns and the row data, on the same rows."""

    table: Table
    arguments: Mapping[str, Values]  # by role, on every input row
    labels: Mapping[str, str]  # by role: the column's name, or else the argument's
    missing: Mapping[str, int]  # the number of missing values, by column or argument
    n_missing: int

    def argument(self, role: str) -> Values:
        return Table(self.arguments, self.table.n_stored, self.table.kept).get(role)

    def numbers(self, role: str) -> Floats | None:
        """An argument as finite floats, if it was given."""
        if role not in self.arguments:
            return None
        return require_numbers(self.argument(role), self.labels[role], self.table)

    def weight(self) -> Floats | None:
        weight = self.numbers("sample_weight")
        if weight is not None:
            rule = f"The weight {self.labels['sample_weight']!r} must not be negative"
            require(weight >= 0, weight, rule, self.table)
        return weight


def gather(
    columns: Mapping[str, Values],
    given: RowData,
    frame: Frame | None,
    n_rows: int,
    needed: Mapping[str, Any] | None = None,
) -> Gathered:
    """Read the row data, and leave out each row that lacks any value.

    `needed` marks, for columns that some rows can do without, the rows that cannot.
    """
    arguments = {role: _read(role, value, frame, n_rows) for role, value in given.given().items()}
    labels = {role: name if isinstance(name, str) else role for role, name in given.given().items()}
    counts, incomplete = {}, None
    checked = [(name, values, (needed or {}).get(name, True)) for name, values in columns.items()]
    checked += [(labels[role], values, True) for role, values in arguments.items()]
    for name, values, is_needed in checked:
        if (missing := missing_rows(values)) is not None and (missing := missing & is_needed).any():
            counts[name] = int(missing.sum())
            incomplete = missing if incomplete is None else incomplete | missing
    kept = None if incomplete is None else np.flatnonzero(~incomplete)
    table = Table(columns, n_rows, kept, None if frame is None else frame.index)
    return Gathered(table, arguments, labels, counts, n_rows - len(table))


def refuse_missing(gathered: Gathered) -> None:
    """Raise an error for the first missing value, as scikit-learn's estimators do."""
    named = {gathered.labels[role]: values for role, values in gathered.arguments.items()}
    for name in gathered.missing:
        row = np.argmax(pd.isna({**gathered.table.columns, **named}[name]))
        raise ValueError(
            f"Input {name!r} contains NaN, first at row {row}. Drop or fill in missing values, "
            "or use a formula, which passes over their rows."
        )


def _source(value: Any) -> Source:
    if isinstance(value, numbers.Real):
        return float(value)
    return value if isinstance(value, str) else None


def _read(role: str, value: Any, frame: Frame | None, n_rows: int) -> Values:
    if isinstance(value, str):
        if frame is None:
            raise ValueError(f"{role}={value!r} names a column, but X is not a data frame.")
        return frame[value]
    if isinstance(value, numbers.Real) and role != "y":
        return np.full(n_rows, float(value))
    if not isinstance(value, pd.Series | pd.api.extensions.ExtensionArray):
        shape = value.shape if hasattr(value, "shape") else np.asarray(value, dtype=object).shape
        if role == "y" and shape[1:] == (1,):
            column_or_1d(np.zeros((1, 1)), warn=True)
            value = Frame(value)[Frame(value).names[0]] if is_frame(value) else np.ravel(value)
        elif len(shape) != 1:
            raise ValueError(f"{role} should be a 1d array, but its shape is {shape}.")
    if role == "y" and isinstance(value, np.ndarray) and value.dtype.kind == "S":
        value = value.astype(object)  # predictions must be bytes too
    values = as_values(value, role)
    if len(values) != n_rows:
        raise ValueError(
            f"Found inconsistent numbers of samples: {role} has {len(values):,} values, "
            f"and the data has {n_rows:,} rows."
        )
    return values
