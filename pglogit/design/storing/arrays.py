"""The predictors of a fit's rows as plain arrays, for a saved file."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from pglogit.design.frames.labels import factorise
from pglogit.design.frames.table import Table, Values, as_values, is_numeric
from pglogit.design.terms.design import Design
from pglogit.design.terms.matrices import ArrayPredictors, FramePredictors

_CSR_PARTS = ("data", "indices", "indptr")


def write(predictors: FramePredictors | ArrayPredictors) -> dict[str, NDArray[Any]]:
    """Numbers as they are, and other columns as codes, with their levels in one JSON text."""
    if isinstance(predictors, ArrayPredictors):
        x = predictors.values if predictors.kept is None else predictors.values[predictors.kept]
        if sparse.issparse(x):
            return {f"x_{part}": getattr(x, part) for part in _CSR_PARTS}
        return {"x": x}
    arrays, described = {}, []
    for j, name in enumerate(predictors.table.columns):
        values = predictors.table.get(name)
        arrays[f"column_{j}"], levels = (values, None) if is_numeric(values) else factorise(values)
        described.append({"name": name, "levels": levels, "type": _type(values)})
    return arrays | {"columns": np.array([json.dumps(described)], dtype=object)}


def read(
    design: Design, arrays: Mapping[str, NDArray[Any]], n_rows: int
) -> FramePredictors | ArrayPredictors:
    """Restore what `write` gave."""
    if "x" in arrays:
        return ArrayPredictors(design, arrays["x"])
    if design.from_array:
        parts = tuple(arrays[f"x_{part}"] for part in _CSR_PARTS)
        matrix = sparse.csr_array(parts, (n_rows, design.n_features))
        matrix.check_format(full_check=True)
        return ArrayPredictors(design, matrix)
    columns = {
        column["name"]: _restored(arrays[f"column_{j}"], column["levels"], column["type"])
        for j, column in enumerate(json.loads(arrays["columns"][0]))
    }
    return FramePredictors(design, Table(columns, n_rows))


def _type(values: Values) -> str:
    if isinstance(values, pd.Categorical):
        return "ordered" if values.ordered else "category"
    return str(values.dtype) if values.dtype.kind in "mMb" else "plain"


def _restored(stored: NDArray[Any], levels: list[Any] | None, kind: str) -> Values:
    if levels is None:
        return stored.astype(bool) if kind == "bool" else stored
    if kind in ("category", "ordered"):
        return pd.Categorical.from_codes(stored, levels, ordered=kind == "ordered")
    uniques = pd.Series(levels, dtype=object)
    return as_values(uniques if kind == "plain" else uniques.astype(kind), "column")[stored]
