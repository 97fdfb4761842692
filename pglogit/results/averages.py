"""Averages of predictions over rows, and their summary over draws."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.mcmc.observations import Chunk
from pglogit.results.predictions import in_class_order
from pglogit.results.predictor import Predictor
from pglogit.results.summary import describe

# Any average over rows, or a contrast of such averages: its draws come on the first axis.
Estimand = Callable[[Predictor], Floats]


@dataclass(frozen=True)
class Summariser:
    """Describes estimands of some rows. Where they have no posterior mean, a median stands in."""

    predictor: Predictor
    rows: Rows
    prob: float

    def __post_init__(self) -> None:
        if not row_sizes(self.rows).any():
            raise ValueError("No row of X has a positive weight and a positive number of trials")

    @property
    def uses_medians(self) -> bool:
        """Whether some row's prediction may have no posterior mean."""
        return self.predictor.lacks_mean(self.rows)

    def __call__(self, estimand: Estimand) -> dict[str, Any]:
        draws = estimand(self.predictor)
        with np.errstate(over="ignore", invalid="ignore"):
            table = describe(draws, self.prob)
        if self.uses_medians:
            below, above = np.quantile(draws, ndtr([-1.0, 1.0]), axis=0)
            table["mean"] = np.median(estimand(self.predictor.over_new_levels), axis=0)
            table["sd"] = (above - below) / 2
        return table


def row_sizes(rows: Rows) -> Floats:
    """How often each row counts."""
    sizes = np.ones(rows.n_used) if rows.weight is None else rows.weight
    return sizes if rows.trials is None else sizes * rows.trials


def average_response(predictor: Predictor, rows: Rows) -> Floats:
    """The mean response averaged over rows, as (draw,) or (draw, category)."""
    blocks = predictor.blocks(rows)
    return average(predictor, ((block, predictor.mean(block, eta)) for _, block, eta in blocks))


def average(predictor: Predictor, blocks: Iterable[tuple[Chunk, Floats]]) -> Floats:
    """A row counts as often as its weight and its trials say."""
    total, mass = np.zeros(()), 0.0
    for block, values in blocks:
        total = total + np.einsum("dr...,r->d...", values, block.sizes)
        mass += block.sizes.sum()
    return in_class_order(predictor.fit, total / mass)
