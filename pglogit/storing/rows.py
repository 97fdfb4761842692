"""A fit's rows as plain arrays, for a saved file."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from pglogit.design.frames.labels import Label, factorise
from pglogit.design.frames.table import Table, Values, as_values, is_numeric
from pglogit.design.terms.design import Design
from pglogit.design.terms.matrices import ArrayPredictors, FramePredictors
from pglogit.design.terms.model_rows import VECTORS, Rows
from pglogit.storing.checking import check_type, require

_CSR_PARTS = ("data", "indices", "indptr")
_TIME = re.compile(r"(?!.*dateutil)(date|time|duration|period)[\w\[\], =+\-/:]*")


def rows_to_arrays(rows: Rows, encode: bool = True) -> dict[str, Any]:
    """Numbers as they are and, if `encode`, other columns as codes. The index is left out."""
    arrays: dict[str, Any] = {"counts": np.array([rows.n_input, rows.n_missing]), **rows.vectors()}
    arrays |= {} if rows.kept is None else {"kept": rows.kept}
    predictors = rows.predictors
    if isinstance(predictors, ArrayPredictors):
        x = predictors.values if predictors.kept is None else predictors.values[predictors.kept]
        if sparse.issparse(x):
            return arrays | {f"x_{part}": getattr(x, part) for part in _CSR_PARTS}
        return arrays | {"x": x}
    described = []
    for j, name in enumerate(predictors.table.columns):
        values = predictors.table.get(name)
        is_coded = encode and not is_numeric(values)
        arrays[f"column_{j}"], levels = factorise(values) if is_coded else (values, None)
        described.append({"name": name, "levels": levels, "type": _type(values)})
    return arrays | {"columns": np.array([json.dumps(described)], dtype=object)}


def rows_from_arrays(design: Design, arrays: Mapping[str, Any]) -> Rows:
    """Restore what `rows_to_arrays` gave, with its types and sizes checked."""
    n_rows, kept = len(arrays["response"]), arrays.get("kept")
    vectors: dict[str, Any] = {name: arrays.get(name) for name in VECTORS}
    for name, values in vectors.items():
        require(values is None or _is_vector(values, "f", n_rows), f"the values of {name!r}")
    require(_is_vector(arrays["counts"], "iu", 2), "the counts of rows")
    n_input, n_missing = map(int, arrays["counts"])
    require(0 <= n_missing <= n_input - n_rows, "the counts of rows")
    if kept is not None:
        is_within = _is_vector(kept, "iu", n_rows) and ((kept >= 0) & (kept < n_input)).all()
        require(is_within, "the positions of the rows")
    _check_values(design, n_rows, **vectors)
    read = _array_predictors if design.from_array else _frame_predictors
    predictors = read(design, arrays, n_rows)
    return Rows(predictors, **vectors, n_input=n_input, n_missing=n_missing, kept=kept)


def _check_values(design: Design, n_rows: int, **vectors: Any) -> None:
    """A refit hands these to the sampler, which takes them as checked."""
    for name, values in vectors.items():
        if values is not None:
            is_sized = name in ("trials", "weight")
            is_within = values > 0 if is_sized else (values >= 0) | (name == "offset_argument")
            require((np.isfinite(values) & is_within).all(), f"the values of {name!r}")
    response, trials = vectors["response"], vectors["trials"]
    require(n_rows and (trials is not None) == design.response.has_trials, "the rows")
    if trials is not None:
        require((response <= trials).all(), "the trials")
    elif n_labels := len(design.response.labels):
        require(np.isin(response, range(n_labels)).all(), "the codes of the response")


def _array_predictors(design: Design, arrays: Mapping[str, Any], n_rows: int) -> ArrayPredictors:
    shape = n_rows, design.n_features
    if "x" in arrays:
        x = arrays["x"]
    else:
        x = sparse.csr_array(tuple(arrays[f"x_{part}"] for part in _CSR_PARTS), shape)
        x.check_format(full_check=True)
    require(x.shape == shape and is_numeric(x), "the predictors")
    require(np.isfinite(x.data if sparse.issparse(x) else x).all(), "the predictors")
    return ArrayPredictors(design, x)


def _frame_predictors(design: Design, arrays: Mapping[str, Any], n_rows: int) -> FramePredictors:
    columns = {}
    for j, column in enumerate(json.loads(arrays["columns"][0])):
        name, levels, values = column["name"], column["levels"], arrays[f"column_{j}"]
        check_type((name, levels, column["type"]), tuple[str, list[Label] | None, str], "a column")
        require(values.shape == (n_rows,), f"the values of {name!r}")
        columns[name] = _restored(values, levels, column["type"])
    require(columns.keys() >= design.variables.keys(), "the columns of the rows")
    return FramePredictors(design, Table(columns, n_rows))


def _is_vector(values: NDArray[Any], kinds: str, length: int) -> bool:
    return values.dtype.kind in kinds and values.shape == (length,)


def _type(values: Values) -> str:
    if isinstance(values, pd.Categorical):
        return "ordered" if values.ordered else "category"
    is_named = values.dtype.kind in "mMb" or isinstance(values.dtype, pd.PeriodDtype)
    return str(values.dtype) if is_named else "plain"


def _restored(stored: Values, levels: list[Any] | None, kind: str) -> Values:
    if levels is None:
        return stored.astype(bool) if kind == "bool" else stored
    require(stored.dtype.kind in "iu" and ((stored >= -1) & (stored < len(levels))).all(), "codes")
    if kind in ("category", "ordered"):
        return pd.Categorical.from_codes(stored, levels, ordered=kind == "ordered")
    require(kind == "plain" or _TIME.fullmatch(kind), "the types of the columns")
    uniques = pd.Series(levels, dtype=object)
    values = as_values(uniques if kind == "plain" else uniques.astype(kind), "column")
    return pd.api.extensions.take(values, stored, allow_fill=True)  # -1 is a missing value
