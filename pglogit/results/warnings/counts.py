"""Where counts do not suit their law: too much spread for a Poisson, or an idle zero part.

All is judged from sums over rows, which the partitions of a Dask frame can take for themselves.
"""

from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.families import Hurdle, PoissonLaw
from pglogit.mcmc.observations import Chunk
from pglogit.mcmc.setup.identification import aliased_in
from pglogit.results.fit import Fit
from pglogit.results.predictions.predictor import Predictor

_DRAWS_TRIED = 24
_MOST_VARIANCE_RATIO = 1.5
_CLEAR = 4.0  # standard errors
_VAGUE_SHARE = 10.0  # the ratio of a share's 90% quantile to its 10% quantile
_MOST_COLUMNS = 300
_NEARLY_ALIASED = 1e-7  # as an uncentred column is, which fewer rows could tip over
_MOST_MEAN = 1e100


class Sums(NamedTuple):
    """Weighted sums over rows."""

    weights: Floats  # of the zeros, and of the other counts
    by_zero_part: Floats  # by draw: the expected number of zeros that it makes
    squares: Floats  # (3, draw): scaled squared residuals, and their Poisson mean and variance
    products: Floats  # (2, column, column): of a hurdle's count design, on all and on positive rows


class CountFindings(NamedTuple):
    """What the counts say of the model."""

    variance_ratio: float | None = None  # to a Poisson's, where it is clearly too large
    has_no_zeros: bool = False
    has_only_zeros: bool = False
    lacks_excess: bool = False  # of zeros, in a zero-inflated model
    unseen_columns: tuple[int, ...] = ()  # those that the counts above a hurdle do not determine


def examine_counts(fit: Fit, rows: Any) -> CountFindings:
    """Look at `Rows`, or at those on a cluster, under a few of the draws."""
    likelihood = fit.likelihood
    if not (likelihood.is_poisson or likelihood.zeros) or not fit.design.response.whole_counts:
        return CountFindings()
    chains, draws = fit.parameters.beta.shape[:2]
    predictor = Predictor(fit, max(1, chains * draws // _DRAWS_TRIED))
    of_rows = partial(_sums, predictor)
    pieces = [of_rows(rows)] if isinstance(rows, Rows) else rows.map(of_rows)
    sums = Sums(*(reduce(np.add, each) for each in zip(*pieces, strict=True)))
    if likelihood.zeros and not sums.weights.all():
        return CountFindings(has_no_zeros=not sums.weights[0], has_only_zeros=not sums.weights[1])
    low, high = np.quantile(sums.by_zero_part, [0.1, 0.9])
    return CountFindings(
        variance_ratio=_variance_ratio(*sums.squares) if likelihood.is_poisson else None,
        lacks_excess=likelihood.zeros == "zero_inflation" and high > _VAGUE_SHARE * low,
        unseen_columns=_unseen(sums.products, fit.design.outline.unpenalised),
    )


def _sums(predictor: Predictor, rows: Rows) -> Sums:
    likelihood, width = predictor.fit.likelihood, len(rows.design.layout.names)
    width *= likelihood.zeros == "hurdle" and width <= _MOST_COLUMNS
    weights, products = np.zeros(2), np.zeros((2, width, width))
    by_zero_part, squares = np.zeros(predictor.n_draws), np.zeros((3, predictor.n_draws))
    for _, block, eta in predictor.blocks(rows):
        weights += np.bincount(block.response > 0, block.weights, 2)
        if likelihood.zeros:
            by_zero_part += expit(eta[..., 1]) @ block.weights
        if likelihood.is_poisson:
            squares += _squares(block, eta, positive_only=bool(likelihood.zeros))
        if width:
            products += [_products(x) for x in (block.matrix, block.matrix[block.response > 0])]
    return Sums(weights, by_zero_part, squares, products)


def _squares(block: Chunk, eta: Floats, positive_only: bool) -> Floats:
    """Pearson's statistic, with 1 added to its divisor so that tiny means cannot rule it.

    With either kind of zero part, the positive counts follow the law cut off below 1.
    """
    eta = np.minimum(eta, np.log(_MOST_MEAN))
    weights = block.weights
    mean = variance = PoissonLaw().mean(eta)
    if positive_only:
        weights, rate = weights * (block.response > 0), mean
        mean = Hurdle(PoissonLaw()).count_mean(eta, None)
        variance = mean * np.maximum(1.0 - (mean - rate), 0.0)
    scale = 1.0 / (1.0 + variance)
    observed = np.square(block.response - mean) * scale
    noise = variance * (1.0 + 2.0 * variance) * np.square(scale)
    return np.array([each @ weights for each in (observed, variance * scale, noise)])


def _variance_ratio(observed: Floats, expected: Floats, noise: Floats) -> float | None:
    """A draw is as far from the data as the truth is, so no degrees of freedom are taken off."""
    bound = np.maximum(_MOST_VARIANCE_RATIO * expected, expected + _CLEAR * np.sqrt(noise))
    is_clear = np.median(observed - bound) > 0.0
    return float(np.median(observed) / np.median(expected)) if is_clear else None


def _products(matrix: Floats | sparse.csr_array) -> Floats:
    products = matrix.T @ matrix
    return products.toarray() if isinstance(products, sparse.sparray) else products


def _unseen(products: Floats, columns: list[int]) -> tuple[int, ...]:
    if not products.size:
        return ()
    on_all, on_positive = (each[np.ix_(columns, columns)] for each in products)
    is_unseen = aliased_in(on_positive) & ~aliased_in(on_all, _NEARLY_ALIASED)
    return tuple(np.array(columns, int)[is_unseen].tolist())
