"""What the plots share. Matplotlib is imported only when new axes are needed."""

from typing import TYPE_CHECKING

import numpy as np

from pglogit.compiled.jit import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def new_axes(height: float) -> "Axes":
    """The one panel of a new figure."""
    from matplotlib import pyplot

    ax = pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def draw_intervals(ax: "Axes", quantiles: Floats, thickness: float = 1.0) -> None:
    """A line for each column: of the two tails, the two quartiles and the median."""
    (lower, upper, first, third, median), y = quantiles, np.arange(quantiles.shape[1])
    ax.hlines(y, lower, upper, color="C0", linewidth=1.2 * thickness)
    ax.hlines(y, first, third, color="C0", linewidth=3.5 * thickness)
    ax.plot(median, y, "o", color="C0", markerfacecolor="white", markersize=5 * thickness)


def use_log_scale(ax: "Axes") -> None:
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
