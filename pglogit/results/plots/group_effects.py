"""The effects of a factor's levels, as sorted intervals."""

from typing import TYPE_CHECKING

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Design
from pglogit.design.frames.table import listed
from pglogit.results.effects.variables import evenly, labels_of
from pglogit.results.fit import Fit
from pglogit.results.plots.axes import draw_intervals, literal, new_axes, use_log_scale
from pglogit.results.posterior.names import predictor_prefixes, qualified
from pglogit.results.posterior.summary import tail_probabilities

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 60
_SOME_NAMED = 25
_MOST_DRAWN = 500
_MOST_PANELS = 6
_LEVELS_AT_ONCE = 256


def group_plot(
    fit: Fit,
    factor: str | None,
    term: str | None,
    prob: float,
    exponentiate: bool,
    ax: "Axes | None",
) -> "Axes":
    """A panel for each term and category, all in the order of the first."""
    tails, (name, d, g) = tail_probabilities(prob), _find_factor(fit.design, factor)
    design, effects = fit.design.designs[d], fit.parameters.designs[d].groups[g].effects
    panels = _panels(design, g, effects, term)
    if len(panels) > (1 if ax else _MOST_PANELS):
        raise ValueError(
            f"This would draw {len(panels)} panels. The limit is {_MOST_PANELS}, or one if ax is "
            f"given. Choose term= from {listed(panels)}."
        )
    order = _sorted_levels(next(iter(panels.values())))
    shown = order[evenly(len(order), _MOST_DRAWN)]
    named = evenly(len(shown), len(shown) if len(shown) <= _MOST_NAMED else _SOME_NAMED)
    axes = [ax] if ax else _new_row(len(panels), 1.6 + 0.22 * len(named))
    scale = fit.family.parts[d].link.scale(exponentiate)
    for panel, (label, draws) in zip(axes, panels.items(), strict=True):
        quantiles = np.quantile(draws[:, :, shown], [*tails, 0.25, 0.75, 0.5], axis=(0, 1))
        panel.axvline(float(exponentiate), color="0.6", linewidth=0.8, linestyle="--")
        thickness = min(1.0, (_SOME_NAMED / len(shown)) ** 0.6) if len(named) < len(shown) else 1.0
        draw_intervals(panel, np.exp(quantiles) if exponentiate else quantiles, thickness)
        panel.set_xlabel(literal(f"{label}\n{scale}"))
        if exponentiate:
            use_log_scale(panel)
    labels = labels_of([design.group_levels[g][i] for i in shown[named]])
    axes[0].set_yticks(named, map(literal, labels))
    axes[0].set(ylim=(len(shown) - 0.5, -0.5), ylabel=literal(name))
    title = f"Departures from the typical level: medians, 50% and {100 * prob:g}% intervals"
    if len(shown) < len(order):
        title += f"\n{len(shown)} of {len(order):,} levels, evenly spaced in rank"
    (axes[0].set_title if len(axes) == 1 else axes[0].figure.suptitle)(title, fontsize="medium")
    return axes[0]


def _find_factor(design: Design, factor: str | None) -> tuple[str, int, int]:
    """Its name, the number of its design, and its number there."""
    places = [
        (qualified(each, group.name), group.name, d, g)
        for d, each in enumerate(design.designs)
        for g, group in enumerate(each.groups)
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


def _panels(design: Design, g: int, effects: Floats, term: str | None) -> dict[str, Floats]:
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


def _new_row(n_panels: int, height: float) -> list["Axes"]:
    if n_panels == 1:
        return [new_axes(height)]
    from matplotlib import pyplot

    size = 1.6 + 2.8 * n_panels, height
    axes = pyplot.subplots(1, n_panels, figsize=size, layout="constrained", sharey=True)[1]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return list(axes)
