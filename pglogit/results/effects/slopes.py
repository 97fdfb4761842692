"""The average slope along an original variable.

Differences of the design matrix follow the variable through interactions, splines and group
slopes. They are free of the rounding of η, so even a short step keeps its digits.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.mcmc.observations import Chunk
from pglogit.results.effects.averages import average
from pglogit.results.effects.strata import Strata
from pglogit.results.effects.variables import with_columns
from pglogit.results.predictions.predictor import Predictor

_STEP = 1e-5  # of the variable's scale
_LONGER = 16.0
_MOST_DISAGREEMENT = 0.01
_CANCELLED = 1e-4


@dataclass(frozen=True)
class Slope:
    """Moves a variable a little each way, but not out of the range where a spline is defined."""

    rows: Rows
    name: str
    steps: Floats
    least: float
    most: float

    def __call__(self, predictor: Predictor, strata: Strata | None = None) -> Floats:
        """The draws of the average slope of the mean response."""
        return average(predictor, self.rows, self._of_mean(predictor), strata)

    def cancels(self, predictor: Predictor) -> bool:
        """Whether rises and falls cancel in every draw, as those of x² do about 0."""
        sketch = predictor.sketch()
        sizes = average(sketch, self.rows, map(np.abs, self._of_mean(sketch)))
        return bool((np.abs(self(sketch)) <= _CANCELLED * sizes).all())

    def is_smooth(self, predictor: Predictor) -> bool:
        """Whether η changes in proportion to the move; not so I(x > 3), or sqrt(x) at 0."""
        longer, size, gap = replace(self, steps=_LONGER * self.steps), 0.0, 0.0
        try:
            for near, far in zip(self._of_eta(predictor), longer._of_eta(predictor), strict=True):
                size, gap = size + np.abs(near).sum(), gap + np.abs(far - near).sum()
        except ValueError:  # codes that are looked up, for instance, have no values between them
            return False
        return gap < _MOST_DISAGREEMENT * size

    def _of_mean(self, predictor: Predictor) -> Iterator[Floats]:
        for block, low, high, widths in self._moves(predictor):
            change = predictor.mean_change(block, low, high)
            yield change / (widths[:, None] if change.ndim == 3 else widths)

    def _of_eta(self, predictor: Predictor) -> Iterator[Floats]:
        for _, low, high, widths in self._moves(predictor):
            yield predictor.change(low, high) / widths[:, None]

    def _moves(self, predictor: Predictor) -> Iterator[tuple[Chunk, Chunk, Chunk, Floats]]:
        """Each block, the same moved down and moved up, and the lengths of the moves."""
        x = np.asarray(self.rows.column(self.name), dtype=float)
        low, high = np.maximum(x - self.steps, self.least), np.minimum(x + self.steps, self.most)
        below, above = (with_columns(self.rows, {self.name: side}) for side in (low, high))
        widths, done = np.nan_to_num(high - low, nan=1.0), 0  # a row that lacks x does not move
        for block, a, b in zip(*map(predictor.cut, (self.rows, below, above)), strict=True):
            yield block, a, b, widths[done : (done := done + len(block.response))]


def find_slope(predictor: Predictor, rows: Rows, name: str, known: pd.Series) -> Slope | None:
    """The slope with the longest steps along which η is straight, if there are such."""
    if known.dtype.kind not in "iuf":
        return None
    x, values = np.asarray(rows.column(name), dtype=float), known.to_numpy(float)
    least, most = np.nanmin(x, initial=values.min()), np.nanmax(x, initial=values.max())
    size = max(-least, most) or 1.0
    spread = size * (((values - least) / size).std() or 1.0)  # whose squares cannot overflow
    # Under a logarithm a variable bends on the scale of its own value, which may be far smaller.
    floors = [1e-6 * spread, min(least, 1e-6 * spread)] if least > 0 else [spread, 1e-6 * spread]
    bounds = (least, most) if least < most else (-np.inf, np.inf)
    for floor in dict.fromkeys([*floors, min(floors[-1], 1e-12 * spread)]):
        steps = np.maximum(_STEP * np.clip(np.abs(x), floor, spread), 4 * np.spacing(np.abs(x)))
        if (slope := Slope(rows, name, steps, *bounds)).is_smooth(predictor.sketch()):
            return slope
    return None
