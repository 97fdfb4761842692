"""Read a square matrix whose rows and columns have labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pglogit.design.frames.labels import Label, as_label
from pglogit.design.frames.matching import KnownLabels, require_distinct
from pglogit.design.frames.table import Frame, is_frame, listed


def with_labels(matrix: Any, labels: Any, owner: str) -> Any:
    """What was given, or ``(matrix, labels)`` if the labels came apart from it."""
    if labels is not None and not is_labelled_matrix((matrix, labels)):
        raise TypeError(
            f"{owner} takes labels= only beside an array or a sparse matrix, "
            f"not beside a {type(matrix).__name__}."
        )
    return matrix if labels is None else (matrix, labels)


def is_labelled_matrix(given: Any) -> bool:
    """Whether this is ``(matrix, labels)``, with a dense or a sparse array."""
    match given:
        case tuple([matrix, _]):
            return sparse.issparse(matrix) or (isinstance(matrix, np.ndarray) and matrix.ndim == 2)
    return False


def read_square(given: Any, owner: str) -> tuple[tuple[Label, ...], Any]:
    """The labels, and a copy of the finite entries in their order. A sparse matrix stays sparse."""
    if is_labelled_matrix(given):
        values, rows = given[0], tuple(map(as_label, given[1]))
        if values.shape != (len(rows),) * 2:
            raise ValueError(f"{owner} has the shape {values.shape}, but {len(rows):,} labels.")
        columns = rows
    else:
        values = _indexed_by_label(given, owner)
        rows, columns = (tuple(map(as_label, axis)) for axis in values.axes)
    require_distinct(rows, rows, f"{owner} has a label twice in its index")
    places = _places(rows, columns, owner)
    values = _numbers(values, owner)[:, places]
    if not np.isfinite(values.data if sparse.issparse(values) else values).all():
        entries = sparse.coo_array(values)
        first = np.argmin(np.isfinite(entries.data))
        cell = rows[entries.row[first]], rows[entries.col[first]]
        raise ValueError(f"{owner} must be finite, but is {entries.data[first]} at {cell}.")
    return rows, values


def _indexed_by_label(given: Any, owner: str) -> pd.DataFrame:
    if not is_frame(given):
        raise TypeError(
            f"{owner} must be a square pandas frame indexed by label, or an array or a sparse "
            f"matrix with labels=; got {type(given).__name__} without labels."
        )
    n_rows, n_columns = given.shape
    is_pandas = isinstance(given, pd.DataFrame)
    if n_rows and n_columns == n_rows + 1:  # a file's first column, or a library without an index
        if not is_pandas:
            frame = Frame(given)
            given = pd.DataFrame({name: frame[name] for name in frame.names})
        first, columns = given.iloc[:, 0], KnownLabels(map(as_label, given.columns[1:]))
        if (columns.match(map(as_label, first), owner) >= 0).mean() > 0.5:
            return given.iloc[:, 1:].set_axis(first)
    if n_rows != n_columns or not n_rows:
        raise ValueError(
            f"{owner} must be square, with the labels as its columns and as its index or first "
            f"column, but has {n_rows:,} rows and {n_columns:,} columns."
        )
    if not is_pandas:
        raise TypeError(
            f"{owner} is a {type(given).__module__.partition('.')[0]} frame, whose rows have no "
            "labels. Add them as its first column, or, if the rows are in the order of the "
            "columns, pass frame.to_numpy() with labels=frame.columns."
        )
    return given


def _places(rows: Sequence[Label], columns: Sequence[Label], owner: str) -> Any:
    places = KnownLabels(columns).match(rows, owner)
    if absent := [label for label, place in zip(rows, places, strict=True) if place < 0]:
        raise ValueError(
            f"{owner} must have the same labels as its index and as its columns, but has no "
            f"column for {listed(absent)}. Its columns are {listed(columns, 5)}."
        )
    require_distinct(rows, places.tolist(), f"{owner} has one column for several rows")
    return places


def _numbers(values: Any, owner: str) -> Any:
    is_sparse = isinstance(values, pd.DataFrame) and hasattr(values, "sparse")
    # pandas gives the zeros of a SciPy matrix of floats as NaN, and leaves either out again.
    if is_sparse and all(pd.isna(own.fill_value) or own.fill_value == 0 for own in values.dtypes):
        values = values.sparse.to_coo()
    try:
        if isinstance(values, pd.DataFrame):
            return values.to_numpy(float, na_value=np.nan)
        return (sparse.csr_array if sparse.issparse(values) else np.asarray)(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{owner} must hold numbers: {error}") from None
