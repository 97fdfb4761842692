"""Rank-normalised split R-hat and effective sample sizes, fast enough to run after every fit.

The estimators are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). One sort gives
the ranks of the draws and of their distances from the median, and autocovariances are summed only
up to the lag where Geyer's sequence ends, which for a chain that mixes is a handful.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pglogit.compiled.jit import Floats, Integers, helper, summing
from pglogit.compiled.routines import entry_point
from pglogit.compiled.signatures import IntegerMatrix, Matrix, Vector

_CELLS_AT_ONCE = 1 << 16  # keeps a block of parameters in cache
_EXACT_LAGS = 512  # beyond this the sequence is sampled, so a stuck chain costs n log n, not n²


class Diagnostics(NamedTuple):
    """One value for each parameter; NaN with under four draws a chain, or with constant draws."""

    r_hat: Floats
    ess_bulk: Floats
    ess_tail: Floats
    ess_mean: Floats


def diagnose(draws: Floats) -> Diagnostics:
    """Measure the convergence of draws of shape (chain, draw, parameter)."""
    n_chains, n_draws, n_parameters = draws.shape
    found = np.full((n_parameters, 4), np.nan)
    half = n_draws // 2
    if half >= 2:
        size = 2 * n_chains * half
        step = max(1, _CELLS_AT_ONCE // size)
        scratch, means = np.empty((2, size)), np.empty(2 * n_chains)
        for start in range(0, n_parameters, step):
            block = draws[:, :, start : start + step].transpose(2, 0, 1)
            split = np.empty((len(block), n_chains, 2 * half))
            split[:, :, :half], split[:, :, half:] = block[:, :, :half], block[:, :, -half:]
            values = split.reshape(-1, size)
            order, out = values.argsort(axis=1), found[start : start + step]
            _diagnose(values, order, _normal_scores(size), scratch[0], scratch[1], means, out)
    return Diagnostics(*found.T)


@lru_cache(maxsize=1)
def _normal_scores(size: int) -> Floats:
    """Blom's score of each whole and half rank: ties at places i to j have entry i + j."""
    return ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))


@entry_point
def _diagnose(
    values: Matrix,
    order: IntegerMatrix,
    scores: Vector,
    series: Vector,
    ordered: Vector,
    means: Vector,
    out: Matrix,
) -> None:
    size = len(series)
    for k in range(len(values)):
        x, places = values[k], order[k]
        for i in range(size):
            ordered[i] = x[places[i]]
        if not (ordered[0] < ordered[size - 1] and math.isfinite(ordered[size - 1] - ordered[0])):
            continue
        low, high = _quantile(ordered, 0.05), _quantile(ordered, 0.95)

        _score(ordered, places, scores, series)
        bulk_r_hat = _r_hat(series, means)
        out[k, 1] = _ess(series, means)
        _score_folded(ordered, places, scores, series)
        out[k, 0] = max(bulk_r_hat, _r_hat(series, means))

        out[k, 2] = math.inf
        for bound in (low, high):
            for i in range(size):
                series[i] = 1.0 if x[i] <= bound else 0.0
            _centre(series, means)
            out[k, 2] = min(out[k, 2], _ess(series, means))
        _centre(x, means)
        out[k, 3] = _ess(x, means)


@helper
def _quantile(ordered: Floats, probability: float) -> float:
    place = probability * (len(ordered) - 1)
    i = int(place)
    return ordered[i] + (place - i) * (ordered[i + 1] - ordered[i])


@helper
def _score(ordered: Floats, places: Integers, scores: Floats, out: Floats) -> None:
    """Give each draw the normal score of its average rank."""
    first = 0
    for last in range(len(out)):
        if last + 1 == len(out) or ordered[last + 1] != ordered[last]:
            for i in range(first, last + 1):
                out[places[i]] = scores[first + last]
            first = last + 1


@helper
def _score_folded(ordered: Floats, places: Integers, scores: Floats, out: Floats) -> None:
    """Score the distances from the median, by merging the sorted draws from both ends."""
    left, right = 0, len(out) - 1
    median = (ordered[right // 2] + ordered[right // 2 + 1]) / 2
    while left <= right:
        start, stop = left, right
        distance = max(median - ordered[left], ordered[right] - median)
        while left <= right and median - ordered[left] >= distance:
            left += 1
        while left <= right and ordered[right] - median >= distance:
            right -= 1
        score = scores[(stop - start) + (right - left + 1)]
        for i in range(start, left):
            out[places[i]] = score
        for i in range(right + 1, stop + 1):
            out[places[i]] = score


@summing
def _centre(series: Floats, means: Floats) -> None:
    """Take each half chain's mean out of it, and into ``means``."""
    n = len(series) // len(means)
    for chain in range(len(means)):
        part = series[chain * n : (chain + 1) * n]
        total = 0.0
        for i in range(len(part)):
            total += part[i]
        mean = means[chain] = total / n
        for i in range(len(part)):
            part[i] -= mean


@summing
def _autocovariance(centred: Floats, n: int, lag: int) -> float:
    total = 0.0
    for start in range(0, len(centred), n):
        early, late = centred[start : start + n - lag], centred[start + lag : start + n]
        for i in range(len(early)):
            total += early[i] * late[i]
    return total / len(centred)


@helper
def _variances(centred: Floats, means: Floats) -> tuple[float, float]:
    """Return the variance within half chains, and the estimate that adds that between them."""
    m, n = len(means), len(centred) // len(means)
    grand, between = 0.0, 0.0
    for chain in range(m):
        grand += means[chain] / m
    for chain in range(m):
        between += (means[chain] - grand) * (means[chain] - grand) / (m - 1)
    spread = _autocovariance(centred, n, 0)
    return spread * n / (n - 1), spread + between


@helper
def _r_hat(series: Floats, means: Floats) -> float:
    _centre(series, means)
    within, pooled = _variances(series, means)
    return math.sqrt(pooled / within)


@helper
def _ess(centred: Floats, means: Floats) -> float:
    """Sum pairs of autocorrelations while they are positive, and make them monotone."""
    size, n = len(centred), len(centred) // len(means)
    within, pooled = _variances(centred, means)
    if pooled == 0:
        return float(size)
    tau, lag, even, least = -1.0, 0, 1.0, math.inf
    while True:
        pair = even + 1 - (within - _autocovariance(centred, n, lag + 1)) / pooled
        stride = 1 + lag // _EXACT_LAGS
        if pair <= 0 or lag + 2 * stride >= n - 2:
            break
        least = min(least, pair)
        tau += 2 * stride * least
        lag += 2 * stride
        even = 1 - (within - _autocovariance(centred, n, lag)) / pooled
    if even > 0 or pair >= 0:
        tau += even
    return size / max(tau, 1 / math.log10(size))
