"""Averages of predictions over rows, and their summary over draws."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr

from pglogit.compiled.jit import Floats
from pglogit.design import Rows, warn
from pglogit.mcmc.memory import require_memory
from pglogit.results.effects.strata import Strata, row_sizes
from pglogit.results.posterior.summary import describe, tail_probabilities
from pglogit.results.predictions.by_row import in_class_order, is_ruled_by_tail
from pglogit.results.predictions.predictor import Predictor

# Any average over rows, or a contrast of such averages: its draws come on the first axis.
Estimand = Callable[[Predictor], Floats]

_COPIES = 4  # of the averages' draws, in a contrast and its quantiles


@dataclass(frozen=True)
class Summariser:
    """Describes estimands of some rows. Where they have no posterior mean, a median stands in."""

    predictor: Predictor
    rows: Rows
    prob: float
    strata: Strata | None = None  # if so, the estimands have an axis of them after the draws

    def __post_init__(self) -> None:
        tail_probabilities(self.prob)
        if not (row_sizes(self.rows) if self.strata is None else self.strata.sizes).any():
            raise ValueError("No row of X has a positive weight and a positive number of trials")

    def __call__(self, estimand: Estimand, *read: Rows) -> dict[str, Any]:
        """`read` are the rows that it averages, if they are changed ones."""
        with np.errstate(all="ignore"):
            draws = estimand(self.predictor)
            table, has_no_mean = describe(draws, self.prob), self._lacks_mean(read or [self.rows])
            if has_no_mean.any():
                below, above = np.quantile(draws, ndtr([-1.0, 1.0]), axis=0)
                centre = np.median(estimand(self.predictor.over_new_levels), axis=0)
                table["mean"] = np.where(has_no_mean, centre, table["mean"])
                table["sd"] = np.where(has_no_mean, (above - below) / 2, table["sd"])
        return table

    def _lacks_mean(self, read: Sequence[Rows]) -> np.ndarray:
        """For each stratum, if there are any."""
        lacking = [rows for rows in read if self.predictor.lacks_mean(rows)]
        if self.strata is None or not lacking:
            return np.array(bool(lacking))
        is_new = [np.hstack([*map(self.predictor.in_new_level, rows.chunks())]) for rows in lacking]
        return self.strata.totals(np.any(is_new, axis=0)) > 0


def averages_table(predictor: Predictor, rows: Rows, strata: Strata, prob: float) -> pd.DataFrame:
    """One row for each stratum, and for each category of a response that has them."""
    response = predictor.response
    summarise = Summariser(predictor, rows, prob, strata)
    table = summarise(partial(average_response, rows=rows, strata=strata))
    inner = pd.Index(response.classes, name=response.name) if response.has_categories else None
    return as_frame([table], strata, inner)


def as_frame(
    tables: Sequence[dict[str, Floats]], strata: Strata, inner: pd.Index | None
) -> pd.DataFrame:
    """Join summaries, of shape (stratum,) or (stratum, category), within each stratum."""
    columns = {name: np.stack([each[name] for each in tables], 1).ravel() for name in tables[0]}
    return pd.DataFrame(columns, strata.index(inner))


def average_response(predictor: Predictor, rows: Rows, strata: Strata | None = None) -> Floats:
    """The mean response averaged over rows, as (draw[, stratum][, category])."""
    means = (predictor.mean(block, eta) for _, block, eta in predictor.blocks(rows))
    draws = average(predictor, rows, means, strata)
    shows_mean = not (predictor.family.is_bounded or predictor.lacks_mean(rows))
    if shows_mean and is_ruled_by_tail(draws).any():
        warn(
            f"A few draws far in the tail decide some mean {predictor.part or 'count'}s, as where "
            "the data say little and the prior is wide. Read the medians and the "
            "intervals."
        )
    return draws


def average(
    predictor: Predictor, rows: Rows, blocks: Iterable[Floats], strata: Strata | None = None
) -> Floats:
    """Average values of shape (draw, row[, category]). A stratum without weight gets NaN."""
    if strata is None:
        return average(predictor, rows, blocks, Strata.whole(rows))[:, 0]
    response = predictor.response
    shape = (predictor.n_draws, *[len(response.labels)] * response.has_categories)
    require_memory(
        8.0 * _COPIES * len(strata) * np.prod(shape),
        f"{predictor.n_draws:,} draws for each of {len(strata):,} values of by",
        "Use fewer values, or fewer draws (thin=).",
    )
    sums, done = np.zeros((len(strata), np.prod(shape))), 0
    for values in blocks:
        place = slice(done, done := done + values.shape[1])
        present, shares = _membership(strata.codes[place], strata.sizes[place])
        sums[present] += shares @ values.swapaxes(0, 1).reshape(values.shape[1], -1)
    with np.errstate(invalid="ignore"):
        sums /= strata.totals()[:, None]
    return in_class_order(response, sums.reshape(-1, *shape).swapaxes(0, 1))


def _membership(codes: np.ndarray, sizes: Floats) -> tuple[np.ndarray, Any]:
    """The strata of some rows, and the matrix that sums the rows of each."""
    counted = np.flatnonzero(sizes)
    present, inverse = np.unique(codes[counted], return_inverse=True)
    if len(present) == 1 and len(counted) == len(sizes):
        return present, sizes[None]
    return present, sparse.csr_array(
        (sizes[counted], (inverse, counted)), (len(present), len(sizes))
    )
