"""Models that change with a variable's origin, as (year || g) does, where it is far from the data.

A shift of x adds to each of its products that product without x. The model stays the same if the
other columns span those: the coefficients' columns, or a group's terms that are correlated.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Any

import numpy as np

from pglogit.design import Design
from pglogit.design.terms.assemble import Assembler
from pglogit.design.terms.coding import Layout
from pglogit.design.terms.matrices import FramePredictors
from pglogit.priors.distributions.lkj import correlated_pairs
from pglogit.results.warnings.evidence import Evidence, Finding

_FAR = 3.0  # standard deviations, from 0 to the mean
_BEYOND_PRECISION = 1e6  # likewise: a group's correlations then round to ±1
_MOST_ROWS, _MOST_COLUMNS = 1000, 300
_ROUNDING = 1e-6

Values = Mapping[int, Any]  # of the factors, by position


def far_origins(evidence: Evidence) -> Iterator[Finding]:
    """Variables far from 0, in terms that give 0 a meaning."""
    if evidence.fit.design.formula is None:
        return
    for d, design in enumerate(evidence.fit.design.designs):
        is_additive = design.has_intercept and max(map(len, design.layout.products)) <= 1
        if design.groups or not is_additive or any(each.multiplier for each in design.smooths):
            predictors = evidence.some_rows.predictors.designs[d]
            assert isinstance(predictors, FramePredictors)
            yield from _of_design(design, _some_rows(predictors))


def _of_design(design: Design, values: Values) -> Iterator[Finding]:
    distances = {
        i: abs(x.mean()) / x.std()
        for i, x in values.items()
        if design.factors[i].levels is None
        and x.ndim == 1
        and not x.min() <= 0 <= x.max()
        and np.ptp(x)
    }
    far = [i for i, distance in distances.items() if distance > _FAR]
    centred = {**values, **{i: (values[i] - values[i].mean()) / values[i].std() for i in far}}
    part = f" of the {design.name} part" if design.name else ""

    def changes(i: int, terms: str, remedy: str) -> Finding:
        name = design.factors[i].expression.name
        return Finding(
            f"{name!r} is far from 0, and {terms}{part} give 0 a meaning, so the model and its "
            f"predictions depend on that origin. Unless that is meant, write center({name})"
            f"{remedy and ', or '}{remedy.format(name)}."
        )

    varying = {
        s.multiplier.factor: s for s in design.smooths if s.multiplier and not s.multiplier.centre
    }
    for i in sorted(varying.keys() & far):
        yield changes(i, f"the curves of {varying[i].name}", "add the same smooth without by={}")
    for i in _unspanned(design.layout, None, design, centred, [i for i in far if i not in varying]):
        remedy = "add each of its terms without it, as g for {}:g and 1 for itself"
        yield changes(i, "the terms", "" if design.name and design.response.is_ordered else remedy)
    for group in (each for each in design.groups if not each.smooth):
        for i in _unspanned(group.layout, group.blocks, design, centred, far):
            remedy = "let the effects be correlated, as in ({} | g)"
            yield changes(i, f"the group terms on {group.name!r}", remedy)
        for i in group.layout.factors.intersection(far):
            if distances[i] > _BEYOND_PRECISION and correlated_pairs(group.blocks):
                yield Finding(
                    f"The mean of {design.factors[i].expression.name!r} is over a million times "
                    f"its spread, so the correlations of {group.name!r} round to ±1 and new levels "
                    "are predicted wrongly. Centre it."
                )


def _some_rows(predictors: FramePredictors) -> Values:
    table, factors = predictors.table, predictors.design.factors
    rows = np.random.default_rng(0).choice(len(table), min(len(table), _MOST_ROWS), replace=False)
    rows.sort()
    return {
        i: factors[i].check(table.take(rows)) if held is None else held[rows]
        for i, held in predictors.evaluate().held.items()
    }


def _unspanned(
    layout: Layout, blocks: tuple[int, ...] | None, design: Design, values: Values, far: list[int]
) -> list[int]:
    """Those of the far factors whose shift takes some block's columns out of their span."""
    # The slopes of smooths that are centred already do not move.
    moves = [not any(coding.centre for coding in each) for each in layout.products]
    widths = [math.prod(coding.width for coding in each) for each in layout.products]
    labels = np.array(blocks or [0] * sum(widths))[np.repeat(moves, widths).astype(bool)]
    layout = Layout(tuple(compress(layout.products, moves)), layout.names[: (width := labels.size)])
    if width > _MOST_COLUMNS or not (far := sorted(layout.factors.intersection(far))):
        return []
    assembler, n_rows = Assembler(layout, design.factors), len(values[far[0]])
    columns = assembler.dense(values.__getitem__, n_rows)
    sizes = np.where(columns.any(axis=0), np.abs(columns).max(axis=0), 1.0)
    columns /= sizes
    # One arbitrary mix of a block's columns shows whether any of them leaves the span.
    mixes = (labels[:, None] == np.unique(labels)) * (2.0 + np.sin(np.arange(width) ** 2))[:, None]
    shifted = np.stack(
        [
            assembler.dense({**values, i: values[i] + 1.0}.__getitem__, n_rows) / sizes @ mixes
            for i in far
        ]
    )
    leaves = np.zeros(len(far), bool)
    for own, targets in zip(mixes.T != 0.0, shifted.T, strict=True):
        left = targets - columns[:, own] @ np.linalg.lstsq(columns[:, own], targets)[0]
        leaves |= np.abs(left).max(axis=0) > _ROUNDING
    return np.compress(leaves, far).tolist()
