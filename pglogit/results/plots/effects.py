"""The plots of effects: curves along one variable, and maps of two."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.results.effects.averages import Summariser
from pglogit.results.effects.curves import (
    Axis,
    by_settings,
    curves_along,
    series_axis,
    some_rows,
    value_axis,
)
from pglogit.results.effects.surfaces import Grid
from pglogit.results.effects.variables import (
    evenly,
    find_variable,
    labels_of,
)
from pglogit.results.fit import Fit
from pglogit.results.plots.axes import literal, panels
from pglogit.results.posterior.summary import tail_probabilities
from pglogit.results.predictions.predictor import Predictor
from pglogit.results.printout import modelled_quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_DRAWS = 1000
_TIMES_NAMED = 6
_SURFACE_ROWS, _SURFACE_DRAWS, _MOST_SURFACES = 200, 300, 12
_LINE_STYLES = ("-", "--", ":", "-.")
_MARKERS = "os^D"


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
    axis = series_axis(predictor, rows, variable) or value_axis(predictor, rows, variable)
    summarise = Summariser(predictor, some_rows(fit, rows), prob)
    curves = list(curves_along(summarise, name, axis, by_settings(predictor, rows, by)))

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
    grid, settings = Grid.over(predictor, rows, names), by_settings(predictor, rows, by)
    response = fit.design.response
    categories = list(map(str, response.labels)) if response.has_categories else [""]
    titles = [", ".join(filter(None, [each, label])) for label in settings for each in categories]
    if len(titles) > (_MOST_SURFACES if ax is None else np.size(ax)):
        raise ValueError(
            f"This would draw {len(titles)} surfaces, one for each category or value of by. "
            f"The limit is {_MOST_SURFACES}, or the number of axes in ax."
        )
    summarise = Summariser(predictor, some_rows(fit, rows, _SURFACE_ROWS), prob)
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


def _draw_band(ax: "Axes", axis: Axis, curve: Floats, look: dict[str, Any]) -> None:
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


def _new_panels(n_rows: int) -> np.ndarray:
    from matplotlib import pyplot

    size = 10.0, 3.9 * n_rows
    return pyplot.subplots(n_rows, 2, figsize=size, layout="constrained", squeeze=False)[1]


def _contour_levels(values: Floats) -> Any:
    """One scale for all the surfaces of a figure."""
    from matplotlib.ticker import MaxNLocator

    finite = values[np.isfinite(values)]
    return MaxNLocator(12).tick_values(finite.min(), finite.max())
