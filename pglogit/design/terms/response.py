"""The response of each family: labels into codes, and counts checked."""

from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pglogit.compiled.jit import Floats
from pglogit.design.formulas.categories import Categories
from pglogit.design.formulas.expression import Expression, columns_of
from pglogit.design.frames.labels import (
    Label,
    as_label,
    factorise,
    recode,
    require,
    require_numbers,
)
from pglogit.design.frames.row_data import Gathered
from pglogit.design.frames.spellings import restored
from pglogit.design.frames.table import Table, Values
from pglogit.design.terms.factor import vector
from pglogit.families.family import ResponseKind


class _OfKind:
    """What follows from the kind of response that a family names. Nothing else reads that name."""

    kind: ResponseKind

    @property
    def is_count(self) -> bool:
        return self.kind == "count"

    @property
    def is_binomial(self) -> bool:
        """Whether it is one of two labels, or successes in trials."""
        return self.kind == "binomial"

    @property
    def is_nominal(self) -> bool:
        """Whether each label but the first has a predictor of its own."""
        return self.kind == "category"

    @property
    def is_ordered(self) -> bool:
        """Whether the labels lie between cutpoints."""
        return self.kind == "ordinal"

    @property
    def has_categories(self) -> bool:
        """Whether a prediction has a probability for each label."""
        return self.is_nominal or self.is_ordered


@dataclass(frozen=True)
class ResponseRule(_OfKind):
    """What a family asks of its response, and of its designs."""

    kind: ResponseKind
    reference: Any = None
    whole_counts: bool = True
    order: Any = None  # the labels of an ordinal response, from low to high
    more: Mapping[str, str] = field(default_factory=dict)  # the other designs' formulas, by name
    is_proportion: bool = False  # of the trials, which were given as weights

    @property
    def needs_intercept(self) -> bool:
        """Cutpoints take the place of an intercept, so factors must keep their baselines."""
        return self.is_ordered


