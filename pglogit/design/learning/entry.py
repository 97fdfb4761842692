"""The two ways into a fit: a formula with a frame, or X and y."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pglogit.design.formulas.binding import Plan, plan_columns, plan_formula, plan_more
from pglogit.design.frames.arrays import as_frame, checked_array
from pglogit.design.frames.row_data import RowData, gather, refuse_missing
from pglogit.design.frames.table import Frame, is_frame
from pglogit.design.learning.right_side import ROWS_TRIED, learn_predictors
from pglogit.design.learning.training import (
    build_rows,
    for_proportions,
    holds_proportions,
    settle_response,
    warn_of_missing,
)
from pglogit.design.terms.coding import Layout
from pglogit.design.terms.design import Design, Variable
from pglogit.design.terms.matrices import ArrayPredictors
from pglogit.design.terms.model_rows import Rows
from pglogit.design.terms.response import ResponseRule
from pglogit.mcmc.memory import require_memory


def from_formula(
    formula: str, data: Any, rule: ResponseRule, given: RowData, context: Mapping[str, Any]
) -> Rows:
    """The rows of a fit to a formula, which may use the names in `context`."""
    frame = Frame(data)
    plan = plan_more(plan_formula(formula, frame, given, context), rule.more, frame, context)
    return from_plan(plan, frame, rule, context)


def from_matrix(
    x: Any,
    rule: ResponseRule,
    given: RowData,
    fit_intercept: bool = True,
    context: Mapping[str, Any] | None = None,
) -> Rows:
    """The rows of a fit to a frame, an array or a sparse matrix, each column a predictor."""
    if given.y is None:
        raise ValueError(
            "A fit without a formula requires y to be passed, but the target y is None."
        )
    has_intercept, context = bool(fit_intercept) or rule.needs_intercept, context or {}
    if not is_frame(x) and not rule.more:
        return _from_array(checked_array(x), rule, given, has_intercept)
    frame = Frame(x if is_frame(x) else as_frame(checked_array(x)))
    if not frame.is_named:
        frame.rename(None)
    plan = plan_more(plan_columns(frame, given, has_intercept), rule.more, frame, context)
    return from_plan(plan, frame, rule, context)


def from_plan(plan: Plan, frame: Frame, rule: ResponseRule, context: Mapping[str, Any]) -> Rows:
    """The rows of a fit whose names have been found."""
    plan = plan.with_intercept() if rule.needs_intercept else plan
    gathered = plan.gather(frame, context)
    if holds_proportions(plan, rule, gathered):
        plan, rule = for_proportions(plan, rule)
        gathered = plan.gather(frame, context)
    used, response = settle_response(gathered, rule, plan.response, plan.given, not plan.formula)
    rows = build_rows(learn_predictors(plan, frame, used.table, response), used)
    _require_room(rows)
    warn_of_missing(frame.n_rows, gathered.n_missing, gathered.missing)
    return rows


def _from_array(x: Any, rule: ResponseRule, given: RowData, fit_intercept: bool) -> Rows:
    n_rows, n_features = x.shape
    gathered = gather({}, given, None, n_rows)
    refuse_missing(gathered)
    used, response = settle_response(gathered, rule, (), given, needs_two_classes=True)
    what = f"A model with {n_features:,} columns"
    require_memory(600 * n_features + 8 * min(x.shape) ** 2, what, "Use fewer columns.")
    features = [f"x{j}" for j in range(n_features)]
    names = ("Intercept",) * fit_intercept + tuple(features)
    some = x[:: 1 + n_rows // ROWS_TRIED]
    n_others = np.ravel((some != 0).sum(axis=0) - (some == 1).sum(axis=0)).tolist()
    variables = {
        name: Variable(name, may_be_indicator=not n)
        for name, n in zip(features, n_others, strict=True)
    }
    design = Design(
        None,
        None,
        n_features,
        response,
        given.sources(),
        variables,
        Layout((), names),
        {name: (j,) for j, name in enumerate(names)},
        fit_intercept,
        from_array=True,
    )
    rows = build_rows(ArrayPredictors(design, x, used.table.kept), used)
    _require_room(rows)
    return rows


def _require_room(rows: Rows) -> None:
    require_memory(
        rows.n_used * rows.row_bytes,
        f"A design matrix of {rows.n_used:,} rows and {len(rows.design.layout.names):,} columns",
        "Use fewer rows or columns, or a Dask frame on a cluster.",
    )
