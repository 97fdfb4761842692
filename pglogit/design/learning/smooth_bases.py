"""Learn the basis of each smooth from the values of its variables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design.caller import warn
from pglogit.design.formulas.expansion import Atom
from pglogit.design.formulas.expression import Expression
from pglogit.design.formulas.smooth_calls import SmoothCall
from pglogit.design.frames.table import Table
from pglogit.design.terms.coding import Layout
from pglogit.design.terms.factor import Factor, checked_numbers, learn_factor, vector
from pglogit.design.terms.smooths import Smooth
from pglogit.design.terms.splines import Curve, Surface, TooFewValues, learn_curve, learn_surface
from pglogit.mcmc.memory import require_memory
from pglogit.mcmc.running.blas import single_threaded_blas

_DEFAULT_K = {1: 10, 2: 30}  # by the number of variables, as in mgcv
_CALENDAR_COUNTS = {4, 7, 12, 24, 52, 53, 60, 360, 365, 366}
_LEAST_SHARE_OF_RANGE = 0.03  # for the central 80% of the knots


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
) -> tuple[Layout, dict[str, tuple[int, ...]]]:
    """The layout with the penalised columns after all the others, and those of each smooth."""
    smooths, names, columns = [], list(layout.names), {}
    for call in calls:
        smooths.append(smooth := _learn(call, factors, position, table))
        start, curves, width = len(names), smooth.curves(factors), smooth.basis.width
        require_memory(
            8 * (start + len(curves) * width) ** 2,
            f"The {len(curves) * width:,} columns of {call.name}",
            "Merge rare levels, or use a smaller k.",
        )
        names += [f"{curve}[{j}]" for curve in curves for j in range(1, width + 1)]
        columns[call.name] = tuple(range(start, len(names)))
    return replace(layout, names=tuple(names), smooths=tuple(smooths)), columns


@single_threaded_blas()  # so that a seeded fit does not depend on the number of cores
def _learn(
    call: SmoothCall, factors: Sequence[Factor], position: Mapping[Atom, int], table: Table
) -> Smooth:
    variables = tuple(position[atom] for atom in call.variables)
    points = np.column_stack([_numbers(call, factors[i], table) for i in variables])
    by = None if call.by is None else position[call.by]
    if call.by and factors[position[call.by]].levels is None:
        raise ValueError(
            f"In {call.name}, by must be a factor, but {call.by.text!r} holds numbers. For a curve "
            f"at each of its values write by=C({call.by.text}), or for a surface s(x, y)."
        )
    k = call.k or _DEFAULT_K[len(variables)]
    try:
        basis: Curve | Surface = (
            learn_curve(points, k, _period(call, points))
            if len(variables) == 1
            else learn_surface(points, k)
        )
    except TooFewValues as error:
        raise ValueError(f"{call.name} {error}. Use ordinary terms, without s().") from None
    for atom, knots in zip(call.variables, basis.knots.T, strict=True):
        share = np.ptp(np.quantile(knots, [0.1, 0.9])) / np.ptp(knots)
        if share < _LEAST_SHARE_OF_RANGE:
            warn(
                f"Most values of {atom.text!r} lie within {share:.2g} of its range, where "
                f"{call.name} can hardly bend. Correct its outliers, or take its logarithm."
            )
    smooth = Smooth(call.name, variables, by, basis, k, call.options)
    if by is None or smooth.is_cyclic:
        return smooth
    by_level = pd.DataFrame(points).groupby(np.asarray(factors[by].check(table)))
    levels = range(len(smooth.curves(factors)))  # some may be declared, and have no rows
    low, high = by_level.min().reindex(levels), by_level.max().reindex(levels)
    ends = np.stack([low.fillna(low.min()), high.fillna(high.max())], axis=-1).tolist()
    return replace(smooth, spans=tuple(tuple(map(tuple, each)) for each in ends))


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


def _period(call: SmoothCall, x: Floats) -> tuple[float, float] | None:
    if not isinstance(call.cyclic, bool):
        return call.cyclic
    if not call.cyclic:
        return None
    low, high = float(x.min()), float(x.max())
    if low in (0, 1) and high - low + 1 in _CALENDAR_COUNTS and not (x % 1).any():
        warn(
            f"{call.name} takes {low:g} and {high:g} to be the same point of the cycle. If they "
            f"are neighbours, as January and December are, write cyclic=({low:g}, {high + 1:g}); "
            f"if not, cyclic=({low:g}, {high:g})."
        )
    return low, high
