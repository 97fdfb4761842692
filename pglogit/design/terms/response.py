"""The response of each family: labels into codes, and counts checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pglogit.compiled.jit import Floats
from pglogit.design.caller import warn
from pglogit.design.formulas.expression import Expression
from pglogit.design.frames.labels import (
    Label,
    as_label,
    factorise,
    look_alikes,
    recode,
    require,
    require_numbers,
)
from pglogit.design.frames.row_data import Gathered
from pglogit.design.frames.table import Table, Values, listed
from pglogit.design.terms.factor import present_levels, vector

Kind = Literal["binomial", "count", "category"]
_OPPOSITES = [("no", "yes"), ("n", "y"), ("false", "true"), ("0", "1")]


@dataclass(frozen=True)
class ResponseRule:
    """What a family asks of its response."""

    kind: Kind
    reference: Any = None
    whole_counts: bool = True


@dataclass(frozen=True)
class Response:
    """Where the response comes from, and how it is coded."""

    name: str
    kind: Kind
    expressions: tuple[Expression, ...]  # the formula's left side: none, one, or cbind's two
    has_trials: bool
    whole_counts: bool
    labels: tuple[Label, ...] = ()
    order: tuple[int, ...] = ()  # the position in `labels` of each code

    @property
    def classes(self) -> NDArray[Any] | None:
        if self.kind == "count":
            return None
        is_text = any(isinstance(label, str) for label in self.labels)
        return np.array(self.labels, dtype=object if is_text else None)

    @property
    def reference(self) -> int:
        """The position in `classes` of the label whose code is 0."""
        return self.order[0]

    @property
    def modelled(self) -> Label | None:
        """The label whose probability a binary model gives."""
        is_binary = self.kind == "binomial" and not self.has_trials
        return self.labels[self.order[1]] if is_binary else None

    def values(self, gathered: Gathered) -> Values:
        """The response as the user gave it; the successes, if it is cbind(...)."""
        if "y" in gathered.arguments:
            return gathered.argument("y")
        first = self.expressions[0]
        return vector(first.evaluate(gathered.table), first.name, gathered.table)

    def read(self, gathered: Gathered) -> Floats:
        """The coded response."""
        values, table = self.values(gathered), gathered.table
        if self.kind == "count" or self.has_trials:
            name = self.expressions[0].name if len(self.expressions) == 2 else self.name
            return _counts(values, name, table, self.whole_counts)
        return recode(values, [self.labels[i] for i in self.order], self.name, table).astype(float)

    def read_trials(self, gathered: Gathered, successes: Floats | None) -> Floats | None:
        """The trials, from their argument or from cbind(...)."""
        table = gathered.table
        if "trials" in gathered.arguments:
            name = gathered.labels["trials"]
            trials = _counts(gathered.argument("trials"), name, table, self.whole_counts)
            if successes is not None:
                rule = f"{self.name!r} must not exceed the trials {name!r}"
                require(successes <= trials, successes, rule, table)
            return trials
        if len(self.expressions) < 2:
            return None
        both = [(vector(e.evaluate(table), e.name, table), e.name) for e in self.expressions]
        return np.add(*(_counts(values, name, table, self.whole_counts) for values, name in both))


def describe_response(
    rule: ResponseRule, expressions: Sequence[Expression], gathered: Gathered, y_name: Any
) -> Response:
    """The response of a fit, all but its labels."""
    is_pair, has_trials = len(expressions) == 2, "trials" in gathered.arguments
    if rule.kind != "binomial" and (is_pair or has_trials):
        raise ValueError("Only the binomial model takes trials or cbind(successes, failures).")
    if is_pair and has_trials:
        raise ValueError("Give either cbind(successes, failures) or trials=, not both.")
    names = ", ".join(expression.name for expression in expressions)
    name = f"cbind({names})" if is_pair else names or (y_name if isinstance(y_name, str) else "y")
    return Response(name, rule.kind, tuple(expressions), is_pair or has_trials, rule.whole_counts)


def learn_labels(
    response: Response, gathered: Gathered, reference: Any, needs_two_classes: bool
) -> Response:
    """Add the labels that occur on these rows, and the reference among them."""
    name = response.name
    if response.kind == "count" or response.has_trials:
        return replace(response, labels=(0, 1), order=(0, 1)) if response.has_trials else response
    values = response.values(gathered)
    if values.dtype.kind == "f":
        require_numbers(values, name, gathered.table)
    labels = present_levels(values, name, gathered.table)[1]
    _check_labels(labels, response)
    if len(labels) == 1:
        if needs_two_classes:
            raise ValueError(f"{name!r} has only one class, {labels[0]!r}; a classifier needs two.")
        labels = _with_absent_classes(labels[0], values, response.kind)
    if reference is not None and as_label(reference) not in labels:
        raise ValueError(
            f"reference={reference!r} is not among the categories of {name!r}: {listed(labels)}."
        )
    by_code = sorted(labels, key=lambda label: label != as_label(reference))
    if "y" in gathered.arguments:  # scikit-learn's metrics take the classes to be sorted
        labels = factorise(np.array(labels, dtype=object))[1]
    position = {label: i for i, label in enumerate(labels)}
    return replace(response, labels=tuple(labels), order=tuple(map(position.__getitem__, by_code)))


def _check_labels(labels: list[Label], response: Response) -> None:
    name, is_binary = response.name, response.kind == "binomial"
    if odd := [label for label in labels if isinstance(label, float) and not label.is_integer()]:
        hint = " Give proportions as counts of successes, with trials=." if is_binary else ""
        raise ValueError(
            f"Unknown label type: {name!r} is continuous, with values such as {odd[0]!r}.{hint}"
        )
    if is_binary and len(labels) > 2:
        raise ValueError(
            f"Only binary classification is supported. {name!r} has {len(labels):,} values: "
            f"{listed(labels)}. Counts of successes need trials=, and more than two categories "
            "need the multinomial model."
        )
    if alike := look_alikes(labels):
        message = f"{name!r} has labels that differ only in case or spaces: {listed(alike)}."
        if is_binary:
            raise ValueError(message)
        warn(f"{message} Each is a category of its own.")


def _with_absent_classes(only: Label, values: Values, kind: Kind) -> list[Label]:
    """The classes of a response in which just one occurs."""
    declared = values.categories.tolist() if isinstance(values, pd.Categorical) else []
    if len(declared) == 2 or (len(declared) > 2 and kind == "category"):
        return [as_label(label) for label in declared]
    if not isinstance(only, str) and only in (0, 1):
        return [type(only)(0), type(only)(1)]
    for pair in _OPPOSITES:
        for case in (str.lower, str.upper, str.title):
            both: list[Label] = [case(label) for label in pair]
            if only in both:
                return both
    return [f"not {only}", only]


def _counts(values: Values, name: str, table: Table, is_whole: bool) -> Floats:
    counts = require_numbers(values, name, table)
    require(counts >= 0, counts, f"{name!r} is a count, and must not be negative", table)
    if not is_whole or values.dtype.kind in "biu":
        return counts
    whole = np.rint(counts)  # a proportion times its trials is whole only up to rounding
    is_near = np.abs(counts - whole) <= 1e-7
    require(is_near, counts, f"{name!r} is a count, and must be a whole number", table)
    return whole
