"""The effects of a factor's levels, as sorted intervals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Design
from pglogit.design.frames.table import listed
from pglogit.results.effects.variables import evenly, labels_of
from pglogit.results.fit import Fit
from pglogit.results.plots.axes import draw_intervals, literal, panels
from pglogit.results.posterior.names import predictor_prefixes, qualified
from pglogit.results.posterior.summary import tail_probabilities

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED, _SOME_NAMED = 60, 25  # the rows that a new figure has room for
_MOST_DRAWN = 500
_MOST_PANELS = 6
_LEVELS_AT_ONCE = 256


def group_plot(
    fit: Fit,
    factor: str | None,
    term: str | None,
    prob: float,
    exponentiate: bool,
    ax: Any,
) -> "Axes":
    """A panel for each term and category, all in the order of the first."""
    tail_probabilities(prob)
    name, d, g = _find_factor(fit.design, factor)
    design, effects = fit.design.designs[d], fit.parameters.designs[d].groups[g].effects
    terms = _by_term(design, g, effects, term)
    if len(terms) > (_MOST_PANELS if ax is None else np.size(ax)):
        raise ValueError(
            f"This would draw {len(terms)} panels. The limit is {_MOST_PANELS}, or the number of "
            f"axes in ax. Choose term= from {listed(terms)}."
        )
    order = _sorted_levels(next(iter(terms.values())))
    shown = order[evenly(len(order), _MOST_DRAWN)]
    height = 1.6 + 0.22 * (len(shown) if len(shown) <= _MOST_NAMED else _SOME_NAMED)
    axes = panels(ax, len(terms), (max(6.4, 1.6 + 2.8 * len(terms)), height))
    labels = labels_of([design.group_levels[g][i] for i in shown])
    scale = fit.family.parts[d].link.scale(exponentiate)
    for panel, (label, draws) in zip(axes, terms.items(), strict=True):
        draw_intervals(panel, np.concatenate(draws[:, :, shown]), labels, prob, exponentiate)
        panel.set_xlabel(literal(f"{label}\n{scale}"))
        if ax is None and panel is not axes[0]:
            panel.tick_params(labelleft=False)
    axes[0].set_ylabel(literal(name))
    title = ["Departures from the typical level:", f"medians, 50% and {100 * prob:g}% intervals"]
    if len(shown) < len(order):
        title[1] += f"\n{len(shown)} of {len(order):,} levels, evenly spaced in rank"
    if ax is not None:  # which may be narrow
        axes[0].set_title("\n".join(title), fontsize="small")
    else:
        write = axes[0].set_title if len(axes) == 1 else axes[0].figure.suptitle
        write(" ".join(title), fontsize="medium")
    return axes[0]


def _find_factor(design: Design, factor: str | None) -> tuple[str, int, int]:
    """Its name, the number of its design, and its number there."""
    places = [
        (qualified(each, group.name), group.name, d, g)
        for d, each in enumerate(design.designs)
        for g, group in enumerate(each.groups)
        if not group.smooth
    ]
    if not places:
        raise ValueError("The model has no group effects, which come from a term such as (1 | g)")
    matches = [each for spelling in (0, 1) for each in places if each[spelling] == factor]
    if not matches and (factor is not None or len(places) > 1):
        raise ValueError(
            f"factor must be one of {listed(each[0] for each in places)}; got {factor!r}"
        )
    name, _, d, g = (matches or places)[0]
    return name, d, g


def _by_term(design: Design, g: int, effects: Floats, term: str | None) -> dict[str, Floats]:
    """For each panel's label, draws of (chain, draw, level)."""
    every = [
        (prefix + own, own, effects[:, :, k, :, t])
        for k, prefix in enumerate(predictor_prefixes(design))
        for t, own in enumerate(design.outline.groups[g].terms)
    ]
    chosen = {label: draws for label, own, draws in every if term in (None, own, label)}
    if not chosen:
        raise ValueError(f"term must be one of {listed(each[0] for each in every)}; got {term!r}")
    return chosen


def _sorted_levels(draws: Floats) -> np.ndarray:
    """From the highest median to the lowest."""
    starts = range(0, draws.shape[2], _LEVELS_AT_ONCE)
    medians = [np.median(draws[..., i : i + _LEVELS_AT_ONCE], axis=(0, 1)) for i in starts]
    return np.argsort(-np.concatenate(medians), kind="stable")
