"""Learn the basis of each smooth from the values of its variables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from pglogit.compiled.jit import Floats
from pglogit.design.caller import warn
from pglogit.design.formulas.expansion import Atom
from pglogit.design.formulas.expression import Expression
from pglogit.design.formulas.smooth_calls import Cyclic, Margin, SmoothCall
from pglogit.design.frames.table import Table
from pglogit.design.terms.coding import Layout
from pglogit.design.terms.factor import Factor, checked_numbers, learn_factor, vector
from pglogit.design.terms.smooths import Multiplier, Smooth
from pglogit.design.terms.splines import Curve, Surface, TooFewValues, learn_curve, learn_surface
from pglogit.design.terms.tensors import Tensor
from pglogit.mcmc.memory import require_memory
from pglogit.mcmc.running.blas import single_threaded_blas

_CALENDAR_COUNTS = {4, 7, 12, 24, 52, 53, 60, 360, 365, 366}
_LEAST_SHARE_OF_RANGE = 0.03  # for the central 80% of the distinct values


def learn_by(expression: Expression, table: Table) -> tuple[Factor, Any, Any]:
    """As `learn_factor`, but a condition has two levels, where elsewhere it is a number."""
    factor, *_ = learnt = learn_factor(expression, table)
    if factor.levels or factor.fields:
        return learnt
    if vector(expression.evaluate(table), expression.name, table).dtype.kind != "b":
        return learnt
    factor = replace(factor, levels=(False, True), spans_intercept=True)
    return factor, factor.check(table), None


def with_smooths(
    layout: Layout,
    calls: Sequence[SmoothCall],
    factors: Sequence[Factor],
    position: Mapping[Atom, int],
    table: Table,
) -> tuple[Layout, dict[str, tuple[int, ...]], list[tuple[Atom, Layout]]]:
    """The layout with the penalised columns after all the others, and those of each smooth.

    Shared smooths come apart, as the terms of a grouping factor.
    """
    smooths, names, columns, shared = [], list(layout.names), {}, []
    for call in calls:
        smooth = _learn(call, calls, factors, position, table)
        numbers = range(1, smooth.basis.width + 1)
        if call.group:
            bends = tuple(f"bend {j}" for j in numbers)
            shared.append((call.group, Layout((), bends, (smooth,))))
            continue
        start, width = len(names), len(smooth.curves(factors)) * smooth.basis.width
        require_memory(
            8 * (start + width) ** 2,
            f"The {width:,} columns of {call.name}",
            "Merge rare levels, use a smaller k, or let the levels be shared=True.",
        )
        smooths.append(smooth)
        names += [f"{curve}[{j}]" for curve in smooth.curves(factors) for j in numbers]
        columns[call.name] = tuple(range(start, len(names)))
    return replace(layout, names=tuple(names), smooths=tuple(smooths)), columns, shared


def _learn(
    call: SmoothCall,
    calls: Sequence[SmoothCall],
    factors: Sequence[Factor],
    position: Mapping[Atom, int],
    table: Table,
) -> Smooth:
    values = {x: _numbers(call, factors[position[x]], table) for x in call.variables}
    bases: list[Any] = [_basis(call, margin, values) for margin in call.margins]
    basis = bases[0] if len(bases) == 1 else Tensor(tuple(bases))
    variables, k = tuple(position[x] for x in call.variables), max(m.k for m in call.margins)
    smooth = Smooth(call.name, variables, None, basis, k, call.options)
    if call.by is None:
        return smooth
    if (by := factors[at := position[call.by]]).levels is None:
        return replace(smooth, multiplier=_multiplier(call, calls, at, _numbers(call, by, table)))
    spans = () if any(basis.repeats) else _spans(np.column_stack([*values.values()]), by, table)
    return replace(smooth, by=at, spans=spans)


@single_threaded_blas()  # so that a seeded fit does not depend on the number of cores
def _basis(call: SmoothCall, margin: Margin, values: Mapping[Atom, Floats]) -> Curve | Surface:
    points = np.column_stack([values[x] for x in margin.variables])
    k = margin.k - (margin.basis == "cc")  # mgcv counts both ends of a cycle
    try:
        basis: Curve | Surface = (
            learn_curve(points, k, _period(call, margin.cyclic, points), margin.basis != "tp")
            if len(margin.variables) == 1
            else learn_surface(points, k)
        )
    except TooFewValues as error:
        owner = f"{margin.variables[0].text!r} in " * (len(call.margins) > 1) + call.name
        raise ValueError(f"{owner} {error}. Use it in ordinary terms, or as by.") from None
    for atom, distinct in zip(margin.variables, map(np.unique, points.T), strict=True):
        share = np.ptp(np.quantile(distinct, [0.1, 0.9])) / np.ptp(distinct)
        if share < _LEAST_SHARE_OF_RANGE:
            warn(
                f"Most values of {atom.text!r} lie within {share:.2g} of its range, where "
                f"{call.name} can hardly bend. Correct its outliers, or take its logarithm."
            )
    return basis


def _multiplier(
    call: SmoothCall, calls: Sequence[SmoothCall], factor: int, z: Floats
) -> Multiplier:
    """Free of the unit of z; and of its origin beside s(x), which is then the curve at its mean."""

    def shape(smooth: SmoothCall) -> set[tuple[Atom, bool]]:
        return {(x, bool(margin.cyclic)) for margin in smooth.margins for x in margin.variables}

    distinct = np.unique(z)
    has_common = any(
        shape(call) <= shape(other) for other in calls if not (other.by or other.group)
    )
    centre = float(distinct.mean()) if has_common else 0.0
    unit = float(linalg.norm(distinct - centre) / np.sqrt(distinct.size))
    return Multiplier(factor, centre, unit or 1.0)


def _spans(points: Floats, by: Factor, table: Table) -> tuple[Any, ...]:
    by_level = pd.DataFrame(points).groupby(np.asarray(by.check(table)))
    levels = range(len(by.levels or ()))  # some may be declared, and have no rows
    low, high = by_level.min().reindex(levels), by_level.max().reindex(levels)
    ends = np.stack([low.fillna(low.min()), high.fillna(high.max())], axis=-1).tolist()
    return tuple(tuple(map(tuple, each)) for each in ends)


def _numbers(call: SmoothCall, factor: Factor, table: Table) -> Floats:
    name = factor.expression.name
    if factor.levels is not None:
        raise ValueError(
            f"{call.name} needs numbers, but {name!r} is categorical. For a curve in each level "
            f"write s(x, by={name}), and for shrunken effects of its levels (1 | {name})."
        )
    if factor.fields is not None:
        raise ValueError(f"{call.name} needs one number a row, but {name!r} gives several.")
    return np.asarray(checked_numbers(factor.expression.evaluate(table), name, table), float)


def _period(call: SmoothCall, cyclic: Cyclic, x: Floats) -> tuple[float, float] | None:
    if cyclic is not True:
        return cyclic or None
    low, high = float(x.min()), float(x.max())
    if low in (0, 1) and high - low + 1 in _CALENDAR_COUNTS and not (x % 1).any():
        warn(
            f"{call.name} takes {low:g} and {high:g} to be the same point of the cycle. If they "
            f"are neighbours, as January and December are, write cyclic=({low:g}, {high + 1:g}); "
            f"if not, cyclic=({low:g}, {high:g})."
        )
    return low, high
