"""What the plots share. Matplotlib is imported only when one is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.results.posterior.summary import tail_probabilities

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS_A_ROW = 12.0  # with less room, the lines are thinner


def panels(given: Any, count: int, size: tuple[float, float]) -> list["Axes"]:
    """The caller's axes, of which each panel needs one, or else a new row of them."""
    from matplotlib import pyplot

    if given is None:
        row = pyplot.subplots(1, count, figsize=size, layout="constrained", squeeze=False)[1][0]
        for ax in row:
            ax.spines[["top", "right"]].set_visible(False)
        return list(row)
    axes = list(np.ravel(given))
    if others := [each for each in axes if not isinstance(each, pyplot.Axes)]:
        raise TypeError(f"ax takes Matplotlib's axes, not a {type(others[0]).__name__}")
    if len(axes) != count:
        raise ValueError(f"This would draw {count} panels, and ax holds axes for {len(axes)}.")
    return axes


def draw_intervals(
    ax: "Axes", draws: Floats, labels: Sequence[str], prob: float, exponentiate: bool
) -> None:
    """A line for each column of draws, from the top down: its interval, quartiles and median."""
    from pglogit.results.plots.row_labels import label_rows

    quantiles = np.quantile(draws, [*tail_probabilities(prob), 0.25, 0.75, 0.5], axis=0)
    lower, upper, first, third, median = np.exp(quantiles) if exponentiate else quantiles
    y, room = np.arange(len(labels)), 72 * ax.bbox.height / ax.figure.dpi / len(labels)
    thickness = min(1.0, (room / _POINTS_A_ROW) ** 0.6)
    ax.axvline(float(exponentiate), color="0.6", linewidth=0.8, linestyle="--")
    ax.hlines(y, lower, upper, color="C0", linewidth=1.2 * thickness)
    ax.hlines(y, first, third, color="C0", linewidth=3.5 * thickness)
    ax.plot(median, y, "o", color="C0", markerfacecolor="white", markersize=5 * thickness)
    label_rows(ax, [literal(label) for label in labels])
    if exponentiate:
        _use_log_scale(ax)


def _use_log_scale(ax: "Axes") -> None:
    """Label ratios as 0.5, 1 and 2, not as powers of ten."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    ax.set_xscale("log")
    decades = np.ptp(np.log10(ax.get_xlim()))
    if decades < 3:
        steps = (1, 2, 5) if decades > 1.2 else (1, 1.5, 2, 3, 5, 7)
        ax.xaxis.set_major_locator(LogLocator(subs=steps) if decades > 0.5 else MaxNLocator(6))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()


def literal(text: str) -> str:
    """Keep Matplotlib from reading the text between two dollar signs as mathematics."""
    return str(text).replace("$", r"\$")
