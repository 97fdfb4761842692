"""The plot of coefficients."""

from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.results.fit import Fit
from pglogit.results.plots.axes import draw_intervals, literal, panels
from pglogit.results.posterior.names import first_coefficient, named_variables
from pglogit.results.posterior.summary import tail_probabilities

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SHOWN = 60
_LABEL_WIDTH = 60  # characters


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
    ax.set_xlabel(literal(fill(scale, _LABEL_WIDTH)))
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
    if not labels:
        raise ValueError("The model has no coefficients. plot_groups() shows its group effects.")
    shown = np.flatnonzero(np.array(is_slope) | (intercept or not any(is_slope)))
    return [labels[j] for j in shown], np.hstack(draws)[:, shown]
