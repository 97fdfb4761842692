"""Split rows by the values of some columns, and say how much each row counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats, Integers
from pglogit.design import Rows, warn
from pglogit.design.frames.labels import require, require_numbers
from pglogit.design.frames.table import Frame, Table, Values, as_values, is_frame, missing_rows

NO_STRATUM = -1


@dataclass(frozen=True)
class Strata:
    """Both vectors run over the used rows."""

    codes: Integers  # places among the labels, or NO_STRATUM
    labels: pd.Index | None  # None where the rows are not split
    sizes: Floats  # 0 for a row in no stratum

    @classmethod
    def whole(cls, rows: Rows) -> "Strata":
        """One stratum, in which a row counts as often as its weight and its trials say."""
        return cls(np.zeros(rows.n_used, np.int64), None, row_sizes(rows))

    def __len__(self) -> int:
        return 1 if self.labels is None else len(self.labels)

    def totals(self, values: Any = 1.0) -> Floats:
        """The sum of each stratum's sizes, times a value for each row."""
        return np.bincount(np.maximum(self.codes, 0), self.sizes * values, len(self)).astype(float)

    def index(self, inner: pd.Index | None) -> pd.Index:
        """The index of a table that has the rows `inner` for each stratum in turn."""
        if self.labels is None:
            return pd.Index(["all"]) if inner is None else inner
        if inner is None:
            return self.labels
        outer = self.labels.repeat(len(inner))
        levels = [outer.get_level_values(i) for i in range(outer.nlevels)]
        return pd.MultiIndex.from_arrays([*levels, inner[np.tile(range(len(inner)), len(self))]])


def row_sizes(rows: Rows) -> Floats:
    """How often each row counts."""
    sizes = np.ones(rows.n_used) if rows.weight is None else rows.weight
    return sizes if rows.trials is None else sizes * rows.trials


def stratify(rows: Rows, data: Any, by: Any, weights: Any = None) -> Strata:
    """`data` is what the rows were read from, or None for the training rows."""
    whole, frame = Strata.whole(rows), _frame_of(data)
    codes, labels = (whole.codes, None) if by is None else split(rows, frame, by)
    sizes = whole.sizes if weights is None else _weights(rows, frame, weights)
    is_missing = (codes == NO_STRATUM) | np.isnan(sizes)
    if is_missing.any():
        lacking = {"by": (codes == NO_STRATUM).any(), "weights": np.isnan(sizes).any()}
        where = " or ".join(name for name, is_lacking in lacking.items() if is_lacking)
        warn(
            f"Left out {is_missing.sum():,} of {rows.n_input:,} rows that lack a value of {where}."
        )
    return Strata(codes, labels, np.where(is_missing, 0.0, sizes))


def split(rows: Rows, frame: Frame | None, by: Any) -> tuple[Integers, pd.Index]:
    """A code for each used row, and the sorted labels. `by` is a name, labels, or a list."""
    keys = [by]
    if isinstance(by, list | tuple) and any(map(np.ndim, by)):
        keys = list(by)
    elif isinstance(by, list | tuple) and all(isinstance(each, str) for each in by):
        are_known = all(each in (frame or ()) or each in rows.design.variables for each in by)
        keys = list(dict.fromkeys(by)) if are_known or len(by) != rows.n_input else keys
    if not keys:
        raise ValueError("by is empty; give a column's name, or leave it out")
    columns = pd.DataFrame({i: _values(rows, frame, key, "by") for i, key in enumerate(keys)})
    groups = columns.groupby(list(columns), observed=True)
    names = [key if isinstance(key, str) else getattr(key, "name", None) for key in keys]
    codes = groups.ngroup().fillna(NO_STRATUM).to_numpy(np.int64)
    return codes, groups.size().index.set_names(names)


def _frame_of(data: Any) -> Frame | None:
    return Frame(data) if is_frame(data) or isinstance(data, dict | pd.Series) else None


def _weights(rows: Rows, frame: Frame | None, weights: Any) -> Floats:
    """NaN where a weight is missing."""
    values, name = _values(rows, frame, weights, "weights"), "weights"
    name = weights if isinstance(weights, str) else name
    missing = missing_rows(values)
    present = np.arange(rows.n_used) if missing is None else np.flatnonzero(~missing)
    table = Table({}, rows.n_input, rows.kept, rows.index).take(present)
    numbers = require_numbers(Table({name: values}, rows.n_used, present).get(name), name, table)
    require(numbers >= 0, numbers, f"The weight {name!r} must not be negative", table)
    sizes = np.full(rows.n_used, np.nan)
    sizes[present] = numbers
    return sizes


def _values(rows: Rows, frame: Frame | None, given: Any, argument: str) -> Values:
    """A column, or an array that runs over the input, on the used rows."""
    if not isinstance(given, str):
        if np.shape(given) != (rows.n_input,):
            raise ValueError(
                f"{argument} must be a column's name, or have one value for each of the "
                f"{rows.n_input:,} rows; its shape is {np.shape(given)}"
            )
        values = as_values(given, argument)
    elif frame is not None and (frame.is_named or given in frame):
        values = frame[given]
    else:
        return _held_column(rows, given, argument)
    return values if rows.kept is None else values[rows.kept]


def _held_column(rows: Rows, name: str, argument: str) -> Values:
    if name in rows.design.variables:
        return rows.column(name)
    for own in rows.predictors.designs:
        for group, codes in zip(own.design.groups, own.evaluate().codes, strict=False):
            if group.name == name:  # such as "school:class"
                return as_values(pd.Index(group.labels)[codes], name)
    for role, values in (("sample_weight", rows.weight), ("trials", rows.trials)):
        if rows.design.sources.get(role) == name and values is not None:
            return values
    raise ValueError(
        f"{argument}={name!r} is no variable of the model, and a fit keeps no other columns. "
        f"Pass the values themselves, as in {argument}=data[{name!r}]."
    )
