"""A zero with probability π = expit(ζ), and otherwise a draw from the count law cut off below 1."""

import numpy as np
from scipy.special import log_expit

from pglogit.compiled.elementary import exp, log, logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Vector
from pglogit.families.counts import LEAST_ETA
from pglogit.families.excess_zeros import (
    COUNTED,
    INFORMATION,
    IS_ZERO,
    LOG_CHANCE,
    ExcessZeros,
    count_log_likelihood,
    count_score,
    expected,
    find_zero_chance,
    zero_part,
)
from pglogit.families.family import Block, Routines
from pglogit.families.parts import Part
from pglogit.families.special import complement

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
    zeta, is_zero, sizes, total = block.eta[1], block.responses[IS_ZERO], block.sizes, 0.0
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
    zeta, is_zero, sizes = block.eta[1], block.responses[IS_ZERO], block.sizes
    log_chance, counted = block.scratch[LOG_CHANCE], block.scratch[COUNTED]
    residual = block.residual[1]
    for i in range(sizes.size):
        counted[i] = sizes[i] * (1.0 - is_zero[i]) / complement(log_chance[i])
        residual[i] = sizes[i] * (is_zero[i] - logistic(zeta[i]))
    count_score(block)


@routine
def _curvature(block: Block, k: int, j: int, weight: Vector) -> None:
    """Fisher's information, given which rows are zeros."""
    zeta, sizes, counted = block.eta[1], block.sizes, block.scratch[COUNTED]
    log_chance, information = block.scratch[LOG_CHANCE], block.scratch[INFORMATION]
    for i in range(sizes.size):
        left = 1.0 - exp(log_chance[i]) * information[i] / complement(log_chance[i])
        of_eta = counted[i] * information[i] * (left if left > 0.0 else 0.0)
        weight[i] += sizes[i] * logistic_slope(zeta[i]) if k else of_eta


class Hurdle(ExcessZeros):
    """P(0) = π, and P(y) = (1 - π)·f(y) / (1 - f(0)) above, for the count law f."""

    adjective, zero_in_words = "hurdle", ("0", "zeros")
    routines = Routines(log_likelihood=_log_likelihood, score=_score, curvature=_curvature)
    is_separable = True

    @property
    def part(self) -> Part:
        return HURDLE

    def count_mean(self, eta: Floats, auxiliary: Floats | None) -> Floats:
        return self.count_law.positive_mean(eta, auxiliary)

    def count_mean_over_normals(
        self, eta: Floats, variance: Floats, auxiliary: Floats | None
    ) -> Floats:
        def gain_by_cutting(at: Floats) -> Floats:
            at = np.minimum(at, _MOST_ETA)
            return self.count_mean(at[..., None], auxiliary) - np.exp(at)

        gain = expected(gain_by_cutting, eta[..., 0], variance[..., 0])
        return super().count_mean_over_normals(eta, variance, auxiliary) + gain

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        zeta, eta = eta[..., -1], np.maximum(eta, LEAST_ETA)
        counted = self.count_law.log_density(response, eta, None, auxiliary)
        counted -= np.log(-np.expm1(self.count_law.zero_chance(eta, auxiliary)[0]))
        return np.where(response == 0.0, log_expit(zeta), log_expit(-zeta) + counted)

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        counts = self.count_law.draw_positive(rng, eta, auxiliary)
        return counts * (rng.random(counts.shape) >= self.zero_probability(eta))


HURDLE = zero_part("hurdle", Hurdle)
