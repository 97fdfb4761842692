"""Learn a fit's response from its rows: its name, and its labels in their order."""

import ast
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pglogit.design.caller import warn
from pglogit.design.formulas.expression import Expression
from pglogit.design.frames.labels import (
    Label,
    as_label,
    factorise,
    look_alikes,
    require_numbers,
)
from pglogit.design.frames.matching import KnownLabels
from pglogit.design.frames.misread import content_hint
from pglogit.design.frames.ordering import ordered_categories
from pglogit.design.frames.row_data import Gathered
from pglogit.design.frames.spellings import type_name
from pglogit.design.frames.table import Values, listed
from pglogit.design.terms.factor import present_levels
from pglogit.design.terms.response import Response, ResponseRule, as_given

_MOST_FRACTIONAL_STEPS = 50
_OPPOSITES = [("no", "yes"), ("n", "y"), ("false", "true"), ("0", "1")]


def describe_response(
    rule: ResponseRule, expressions: Sequence[Expression], gathered: Gathered, y_name: Any
) -> Response:
    """The response of a fit, all but its labels."""
    is_pair, has_trials = len(expressions) == 2, "trials" in gathered.arguments
    if not rule.is_binomial and (is_pair or has_trials):
        raise ValueError("Only the binomial model takes trials or cbind(successes, failures).")
    if is_pair and has_trials:
        raise ValueError("Give either cbind(successes, failures) or trials=, not both.")
    if rule.is_binomial and not (is_pair or has_trials):
        for expression in expressions:  # for a yes or no, a + b can only mean "a or b"
            if not expression.is_column and _is_sum(expression.program.tree):
                expression.counts_booleans = False
    names = ", ".join(expression.name for expression in expressions)
    name = f"cbind({names})" if is_pair else names or (y_name if isinstance(y_name, str) else "y")
    fields = name, rule.kind, tuple(expressions), is_pair or has_trials, rule.whole_counts
    return Response(*fields, is_proportion=rule.is_proportion)


def _is_sum(node: ast.expr) -> bool:
    """Whether an expression adds parts, none of which adds anything inside a test or a call."""
    match node:
        case ast.Call(func=ast.Name(id="I"), args=[inner]):
            return _is_sum(inner)
        case ast.BinOp(left, ast.Add(), right):
            return all(_is_sum(each) or not _has_sign(each) for each in (left, right))
    return False


def _has_sign(node: ast.expr) -> bool:
    return any(isinstance(each, ast.Add | ast.Sub) for each in ast.walk(node))


def learn_labels(
    response: Response, gathered: Gathered, rule: ResponseRule, needs_two_classes: bool
) -> Response:
    """Add the labels that occur on these rows, and the reference among them."""
    name = response.name
    if not response.is_labelled:
        return replace(response, labels=(0, 1), order=(0, 1)) if response.has_trials else response
    values = response.values(gathered)
    if values.dtype.kind == "f":
        require_numbers(values, name, gathered.table)
    labels = present_levels(values, name, gathered.table)[1]
    is_ordinal, reference = response.is_ordered, rule.reference
    is_declared = isinstance(values, pd.Categorical) or rule.order is not None
    is_scale = is_ordinal and len(labels) <= _MOST_FRACTIONAL_STEPS  # of half stars, say
    _check_labels(labels, response, is_declared or is_scale)
    if len(labels) == 1 and needs_two_classes:
        raise ValueError(f"{name!r} has only one class, {labels[0]!r}; a classifier needs two.")
    if is_ordinal:
        found = as_given(labels, values)
        values = ordered_categories(found, values, rule.order, name)
        if len(found) == 1 and len(values.categories) > 2:  # of two, it is told as separation
            warn(f"Only {labels[0]!r} occurs in {name!r}, so the prior decides the parameters.")
        labels = [as_label(each) for each in values.categories]
    elif len(labels) == 1:
        labels = _with_absent_classes(labels[0], values, response.is_nominal)
    first = 0 if reference is None else KnownLabels(labels).match([as_label(reference)], name)[0]
    if first < 0:
        raise ValueError(
            f"reference={reference!r} is not among the categories of {name!r}: {listed(labels)}."
        )
    by_code = [labels[first], *labels[:first], *labels[first + 1 :]]
    if "y" in gathered.arguments:  # scikit-learn's metrics take the classes to be sorted
        labels = factorise(np.array(labels, dtype=object))[1]
    position = {label: i for i, label in enumerate(labels)}
    order = tuple(map(position.__getitem__, by_code))
    response = replace(response, labels=tuple(labels), order=order)
    given = as_given(labels, values)
    if all(isinstance(each, Label | np.number | np.bool_) for each in given):
        return response
    return replace(response, label_type=type_name(given), originals=tuple(given))


def _check_labels(labels: list[Label], response: Response, is_declared: bool) -> None:
    name, is_binary = response.name, response.is_binomial
    odd = [label for label in labels if isinstance(label, float) and not label.is_integer()]
    if odd and not is_declared:
        hint = " Give proportions with their trials as sample_weight=, or counts with trials=."
        raise ValueError(
            f"Unknown label type: {name!r} is continuous, with values such as {odd[0]!r}."
            f"{hint * is_binary} If these are categories, give the column a categorical dtype."
        )
    if is_binary and len(labels) > 2:
        raise ValueError(
            f"Only binary classification is supported. {name!r} has {len(labels):,} values: "
            f"{listed(labels)}. Counts of successes need trials=, and more than two categories "
            f"need the multinomial model.{content_hint(name, labels)}"
        )
    if alike := look_alikes(labels):
        message = f"{name!r} has labels that differ only in case or spaces: {listed(alike)}."
        if is_binary:
            raise ValueError(message)
        warn(f"{message} Each is a category of its own.")


def _with_absent_classes(only: Label, values: Values, is_nominal: bool) -> list[Label]:
    """The classes of a response in which just one occurs."""
    declared = values.categories.tolist() if isinstance(values, pd.Categorical) else []
    if len(declared) == 2 or (len(declared) > 2 and is_nominal):
        return [as_label(label) for label in declared]
    if not isinstance(only, str) and only in (0, 1):
        return [type(only)(0), type(only)(1)]
    for pair in _OPPOSITES:
        for case in (str.lower, str.upper, str.title):
            both: list[Label] = [case(label) for label in pair]
            if only in both:
                return both
    return [f"not {only}", only]
