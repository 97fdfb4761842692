"""The result of a cross-validation, before it takes the form that the installed ArviZ wants."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pglogit.compiled.jit import Floats, Integers


@dataclass(frozen=True)
class Scores:
    """Log predictive densities of the training rows."""

    positions: Any  # of the rows in the data
    held_out: Floats
    within: Floats  # under the fit to all rows
    n_draws: int
    shapes: Floats | None = None  # Pareto k, of leave-one-out
    folds: Integers | None = None  # of k-fold
    is_unsure: bool = False  # a refit gave a warning

    @property
    def most_shape(self) -> float:
        """The Pareto k up to which so many draws give a reliable score."""
        return float(min(1 - 1 / np.log10(max(self.n_draws, 10)), 0.7))

    @property
    def has_high_shape(self) -> np.ndarray:
        """For each row."""
        if self.shapes is None:
            return np.zeros(len(self.held_out), bool)
        return self.shapes > self.most_shape
