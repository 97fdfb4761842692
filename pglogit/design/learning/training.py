"""Choose the rows that a fit uses, and read their response and row data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pglogit.design.caller import warn
from pglogit.design.formulas.binding import Plan
from pglogit.design.formulas.categories import RFactor
from pglogit.design.formulas.expression import Expression
from pglogit.design.frames.labels import Label, as_label, factorise
from pglogit.design.frames.row_data import Gathered, RowData
from pglogit.design.frames.table import Table
from pglogit.design.learning.response import describe_response, learn_labels
from pglogit.design.terms.factor import vector
from pglogit.design.terms.matrices import ArrayPredictors, FramePredictors
from pglogit.design.terms.model_rows import Rows
from pglogit.design.terms.response import Response, ResponseRule

NOTHING_LEFT = "Every row has a weight of zero or no trials, so none is left to fit."


def holds_proportions(plan: Plan, rule: ResponseRule, gathered: Gathered) -> bool:
    """Whether a formula's response is a proportion with its trials as weights, as in R's glm."""
    is_weighted = "sample_weight" in gathered.arguments and "trials" not in gathered.arguments
    if not (rule.is_binomial and is_weighted and len(plan.response) == 1 and len(gathered.table)):
        return False
    values = describe_response(rule, plan.response, gathered, None).values(gathered)
    if values.dtype.kind != "f":
        return False
    return bool(((values > 0) & (values < 1)).any() and not ((values < 0) | (values > 1)).any())


def for_proportions(plan: Plan, rule: ResponseRule) -> tuple[Plan, ResponseRule]:
    """The plan and the rule under which the weights are the trials."""

    def with_trials(own: Plan) -> Plan:
        given, more = own.given.with_weights_as_trials(), tuple(map(with_trials, own.more))
        return replace(own, given=given, more=more)

    return with_trials(plan), replace(rule, is_proportion=True)


def without_empty_rows(gathered: Gathered, response: Response) -> Gathered:
    """Leave out the rows of no weight or no trials, so that they set no level and no scale."""
    successes = response.read(gathered) if response.has_trials else None
    sizes = [gathered.weight(), response.read_trials(gathered, successes)]
    empty = [size == 0 for size in sizes if size is not None and not size.all()]
    if not empty:
        return gathered
    return replace(gathered, table=gathered.table.take(np.flatnonzero(~np.any(empty, axis=0))))


def settle_response(
    gathered: Gathered,
    rule: ResponseRule,
    expressions: Sequence[Expression],
    given: RowData,
    needs_two_classes: bool,
) -> tuple[Gathered, Response]:
    """The rows of the fit, and its response with the labels found."""
    require_rows(gathered.table.n_stored, gathered.n_missing, gathered.missing)
    y_name = given.y if isinstance(given.y, str) else getattr(given.y, "name", None)
    response = describe_response(rule, expressions, gathered, y_name)
    used = without_empty_rows(gathered, response)
    if not len(used.table):
        raise ValueError(NOTHING_LEFT)
    # Which of two labels is the success can be told even if one of them has no weight.
    labelled = gathered if rule.is_binomial else used
    if rule.reference is None and response.is_labelled and "y" not in gathered.arguments:
        rule = replace(rule, reference=_releveled(expressions[0], labelled.table))
    return used, learn_labels(response, labelled, rule, needs_two_classes)


def _releveled(response: Expression, table: Table) -> Label | None:
    """The label that R's relevel() puts first, if the response calls that."""
    value = response.evaluate(table)
    if not isinstance(value, RFactor) or value.reference is None:
        return None
    found = factorise(vector(value, response.name, table))[1]
    levels = found if value.levels is None else [as_label(each) for each in value.levels]
    return levels[value.baseline(levels, response.name)]


def require_rows(n_input: int, n_missing: int, missing: Mapping[str, int]) -> None:
    """Refuse data with no complete row."""
    if not n_input:
        raise ValueError("The data has no rows (0 samples).")
    if n_missing == n_input:
        raise ValueError(f"The data has no complete rows. Missing values: {_counted(missing)}.")


def warn_of_missing(n_input: int, n_missing: int, missing: Mapping[str, int]) -> None:
    if n_missing:
        warn(f"Dropped {n_missing:,} of {n_input:,} rows with missing values: {_counted(missing)}.")


def build_rows(
    predictors: FramePredictors | ArrayPredictors,
    gathered: Gathered,
    with_response: bool = True,
    with_trials: bool = True,
) -> Rows:
    """Read and check the response and the row data of the gathered rows."""
    table, response = gathered.table, predictors.design.response
    values = response.read(gathered) if with_response and len(table) else None
    return Rows(
        predictors,
        np.zeros(len(table)) if values is None else values,
        response.read_trials(gathered, values) if with_trials else None,
        gathered.numbers("offset"),
        gathered.weight(),
        table.n_stored,
        gathered.n_missing,
        table.kept,
        table.index,
        gathered.missing,
    )


def _counted(missing: Mapping[str, int]) -> str:
    worst = sorted(missing, key=lambda name: -missing[name])
    counts = ", ".join(f"{missing[name]:,} in {name!r}" for name in worst[:8])
    return counts + (", ..." if len(worst) > 8 else "")
