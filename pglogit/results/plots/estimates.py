"""The plots of coefficients and of effects."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import AR1, Rows, Variable, structures_of
from pglogit.results.effects.averages import Summariser, average_response
from pglogit.results.effects.slopes import find_slope
from pglogit.results.effects.strata import row_sizes
from pglogit.results.effects.surfaces import Grid
from pglogit.results.effects.variables import (
    evenly,
    find_variable,
    is_indicator,
    known_values,
    labels_of,
    telling_values,
    with_values,
)
from pglogit.results.fit import Fit
from pglogit.results.plots.axes import draw_intervals, literal, new_axes, use_log_scale
from pglogit.results.posterior.names import first_coefficient, named_variables
from pglogit.results.posterior.summary import tail_probabilities
from pglogit.results.predictions.predictor import Predictor
from pglogit.results.printout import modelled_quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SHOWN = 60
_MOST_ROWS = 1000
_CURVE_DRAWS = 1000
_MOST_TIMES = 500
_GRID = 40
_POINTS_A_BEND = 4
_SURFACE_ROWS, _SURFACE_DRAWS, _MOST_SURFACES = 200, 300, 12
_LINE_STYLES = ("-", "--", ":", "-.")
_MARKERS = "os^D"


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
    quantiles = np.quantile(draws[:, places], [*tail_probabilities(prob), 0.25, 0.75, 0.5], axis=0)

    ax = ax or new_axes(1.4 + 0.26 * len(places))
    y = np.arange(len(places))
    ax.axvline(float(exponentiate), color="0.6", linewidth=0.8, linestyle="--")
    draw_intervals(ax, np.exp(quantiles) if exponentiate else quantiles)
    ax.set_yticks(y, [literal(label) for label in np.array(labels)[places]])
    first, *others = fit.family.parts
    scale = first.link.scale(exponentiate) + fit.family.wording(response).comparison
    for part in others:
        if any(label.startswith(f"{part.name}: ") for label in labels):
            scale += f" ({part.name} part: {part.link.scale(exponentiate)})"
    ax.set(ylim=(len(y) - 0.5, -0.5), xlabel=literal(scale))
    ax.set_title(title, fontsize="medium")
    if exponentiate:
        use_log_scale(ax)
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
    chains, draws = fit.parameters.beta.shape[:2]
    predictor = Predictor(fit, max(1, chains * draws // _CURVE_DRAWS), groups=groups, part=part)
    variable = find_variable(fit.design, name)
    grid, is_discrete = _axis_values(predictor, rows, variable)
    summarise = Summariser(predictor, _some_rows(fit, rows), prob)
    curves = list(_curves(summarise, name, grid, _settings(predictor, rows, by)))

    beside: dict[str, Any] = {} if ax else {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    ax = ax or new_axes(4.2)
    for i, (label, colour, style, (mean, lower, upper)) in enumerate(curves):
        look: dict[str, Any] = {"color": f"C{colour}", "label": literal(label)}
        if is_discrete:
            x = np.arange(len(grid)) + 0.5 * (i - (len(curves) - 1) / 2) / len(curves)
            ax.vlines(x, lower, upper, color=look["color"])
            ax.plot(x, mean, _MARKERS[style % len(_MARKERS)], **look)
        else:
            ax.fill_between(grid, lower, upper, color=look["color"], alpha=0.2, linewidth=0)
            ax.plot(grid, mean, linestyle=_LINE_STYLES[style % len(_LINE_STYLES)], **look)
    if is_discrete:
        ax.set_xticks(range(len(grid)), [literal(text) for text in labels_of(grid)])
        ax.set_xlim(-0.5, len(grid) - 0.5)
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
    chains, draws = fit.parameters.beta.shape[:2]
    predictor = Predictor(fit, max(1, chains * draws // _SURFACE_DRAWS), groups=groups, part=part)
    grid, settings = Grid.over(predictor, rows, names), _settings(predictor, rows, by)
    response = fit.design.response
    categories = list(map(str, response.labels)) if response.has_categories else [""]
    titles = [", ".join(filter(None, [each, label])) for label in settings for each in categories]
    if len(titles) > (1 if ax else _MOST_SURFACES):
        raise ValueError(
            f"This would draw {len(titles)} surfaces, one for each category or value of by. "
            f"The limit is {_MOST_SURFACES}, or one if ax is given."
        )
    summarise = Summariser(predictor, _some_rows(fit, rows, _SURFACE_ROWS), prob)
    centres, widths = np.concatenate([grid.summary(summarise, s) for s in settings.values()], -1)
    panels = np.array([[ax]]) if ax else _new_panels(len(titles))
    kinds = [
        (centres, "viridis", modelled_quantity(fit, part)),
        (widths, "magma_r", f"width of its {100 * prob:g}% interval"),
    ]
    for column, (values, colours, quantity) in zip(panels.T, kinds, strict=False):
        levels = _contour_levels(values)
        for i, panel in enumerate(column):
            filled = panel.contourf(grid.x, grid.y, values[..., i], levels, cmap=colours)
            panel.set(xlabel=literal(names[0]), ylabel=literal(names[1]))
            panel.set_title(literal(titles[i]), fontsize="medium")
            panel.figure.colorbar(filled, ax=panel, label=literal(quantity))
    return panels[0, 0]


def _some_rows(fit: Fit, rows: Rows, most: int = _MOST_ROWS) -> Rows:
    """Few enough rows to average over at each point, drawn in proportion to their sizes."""
    sizes, rng = row_sizes(rows), fit.generator("plot")
    if rows.n_used <= most or not sizes.any():
        return rows
    if np.ptp(sizes) == 0:
        return rows.take(np.sort(rng.choice(rows.n_used, most, False)))
    chosen = rng.choice(rows.n_used, most, p=sizes / sizes.sum())
    return replace(rows.take(np.sort(chosen)), weight=None, trials=None)


def _curves(
    summarise: Summariser, name: str, grid: Sequence[Any], settings: Mapping[str, dict[str, Any]]
) -> Iterator[tuple[str, int, int, Floats]]:
    """Yield each curve's label, colour and style, and its centre and bounds at each grid point."""
    rows, response = summarise.rows, summarise.rows.design.response
    for i, (label, setting) in enumerate(settings.items()):
        changed = (with_values(rows, setting | {name: x}) for x in grid)
        points = [replace(summarise, rows=at)(partial(average_response, rows=at)) for at in changed]
        values = np.array([[point[key] for point in points] for key in ("mean", "lower", "upper")])
        if response.has_categories:
            for k, category in enumerate(response.labels):
                yield ", ".join(filter(None, [str(category), label])), k, i, values[:, :, k]
        else:
            yield label, i, 0, values


