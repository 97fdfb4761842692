"""The plots of coefficients and of effects."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design import Design, Rows, Variable
from pglogit.design.frames.table import Table, as_values
from pglogit.design.structures.times import clock_of
from pglogit.results.effects.averages import Summariser, average_response
from pglogit.results.effects.slopes import find_slope
from pglogit.results.effects.strata import row_sizes
from pglogit.results.effects.surfaces import Grid
from pglogit.results.effects.variables import (
    evenly,
    find_variable,
    is_indicator,
    is_series_of,
    known_values,
    labels_of,
    telling_values,
    with_values,
)
from pglogit.results.fit import Fit
from pglogit.results.plots.axes import draw_intervals, literal, panels
from pglogit.results.posterior.names import first_coefficient, named_variables
from pglogit.results.posterior.summary import tail_probabilities
from pglogit.results.predictions.predictor import Predictor
from pglogit.results.printout import modelled_quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SHOWN = 60
_MOST_ROWS = 1000
_CURVE_DRAWS = 1000
_MOST_TIMES, _TIMES_NAMED = 500, 6
_GRID = 40
_POINTS_A_BEND = 4
_SURFACE_ROWS, _SURFACE_DRAWS, _MOST_SURFACES = 200, 300, 12
_LINE_STYLES = ("-", "--", ":", "-.")
_MARKERS = "os^D"


class _Axis(NamedTuple):
    """The values that a variable is set to."""

    values: list[Any]
    is_discrete: bool = False
    is_series: bool = False
    gaps: Sequence[int] = ()  # the places of the values that follow one
    steps: np.ndarray | None = None  # where to draw times that are neither numbers nor dates


def coefficient_plot(
    fit: Fit, prob: float, exponentiate: bool, intercept: bool, ax: "Axes | None"
) -> "Axes":
    """Medians, with the central half and the central `prob` of each posterior."""
    response, (labels, draws) = fit.design.response, _coefficients(fit, intercept)
    places = np.arange(len(labels))
    title = f"Medians, with 50% and {100 * prob:g}% intervals"
    if len(places) > _MOST_SHOWN:
        title += f"\nThe {_MOST_SHOWN} of {len(places):,} that are most clearly not zero"
        clarity = np.abs(draws.mean(axis=0) / draws.std(axis=0))[places]
        places = np.sort(places[np.argsort(clarity)[-_MOST_SHOWN:]])
    tail_probabilities(prob)
    (ax,) = panels(ax, 1, (6.4, 1.4 + 0.26 * len(places)))
    draw_intervals(ax, draws[:, places], [labels[j] for j in places], prob, exponentiate)
    first, *others = fit.family.parts
    scale = first.link.scale(exponentiate) + fit.family.wording(response).comparison
    for part in others:
        if any(label.startswith(f"{part.name}: ") for label in labels):
            scale += f" ({part.name} part: {part.link.scale(exponentiate)})"
    ax.set_xlabel(literal(scale))
    ax.set_title(title, fontsize="medium")
    return ax


def _coefficients(fit: Fit, intercept: bool) -> tuple[list[str], Floats]:
    """Labels, and draws as (draw, coefficient). Intercepts are left out, unless they are all."""
    labels, draws, is_slope = list[str](), [], list[bool]()
    designs = {each.name: each for each in fit.design.designs}
    for each in named_variables(fit.design, fit.parameters):
        if each.coefficients_of is not None:
            design, (*_, names) = designs[each.coefficients_of], each.coords.values()
            first = design.has_intercept - first_coefficient(design)
            is_slope += [j % len(names) >= first for j in range(len(each.labels))]
        elif each.name == "cutpoints":
            is_slope += [False] * len(each.labels)
        else:
            continue
        labels += each.labels
        draws.append(each.columns.reshape(-1, len(each.labels)))
    shown = np.flatnonzero(np.array(is_slope) | (intercept or not any(is_slope)))
    return [labels[j] for j in shown], np.hstack(draws)[:, shown]


def effect_plot(
    fit: Fit,
    rows: Rows,
    name: str,
    by: str | None,
    prob: float,
    groups: bool,
    part: str | None,
    ax: "Axes | None",
) -> "Axes":
    """The mean response, averaged over rows, with one variable set to each of a range of values."""
    tail_probabilities(prob)
    if by == name:
        raise ValueError(f"by must be another variable than {name!r}")
    predictor = Predictor(fit, fit.thinning(_CURVE_DRAWS), groups=groups, part=part)
    variable = find_variable(rows, name)
    axis = _series(predictor, rows, variable) or _axis(predictor, rows, variable)
    summarise = Summariser(predictor, _some_rows(fit, rows), prob)
    curves = list(_curves(summarise, name, axis, _settings(predictor, rows, by)))

    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if ax is None else {}
    (ax,) = panels(ax, 1, (6.4, 4.2))
    for i, (label, colour, style, (mean, lower, upper)) in enumerate(curves):
        look: dict[str, Any] = {"color": f"C{colour}", "label": literal(label)}
        if axis.is_discrete:
            x = np.arange(len(mean)) + 0.5 * (i - (len(curves) - 1) / 2) / len(curves)
            ax.vlines(x, lower, upper, color=look["color"])
            ax.plot(x, mean, _MARKERS[style % len(_MARKERS)], **look)
        else:
            look["linestyle"] = _LINE_STYLES[style % len(_LINE_STYLES)]
            _draw_band(ax, axis, np.array([mean, lower, upper]), look)
    if axis.is_discrete:
        ax.set_xticks(range(len(axis.values)), [literal(text) for text in labels_of(axis.values)])
        ax.set_xlim(-0.5, len(axis.values) - 0.5)
    elif axis.steps is not None:
        named = evenly(len(axis.values), _TIMES_NAMED)
        ax.set_xticks(
            axis.steps[named], labels_of([axis.values[i] for i in named]), rotation=30, ha="right"
        )
    ax.set(xlabel=literal(name), ylabel=literal(modelled_quantity(fit, part)))
    centre = (
        "Median of the average over new groups" if summarise.uses_medians else "Average prediction"
    )
    whose = "these groups'" if summarise.uses_medians else "its"
    ax.set_title(f"{centre}, with {whose} {100 * prob:g}% interval", fontsize="medium")
    if len(curves) > 1:
        ax.legend(fontsize="small", **beside)
    return ax


def surface_plot(
    fit: Fit,
    rows: Rows,
    names: Sequence[str],
    by: str | None,
    prob: float,
    groups: bool,
    part: str | None,
    ax: "Axes | None",
) -> "Axes":
    """The same for two variables: a map, and beside it the width of its interval."""
    tail_probabilities(prob)
    if len({*names}) != 2 or len(names) != 2 or by in names:
        raise ValueError(f"A surface needs two variables, and by another; got {names!r} and {by!r}")
    predictor = Predictor(fit, fit.thinning(_SURFACE_DRAWS), groups=groups, part=part)
    grid, settings = Grid.over(predictor, rows, names), _settings(predictor, rows, by)
    response = fit.design.response
    categories = list(map(str, response.labels)) if response.has_categories else [""]
    titles = [", ".join(filter(None, [each, label])) for label in settings for each in categories]
    if len(titles) > (_MOST_SURFACES if ax is None else np.size(ax)):
        raise ValueError(
            f"This would draw {len(titles)} surfaces, one for each category or value of by. "
            f"The limit is {_MOST_SURFACES}, or the number of axes in ax."
        )
    summarise = Summariser(predictor, _some_rows(fit, rows, _SURFACE_ROWS), prob)
    centres, widths = np.concatenate([grid.summary(summarise, s) for s in settings.values()], -1)
    axes = _new_panels(len(titles)) if ax is None else np.c_[panels(ax, len(titles), (0, 0))]
    kinds = [
        (centres, "viridis", modelled_quantity(fit, part)),
        (widths, "magma_r", f"width of its {100 * prob:g}% interval"),
    ]
    for column, (values, colours, quantity) in zip(axes.T, kinds, strict=False):
        levels = _contour_levels(values)
        for i, panel in enumerate(column):
            filled = panel.contourf(grid.x, grid.y, values[..., i], levels, cmap=colours)
            panel.set(xlabel=literal(names[0]), ylabel=literal(names[1]))
            panel.set_title(literal(titles[i]), fontsize="medium")
            panel.figure.colorbar(filled, ax=panel, label=literal(quantity))
    return axes[0, 0]


def _some_rows(fit: Fit, rows: Rows, most: int = _MOST_ROWS) -> Rows:
    """Few enough rows to average over at each point, drawn in proportion to their sizes."""
    sizes, rng = row_sizes(rows), fit.generator("plot")
    if rows.n_used <= most or not sizes.any():
        return rows
    if np.ptp(sizes) == 0:
        return rows.take(np.sort(rng.choice(rows.n_used, most, False)))
    chosen = rng.choice(rows.n_used, most, p=sizes / sizes.sum())
    return replace(rows.take(np.sort(chosen)), weight=None, trials=None)


def _draw_band(ax: "Axes", axis: _Axis, curve: Floats, look: dict[str, Any]) -> None:
    """A line in its interval, both broken at the gaps. A point between two gaps gets a bar."""
    x = np.array(axis.values) if axis.steps is None else axis.steps
    ends = np.array([0, *axis.gaps, len(x)])
    broken = np.insert(x, axis.gaps, x[list(axis.gaps)])
    mean, lower, upper = np.insert(curve, axis.gaps, np.nan, axis=1)
    ax.fill_between(broken, lower, upper, color=look["color"], alpha=0.2, linewidth=0)
    ax.plot(broken, mean, **look)
    if axis.gaps and len(alone := ends[:-1][np.diff(ends) == 1]):
        ax.vlines(x[alone], *curve[1:, alone], color=look["color"], alpha=0.3, linewidth=2)
        ax.plot(x[alone], curve[0, alone], ".", color=look["color"])


def _curves(
    summarise: Summariser, name: str, axis: _Axis, settings: Mapping[str, dict[str, Any]]
) -> Iterator[tuple[str, int, int, Floats]]:
    """Yield each curve's label, colour and style, and its centre and bounds along the axis."""
    rows, response = summarise.rows, summarise.rows.design.response
    for i, (label, setting) in enumerate(settings.items()):
        rows_of_curve = with_values(rows, setting) if setting else rows
        is_shown = _has_rows_near(rows.design, name, axis.values, setting)
        changed = (
            with_values(rows_of_curve, {name: x}, along_series=axis.is_series)
            for x in compress(axis.values, is_shown)
        )
        points = [summarise(partial(average_response, rows=at), at) for at in changed]
        values = np.full((3, len(is_shown), *np.shape(points[0]["mean"])), np.nan)
        values[:, is_shown] = [[each[key] for each in points] for key in ("mean", "lower", "upper")]
        if response.has_categories:
            for k, category in enumerate(response.labels):
                yield ", ".join(filter(None, [str(category), label])), k, i, values[:, :, k]
        else:
            yield label, i, 0, values


