"""Short ways to build a design and look at its rows."""

import json

import numpy as np
import pandas as pd
from scipy import sparse

from pglogit.design import ResponseRule, RowData, from_formula, from_matrix
from pglogit.storing.designs import design_from_json, design_to_json


def frame(n=60, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "y": rng.integers(0, 2, n),
            "x": rng.normal(size=n),
            "z": rng.uniform(1, 3, n),
            "k": rng.permutation(np.arange(n) % 3 + 1),
            "a": rng.permutation(np.resize(["u", "v", "w"], n)),
            "b": rng.permutation(np.resize(["p", "q"], n)),
            "n": rng.integers(1, 9, n),
        }
    )


def build(formula, data, kind="binomial", reference=None, context=None, **row_data):
    rule = ResponseRule(kind, reference)
    return from_formula(formula, data, rule, RowData(**row_data), context or {})


def build_xy(x, y, kind="binomial", reference=None, fit_intercept=True, **row_data):
    return from_matrix(x, ResponseRule(kind, reference), RowData(y, **row_data), fit_intercept)


def through_json(design, context=None):
    return design_from_json(json.loads(json.dumps(design_to_json(design))), context)


def matrix(rows, size=None):
    parts = [chunk.matrix for chunk in rows.chunks(size)]
    return np.vstack([part.toarray() if sparse.issparse(part) else part for part in parts])


def joined(rows, field):
    return np.concatenate([getattr(chunk, field) for chunk in rows.chunks(7)])


def assert_same_rows(rows, expected):
    """The engine would get the same numbers under the same names, and so give the same draws."""
    assert rows.design.outline == expected.design.outline
    for ours, theirs in zip(rows.chunks(), expected.chunks(), strict=True):
        for field in ("response", "trials", "offset", "weight"):
            np.testing.assert_array_equal(getattr(ours, field), getattr(theirs, field))
        for mine, other in zip(ours.groups, theirs.groups, strict=True):
            np.testing.assert_array_equal(mine.codes, other.codes)
            np.testing.assert_array_equal(mine.values, other.values)
    np.testing.assert_array_equal(matrix(rows), matrix(expected))


def changed(column, row, value, data=None):
    data = frame() if data is None else data
    values = data[column].astype(object if isinstance(value, str) else float)
    values.iloc[row] = value
    return data.assign(**{column: values})