def _axis_values(predictor: Predictor, rows: Rows, variable: Variable) -> tuple[list[Any], bool]:
    """The values to plot at, and whether they are levels."""
    is_time = isinstance(structures_of(rows.design).get(variable.name), AR1)
    if is_time and variable.levels and not any(isinstance(x, str) for x in variable.levels):
        times = sorted(variable.levels)
        return [times[i] for i in evenly(len(times), _MOST_TIMES)], False
    if (levels := _levels(predictor, rows, variable)) is not None:
        return levels, True
    known = known_values(predictor, rows, variable.name)
    if find_slope(predictor, rows, variable.name, known):
        smooths = [smooth for each in rows.design.designs for smooth in each.layout.smooths]
        count = _GRID + _POINTS_A_BEND * max((smooth.k for smooth in smooths), default=0)
        return np.linspace(float(known.min()), float(known.max()), count).tolist(), False
    # Values that never occur may mean nothing, as between two codes.
    distinct = known.drop_duplicates().sort_values()
    values = set(distinct.iloc[evenly(len(distinct), _GRID)].tolist())
    if len(distinct) > _GRID:
        values.update(telling_values(predictor, rows, variable.name))
    return sorted(values), False


def _settings(predictor: Predictor, rows: Rows, by: str | None) -> dict[str, dict[str, Any]]:
    """For each curve's label, the value of `by`."""
    if by is None:
        return {"": {}}
    values = _levels(predictor, rows, find_variable(rows.design, by))
    if values is None:
        known = known_values(predictor, rows, by)
        if known.nunique() == 1 or find_slope(predictor, rows, by, known):
            values = known.quantile([0.1, 0.5, 0.9], interpolation="nearest").unique().tolist()
        else:
            values = telling_values(predictor, rows, by)
    return {f"{by} = {text}": {by: x} for text, x in zip(labels_of(values), values, strict=True)}


def _levels(predictor: Predictor, rows: Rows, variable: Variable) -> list[Any] | None:
    if variable.levels is None:
        return [0, 1] if is_indicator(known_values(predictor, rows, variable.name)) else None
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