def _has_rows_near(
    design: Design, name: str, values: Sequence[Any], setting: Mapping[str, Any]
) -> np.ndarray:
    """Where a curve is drawn: that of a smooth's level ends with its rows, if far short."""
    is_near = np.ones(len(values), bool)
    for own in design.designs:
        for smooth in (each for each in own.layout.smooths if each.by is not None and each.spans):
            *variables, by = (own.factors[i] for i in smooth.factors)
            names = [each.expression.name for each in variables]
            level = setting.get(by.expression.categorised or by.expression.name)
            if name in names and level in (levels := by.levels or ()):
                place, x = (levels.index(level), names.index(name)), np.array(values)
                (first, last), (low, high) = smooth.spans[place[0]][place[1]], smooth.reach(*place)
                is_near &= ((first <= x) | (low <= x.min())) & ((x <= last) | (x.max() <= high))
    return is_near | ~is_near.any()


def _series(predictor: Predictor, rows: Rows, variable: Variable) -> _Axis | None:
    """The fit's times, if the variable alone makes the levels of a series."""
    groups = (group for each in predictor.linears for group in each.design.groups)
    group = next((each for each in groups if is_series_of(each, variable.name)), None)
    if group is None or (variable.in_terms and not predictor.has_groups):
        return None
    values = known_values(predictor, rows, variable.name).drop_duplicates()
    if predictor.fit.rows is None and variable.levels:
        values = pd.Series(variable.levels)
    codes = group.recode(Table({variable.name: as_values(values, variable.name)}, len(values)))[0]
    clock = clock_of(tuple(cell[0] for cell in group.cells), group.name)
    is_fitted = codes < len(group.cells)
    times, first = np.unique(np.take(clock.times, codes[is_fitted]), return_index=True)
    shown = evenly(len(times), _MOST_TIMES)
    # Between two points the band would pass for a prediction, so most times there must have data.
    gaps = 1 + np.flatnonzero(np.diff(times[shown]) >= 2 * np.diff(shown))
    steps = None if values.dtype.kind in "iufM" else times[shown]
    return _Axis(values[is_fitted].iloc[first[shown]].tolist(), False, True, gaps.tolist(), steps)


