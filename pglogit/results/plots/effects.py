"""The plots of effects: curves along one variable, and maps of two."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.results.effects.averages import Summariser
from pglogit.results.effects.curves import (
    Axis,
    by_settings,
    some_rows,
)
from pglogit.results.effects.surfaces import Grid
from pglogit.results.effects.variables import (
    evenly,
    labels_of,
)
from pglogit.results.plots.axes import literal, panels
from pglogit.results.predictions.predictor import Predictor
from pglogit.results.printout import modelled_quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FOR_CURVES, _FOR_SURFACES = (1000, 1000), (200, 300)  # rows and draws
_MOST_SURFACES = 12
_TIMES_NAMED = 6
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
_LINE_STYLES = ("-", "--", ":", "-.")
_MARKERS = "os^D"


def effect_plot(
    predictor: Predictor, rows: Rows, variable: Any, by: str | None, prob: float, ax: Any
) -> "Axes":
    """The mean response, averaged over rows, with a variable or a pair set to a range of values."""
    fit, is_pair = predictor.fit, isinstance(variable, tuple | list)
    if is_pair and (len({*variable}) != 2 or len(variable) != 2 or by in variable):
        raise ValueError(
            f"A surface needs two variables, and by another; got {variable!r} and {by!r}"
        )
    if by == variable:
        raise ValueError(f"by must be another variable than {variable!r}")
    n_rows, n_draws = _FOR_SURFACES if is_pair else _FOR_CURVES
    predictor = predictor.thinned(fit.thinning(n_draws))
    summarise = Summariser(predictor, some_rows(fit, rows, n_rows), prob)
    grid = (Grid.over if is_pair else Axis.along)(predictor, rows, variable)
    settings, response = by_settings(predictor, rows, by), predictor.response
    categories = list(map(str, response.labels)) if response.has_categories else [""]
    labels = [literal(", ".join(filter(None, [k, each]))) for each in settings for k in categories]
    if is_pair and len(labels) > (_MOST_SURFACES if ax is None else np.size(ax)):
        raise ValueError(
            f"This would draw {len(labels)} surfaces, one for each category or value of by. "
            f"The limit is {_MOST_SURFACES}, or the number of axes in ax."
        )
    values = np.concatenate([grid.summary(summarise, each) for each in settings.values()], axis=-1)
    quantity = literal(modelled_quantity(fit, predictor.part))
    interval = f"{100 * prob:g}% interval"
    if isinstance(grid, Grid):
        return _draw_surfaces(ax, grid, values, labels, quantity, interval)
    ax = _draw_curves(ax, grid, values, labels, len(categories))
    title = "Average prediction, with its"
    if predictor.lacks_mean(summarise.rows):
        title = "Median of the average over new groups, with these groups'"
    ax.set_title(f"{title} {interval}", fontsize="medium")
    ax.set_ylabel(quantity)
    return ax


def _draw_curves(
    given: Any, axis: Axis, values: Floats, labels: list[str], n_categories: int
) -> "Axes":
    """Colours tell categories apart, or if there are none, the values of by."""
    (ax,) = panels(given, 1, (6.4, 4.2))
    for i, label in enumerate(labels):
        style, colour = divmod(i, n_categories) if n_categories > 1 else (0, i)
        look: dict[str, Any] = {"color": f"C{colour}", "label": label}
        if axis.is_discrete:
            x = np.arange(len(axis.values)) + 0.5 * (i - (len(labels) - 1) / 2) / len(labels)
            ax.vlines(x, *values[1:, :, i], color=look["color"])
            ax.plot(x, values[0, :, i], _MARKERS[style % len(_MARKERS)], **look)
        else:
            look["linestyle"] = _LINE_STYLES[style % len(_LINE_STYLES)]
            _draw_band(ax, axis, values[..., i], look)
    ticks = np.array([literal(text) for text in labels_of(axis.values)])
    if axis.is_discrete:
        ax.set_xticks(range(len(ticks)), ticks)
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    elif axis.steps is not None:
        named = evenly(len(ticks), _TIMES_NAMED)
        ax.set_xticks(axis.steps[named], ticks[named], rotation=30, ha="right")
    ax.set_xlabel(literal(axis.name))
    if len(labels) > 1:
        ax.legend(fontsize="small", **(_BESIDE if given is None else {}))
    return ax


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


def _draw_surfaces(
    given: Any, grid: Grid, values: Floats, labels: list[str], quantity: str, interval: str
) -> "Axes":
    """A map for each label, and in a new figure the width of its interval beside it."""
    from matplotlib import pyplot
    from matplotlib.ticker import MaxNLocator

    size = 10.0, 3.9 * len(labels)
    if given is None:
        axes = pyplot.subplots(len(labels), 2, figsize=size, layout="constrained", squeeze=False)[1]
    else:
        axes = np.c_[panels(given, len(labels), size)]
    kinds = (
        (values[0], "viridis", quantity),
        (values[2] - values[1], "magma_r", f"width of its {interval}"),
    )
    for column, (shown, colours, meaning) in zip(axes.T, kinds, strict=False):
        finite = shown[np.isfinite(shown)]
        levels = MaxNLocator(12).tick_values(finite.min(), finite.max())  # one scale for all
        for i, panel in enumerate(column):
            filled = panel.contourf(grid.x, grid.y, shown[..., i], levels, cmap=colours)
            panel.set(xlabel=literal(grid.names[0]), ylabel=literal(grid.names[1]))
            panel.set_title(labels[i], fontsize="medium")
            panel.figure.colorbar(filled, ax=panel, label=meaning)
    return axes[0, 0]
