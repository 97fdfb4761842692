"""Name as many rows of a plot as are legible. This imports Matplotlib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator

from pglogit.results.effects.variables import evenly

_LINE = 1.2  # the height of a label, in sizes of its font


class _Legible(Locator):
    """It is asked at each drawing, as a layout or a window may yet change the axes' size."""

    def __init__(self, count: int) -> None:
        self._count = count

    def __call__(self) -> Any:
        axis: Any = self.axis
        points = 72 * axis.axes.bbox.height / axis.axes.figure.dpi
        a_row = points / abs(np.diff(axis.get_view_interval())[0])
        stride = np.ceil(_LINE * axis.majorTicks[0].label1.get_size() / a_row)
        return evenly(self._count, int((self._count - 1) // stride) + 1)


def label_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Row i is at the height i, with the first on top."""
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.yaxis.set_major_locator(_Legible(len(labels)))
    by_row = dict(enumerate(labels))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: by_row.get(round(y), "")))
