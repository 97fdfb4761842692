"""A zero with probability π = expit(ζ), and otherwise a draw from the count law cut off below 1."""

from functools import partial

import numpy as np
from scipy.special import log_expit

from pglogit.compiled.elementary import log, logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Vector
from pglogit.families.counts import LEAST_ETA, CountLaw
from pglogit.families.excess_zeros import (
    COUNTED,
    INFORMATION,
    IS_ZERO,
    LOG_CHANCE,
    SLOPES,
    ZETA,
    ExcessZeros,
    count_log_likelihood,
    count_score,
    expected,
    find_information,
    find_zero_chance,
    zero_part,
)
from pglogit.families.family import Block, Routines
from pglogit.families.parts import Part
from pglogit.families.special import complement, vanishing_exp

_MOST_ETA = 700.0


@routine
def _find_zero_chance(block: Block) -> None:
    eta = block.eta[0]
    for i in range(block.sizes.size):
        eta[i] = LEAST_ETA if eta[i] < LEAST_ETA else eta[i]
    find_zero_chance(block)


@summing_routine
def _log_likelihood(block: Block) -> float:
    use_whole_registers()
    _find_zero_chance(block)
    zeta, is_zero, sizes, total = block.eta[ZETA], block.responses[IS_ZERO], block.sizes, 0.0
    log_chance, counted = block.scratch[LOG_CHANCE], block.scratch[COUNTED]
    for i in range(sizes.size):
        counted[i] = positive = sizes[i] * (1.0 - is_zero[i])
        total += sizes[i] * (is_zero[i] * zeta[i] - softplus(zeta[i]))
        total -= positive * log(complement(log_chance[i]))
    return total + count_log_likelihood(block)


@routine
def _score(block: Block) -> None:
    """Each positive count stands for itself and for the zeros that were cut off before it."""
    use_whole_registers()
    _find_zero_chance(block)
    zeta, is_zero, sizes = block.eta[ZETA], block.responses[IS_ZERO], block.sizes
    log_chance, counted = block.scratch[LOG_CHANCE], block.scratch[COUNTED]
    residual = block.residual[ZETA]
    for i in range(sizes.size):
        counted[i] = sizes[i] * (1.0 - is_zero[i]) / complement(log_chance[i])
        residual[i] = sizes[i] * (is_zero[i] - logistic(zeta[i]))
    count_score(block)


@routine
def _curvature(block: Block, k: int, j: int, weight: Vector) -> None:
    """Fisher's information, given which rows are zeros."""
    zeta, sizes, last = block.eta[ZETA], block.sizes, len(block.eta) - 1
    if max(k, j) == last:
        for i in range(sizes.size if k == j else 0):
            weight[i] += sizes[i] * logistic_slope(zeta[i])
        return
    find_information(block, k, j)
    log_chance, information = block.scratch[LOG_CHANCE], block.scratch[INFORMATION]
    slopes, counted = block.scratch[SLOPES:], block.scratch[COUNTED]
    for i in range(sizes.size):
        odds = vanishing_exp(log_chance[i]) / complement(log_chance[i])
        left = information[i] - odds * slopes[k, i] * slopes[j, i]
        weight[i] += counted[i] * (max(left, 0.0) if k == j else left)


class Hurdle(ExcessZeros):
    """P(0) = π, and P(y) = (1 - π)·f(y) / (1 - f(0)) above, for the count law f."""

    adjective, zero_in_words = "hurdle", ("0", "zeros")
    routines = Routines(log_likelihood=_log_likelihood, score=_score, curvature=_curvature)

    def __init__(self, count_law: CountLaw) -> None:
        super().__init__(count_law)
        self.is_separable = len(count_law.parts) == 1

    @property
    def part(self) -> Part:
        return HURDLE

    def count_mean(self, eta: Floats, auxiliary: Floats | None) -> Floats:
        return self.count_law.positive_mean(eta, auxiliary)

    def count_mean_over_normals(
        self, eta: Floats, variance: Floats, auxiliary: Floats | None
    ) -> Floats:
        def gain_by_cutting(at: Floats, delta: Floats) -> Floats:
            at = np.minimum(at, _MOST_ETA)
            return self.count_mean(np.stack([at, delta], axis=-1), auxiliary) - np.exp(at)

        def given_delta(delta: Floats) -> Floats:
            return expected(partial(gain_by_cutting, delta=delta), eta[..., 0], variance[..., 0])

        gain = expected(given_delta, eta[..., 1], variance[..., 1] * (not self.is_separable))
        return super().count_mean_over_normals(eta, variance, auxiliary) + gain

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        zeta, eta = eta[..., -1], np.maximum(eta, LEAST_ETA)
        counted = self.count_law.log_density(response, eta, None, auxiliary)
        counted -= np.log(-np.expm1(self.count_law.log_zero_chance(eta, auxiliary)))
        return np.where(response == 0.0, log_expit(zeta), log_expit(-zeta) + counted)

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        counts = self.count_law.draw_positive(rng, eta, auxiliary)
        return counts * (rng.random(counts.shape) >= self.zero_probability(eta))


HURDLE = zero_part("hurdle", Hurdle)
