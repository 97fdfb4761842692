"""Predictions that average over the posterior. All give one value for each used row."""

from collections.abc import Callable
from typing import Literal, get_args

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Rows, warn
from pglogit.design.terms.response import Response
from pglogit.distribution.arguments import Seed
from pglogit.mcmc.memory import require_memory
from pglogit.mcmc.observations import Chunk
from pglogit.results.posterior.summary import tail_probabilities
from pglogit.results.predictions.predictor import Predictor

Kind = Literal["mean", "link", "response"]
# From a block and its η to values of shape (draw, row) or (draw, row, category).
Quantity = Callable[[Chunk, Floats], np.ndarray]

_LEAST_SHARE_OF_DRAWS = 0.02  # as of a log-normal whose logarithm has a standard deviation of 2


def quantity(predictor: Predictor, kind: Kind, random_state: Seed = None) -> Quantity:
    """What is predicted. Categories come in the order of the response's classes."""
    if kind not in get_args(Kind):
        raise ValueError(f"kind must be 'mean', 'link' or 'response'; got {kind!r}")
    family, response = predictor.family, predictor.response
    if kind == "mean":
        return lambda block, eta: in_class_order(response, predictor.mean(block, eta))
    if kind == "link" and response.is_nominal:
        return lambda _, eta: in_class_order(response, np.pad(eta, ((0, 0), (0, 0), (1, 0))))
    if kind == "link":
        return lambda _, eta: eta[:, :, 0]
    rng = predictor.fit.generator("response", random_state=random_state)

    def simulated(block: Chunk, eta: Floats) -> np.ndarray:
        drawn = family.draw(rng, eta, block.trials, predictor.auxiliary)
        return np.take(response.order, drawn.astype(int)) if response.has_categories else drawn

    return simulated


def in_class_order(response: Response, values: Floats) -> Floats:
    """Reorder a last axis of categories, which the family gives by their codes."""
    return values[..., np.argsort(response.order)] if response.has_categories else values


def class_probabilities(rows: Rows, mean: Floats) -> Floats:
    """Complete the result of `posterior_mean` to a column for each class."""
    if mean.ndim == 2:
        return mean
    return np.column_stack([1 - mean, mean])[:, np.argsort(rows.design.response.order)]


def posterior_mean(predictor: Predictor, rows: Rows) -> Floats:
    """The mean of one trial, as (row,) or (row, category).

    A count in a new level has none. It gets the posterior median of the mean over all such levels.
    """
    means = np.empty((rows.n_used, *_trailing(predictor.response, "mean")))
    needs_medians = predictor.lacks_mean(rows)
    predictor = predictor.over_new_levels if needs_medians else predictor
    n_doubtful = 0
    for place, block, eta in predictor.blocks(rows):
        draws = predictor.mean(block, eta)
        if needs_medians:
            is_new = predictor.in_new_level(block)
            draws[:, is_new] = np.median(draws[:, is_new], axis=0)
        means[place] = draws.mean(axis=0)
        if not predictor.family.is_bounded:
            n_doubtful += is_ruled_by_tail(draws).sum()
    if n_doubtful:
        noun = predictor.part or "count"
        warn(
            f"A few draws far in the tail decide the mean {noun} of {n_doubtful:,} rows, "
            "as where the data say little and the prior is wide. Read predict_interval for those."
        )
    return in_class_order(predictor.response, means)


def is_ruled_by_tail(draws: Floats) -> np.ndarray:
    """Whether the mean of positive draws rests on a few, by their effective number as weights."""
    with np.errstate(over="ignore"):
        squares = np.einsum("d...,d...->...", draws, draws) / len(draws)
        return np.square(draws.mean(axis=0)) < _LEAST_SHARE_OF_DRAWS * squares


def interval(
    predictor: Predictor, rows: Rows, kind: Kind, prob: float, random_state: Seed
) -> np.ndarray:
    """Central intervals, as (row, 2) or (row, 2, category). An ordinal response's are labels."""
    response = predictor.response
    if kind == "response" and response.is_nominal:
        raise ValueError("Categories have no order, so no interval; use kind='mean' or 'link'")
    tails, values = tail_probabilities(prob), quantity(predictor, kind, random_state)
    method: Literal["inverted_cdf", "linear"] = "inverted_cdf" if kind == "response" else "linear"
    bounds = np.empty((rows.n_used, 2, *_trailing(predictor.response, kind)))
    is_ordinal, ranks = kind == "response" and response.is_ordered, np.argsort(response.order)
    for place, block, eta in predictor.blocks(rows):
        draws = ranks[values(block, eta)] if is_ordinal else values(block, eta)
        bounds[place] = np.quantile(draws, tails, axis=0, method=method).swapaxes(0, 1)
    if is_ordinal:
        return np.asarray(response.classes)[np.take(response.order, bounds.astype(int))]
    return bounds


def predicted_draws(predictor: Predictor, rows: Rows, kind: Kind, random_state: Seed) -> Floats:
    """Every draw for every row of the input, with NaN for the rows that are not used."""
    values = quantity(predictor, kind, random_state)
    draws = allocate(predictor, rows.n_input, _trailing(predictor.response, kind))
    if rows.kept is not None:
        draws.fill(np.nan)
    for place, block, eta in predictor.blocks(rows):
        draws[:, place if rows.kept is None else rows.kept[place]] = values(block, eta)
    return draws


def allocate(predictor: Predictor, n_rows: int, trailing: tuple[int, ...] = ()) -> Floats:
    """Make an array of draws × rows, unless it cannot fit."""
    shape = (predictor.n_draws, n_rows, *trailing)
    require_memory(
        8.0 * np.prod(shape, dtype=float),
        f"{predictor.n_draws:,} draws for each of {n_rows:,} rows",
        "Use fewer rows, or fewer draws (thin=, or draws= of a prior). predict keeps no draws.",
    )
    return np.empty(shape)


def is_by_category(response: Response, kind: Kind) -> bool:
    """Whether a prediction has a value for each category."""
    return response.is_nominal if kind == "link" else kind == "mean" and response.has_categories


def _trailing(response: Response, kind: Kind) -> tuple[int, ...]:
    return (len(response.labels),) if is_by_category(response, kind) else ()