def _axis(predictor: Predictor, rows: Rows, variable: Variable) -> _Axis:
    if (levels := _levels(predictor, rows, variable)) is not None:
        return _Axis(levels, is_discrete=True)
    known = known_values(predictor, rows, variable.name)
    if find_slope(predictor, rows, variable.name, known):
        smooths = [smooth for each in rows.design.designs for smooth in each.layout.smooths]
        count = _GRID + _POINTS_A_BEND * max((smooth.k for smooth in smooths), default=0)
        return _Axis(np.linspace(float(known.min()), float(known.max()), count).tolist())
    # Values that never occur may mean nothing, as between two codes.
    distinct = known.drop_duplicates().sort_values()
    values = set(distinct.iloc[evenly(len(distinct), _GRID)].tolist())
    if len(distinct) > _GRID:
        values.update(telling_values(predictor, rows, variable.name))
    return _Axis(sorted(values))


def _settings(predictor: Predictor, rows: Rows, by: str | None) -> dict[str, dict[str, Any]]:
    """For each curve's label, the value of `by`."""
    if by is None:
        return {"": {}}
    values = _levels(predictor, rows, find_variable(rows, by))
    if values is None:
        known = known_values(predictor, rows, by)
        if known.nunique() == 1 or find_slope(predictor, rows, by, known):
            values = known.quantile([0.1, 0.5, 0.9], interpolation="nearest").unique().tolist()
        else:
            values = telling_values(predictor, rows, by)
    return {f"{by} = {text}": {by: x} for text, x in zip(labels_of(values), values, strict=True)}


def _levels(predictor: Predictor, rows: Rows, variable: Variable) -> list[Any] | None:
    if variable.levels is None:
        return (
            [0, 1] if is_indicator(variable, known_values(predictor, rows, variable.name)) else None
        )
    if len(variable.levels) > _MOST_SHOWN:
        raise ValueError(
            f"{variable.name!r} has {len(variable.levels):,} levels, and a plot shows at most "
            f"{_MOST_SHOWN}; use predict_interval on the levels that you want"
        )
    return list(variable.levels)


def _new_panels(n_rows: int) -> np.ndarray:
    from matplotlib import pyplot

    size = 10.0, 3.9 * n_rows
    return pyplot.subplots(n_rows, 2, figsize=size, layout="constrained", squeeze=False)[1]


def _contour_levels(values: Floats) -> Any:
    """One scale for all the surfaces of a figure."""
    from matplotlib.ticker import MaxNLocator

    finite = values[np.isfinite(values)]
    return MaxNLocator(12).tick_values(finite.min(), finite.max())