@dataclass(frozen=True)
class Response(_OfKind):
    """Where the response comes from, and how it is coded."""

    name: str
    kind: ResponseKind
    expressions: tuple[Expression, ...]  # the formula's left side: none, one, or cbind's two
    has_trials: bool
    whole_counts: bool
    labels: tuple[Label, ...] = ()
    order: tuple[int, ...] = ()  # the position in `labels` of each code
    label_type: str = ""  # what the labels are the text of, if they were not text or numbers
    is_proportion: bool = False
    originals: InitVar[tuple[Any, ...]] = ()  # such labels as given, which a file does not hold

    def __post_init__(self, originals: tuple[Any, ...]) -> None:
        if self.label_type and not originals:
            originals = tuple(restored(list(map(str, self.labels)), self.label_type))
        object.__setattr__(self, "originals", originals)

    @property
    def classes(self) -> NDArray[Any] | None:
        if self.is_count:
            return None
        if originals := vars(self).get("originals"):
            return _as_array(originals)
        is_text = any(isinstance(label, str) for label in self.labels)
        return np.array(self.labels, dtype=object if is_text else None)

    @property
    def is_labelled(self) -> bool:
        """Whether a row holds a label, and not a number of events or successes."""
        return not (self.is_count or self.has_trials)

    @property
    def coded_labels(self) -> list[Label]:
        """The labels in the order of their codes."""
        return [self.labels[i] for i in self.order]

    @property
    def observed_name(self) -> str:
        """What is observed: the response, or the successes in cbind(successes, failures)."""
        if self.is_proportion:
            return "successes"
        return self.expressions[0].name if self.expressions else self.name

    @property
    def reference(self) -> int:
        """The position in `classes` of the label whose code is 0."""
        return self.order[0]

    def values(self, gathered: Gathered) -> Values:
        """The response as the user gave it; the successes, if it is cbind(...)."""
        if "y" in gathered.arguments:
            return gathered.argument("y")
        first = self.expressions[0]
        value = first.evaluate(gathered.table)
        values = vector(value, first.name, gathered.table)
        if not isinstance(value, Categories) or not self.is_labelled:
            return values
        if value.levels is None:
            codes, labels = factorise(values)
            given = as_given(labels, values)
        else:
            given = list(value.levels)
            codes = recode(values, [as_label(each) for each in given], first.name, gathered.table)
        is_ordered = value.levels is not None or getattr(values, "ordered", False)
        categories = pd.Index(given, object, tupleize_cols=False)
        return pd.Categorical.from_codes(codes, categories, ordered=is_ordered)

    def read(self, gathered: Gathered) -> Floats:
        """The coded response."""
        table = gathered.table
        if len(self.expressions) == 2:
            return self._pair(table)[0]
        values = self.values(gathered)
        if not self.is_labelled:
            trials, name = gathered.numbers("trials"), self.name
            if self.is_proportion and trials is not None:  # that of no trials is 0 / 0
                values = require_numbers(np.where(trials == 0, 0, values), name, table) * trials
                name += " times its trials"
            return self._counts(values, name, table, trials)
        return recode(values, self.coded_labels, self.name, table).astype(float)

    def read_trials(self, gathered: Gathered, successes: Floats | None) -> Floats | None:
        """The trials, from their argument or from cbind(...)."""
        table = gathered.table
        if "trials" in gathered.arguments:
            name = gathered.labels["trials"]
            trials = self._counts(gathered.argument("trials"), name, table)
            if successes is not None:
                rule = f"{self.name!r} must not exceed the trials {name!r}"
                require(successes <= trials, successes, rule, table)
            return trials
        return np.add(*self._pair(table)) if len(self.expressions) == 2 else None

    def _pair(self, table: Table) -> list[Floats]:
        """The successes and the failures of cbind(...)."""
        both = [(vector(e.evaluate(table), e.name, table), e.name) for e in self.expressions]
        trials = np.add(*(require_numbers(values, name, table) for values, name in both))
        return [self._counts(values, name, table, trials) for values, name in both]

    def _counts(
        self, values: Values, name: str, table: Table, trials: Floats | None = None
    ) -> Floats:
        counts = require_numbers(values, name, table)
        require(counts >= 0, counts, f"{name!r} is a count, and must not be negative", table)
        if not self.whole_counts or values.dtype.kind in "biu":
            return counts
        whole = np.rint(counts)
        inputs = [values, *(table.columns.get(c, values) for c in columns_of(self.expressions))]
        is_near = np.abs(counts - whole) <= _rounding_error(whole, trials, inputs)
        require(is_near, counts, f"{name!r} is a count, and must be a whole number", table)
        return whole


def as_given(labels: list[Label], values: Values) -> list[Any]:
    """The values that these labels stand for."""
    found = values.categories if isinstance(values, pd.Categorical) else pd.factorize(values)[1]
    by_label = {as_label(value): value for value in found}
    return [by_label.get(label, label) for label in labels]


def _as_array(originals: tuple[Any, ...]) -> NDArray[Any]:
    """Objects, or NumPy's own times, which scikit-learn's scorers take as classes."""
    objects = np.fromiter(originals, dtype=object)
    if all(isinstance(each, pd.Timestamp | pd.Timedelta) for each in originals):
        times = pd.Series(originals).to_numpy()
        # Nanoseconds would turn into integers beside the NaN of a row with a missing value.
        coarse = times if times.dtype == object else times.astype(f"{times.dtype.kind}8[us]")
        return coarse if (coarse == times).all() else objects
    return objects


def _rounding_error(whole: Floats, trials: Floats | None, inputs: list[Values]) -> Floats:
    """How far from whole a proportion times its trials can be, if it was ever held in float32.

    The error of (1 - p) * n grows with n. The caps keep a bare proportion, or a half, from passing.
    """
    narrowest = np.float16 if any(each.dtype == np.float16 for each in inputs) else np.float32
    error = 2 * float(np.finfo(narrowest).eps) * (whole if trials is None else trials)
    return np.clip(np.minimum(error, 0.05 * whole), 1e-7, 0.25)
