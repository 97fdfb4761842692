"""A zero with probability π = expit(ζ), and otherwise a draw from the count law.

The indicators of the extra zeros are summed out, as they would pin both intercepts and r.
"""

import numpy as np
from scipy.special import log_expit

from pglogit.compiled.elementary import exp, log1p_unit, logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Vector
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
    find_information,
    find_zero_chance,
    zero_part,
)
from pglogit.families.family import Block, Routines
from pglogit.families.parts import Part


@summing_routine
def _log_likelihood(block: Block) -> float:
    use_whole_registers()
    find_zero_chance(block)
    zeta, is_zero, sizes, total = block.eta[ZETA], block.responses[IS_ZERO], block.sizes, 0.0
    log_chance, counted = block.scratch[LOG_CHANCE], block.scratch[COUNTED]
    for i in range(sizes.size):
        larger = zeta[i] if zeta[i] > log_chance[i] else log_chance[i]
        either = larger + log1p_unit(exp(-abs(zeta[i] - log_chance[i])))
        total += sizes[i] * (is_zero[i] * either - softplus(zeta[i]))
        counted[i] = sizes[i] * (1.0 - is_zero[i])
    return total + count_log_likelihood(block)


@routine
def _score(block: Block) -> None:
    use_whole_registers()
    find_zero_chance(block)
    zeta, is_zero, sizes = block.eta[ZETA], block.responses[IS_ZERO], block.sizes
    log_chance, counted = block.scratch[LOG_CHANCE], block.scratch[COUNTED]
    residual = block.residual[ZETA]
    for i in range(sizes.size):
        from_counts = logistic(log_chance[i] - zeta[i]) if is_zero[i] else 1.0
        counted[i] = sizes[i] * from_counts
        residual[i] = sizes[i] * logistic(-zeta[i]) - counted[i]
    count_score(block)


@routine
def _curvature(block: Block, k: int, j: int, weight: Vector) -> None:
    """Fisher's information, as the observed one is indefinite at a zero."""
    zeta, sizes, last = block.eta[ZETA], block.sizes, len(block.eta) - 1
    log_chance, information = block.scratch[LOG_CHANCE], block.scratch[INFORMATION]
    slopes, of_counts = block.scratch[SLOPES:], max(k, j) < last
    if of_counts:
        find_information(block, k, j)
    for i in range(sizes.size):
        whole = logistic_slope(zeta[i]) if k == j else 0.0
        whole = logistic(-zeta[i]) * min(information[i], 1e100) if of_counts else whole
        # What is lost by not knowing where a zero came from.
        lost = logistic(zeta[i]) * logistic(log_chance[i] - zeta[i])
        lost *= 1.0 if k == last else min(slopes[k, i], 1e100)
        lost *= 1.0 if j == last else min(slopes[j, i], 1e100)
        weight[i] += sizes[i] * (whole - lost)


class ZeroInflated(ExcessZeros):
    """P(0) = π + (1 - π)·f(0), and P(y) = (1 - π)·f(y) above, for the count law f."""

    adjective, zero_in_words = "zero-inflated", ("an excess zero", "excess zeros")
    routines = Routines(log_likelihood=_log_likelihood, score=_score, curvature=_curvature)

    @property
    def part(self) -> Part:
        return ZERO_INFLATION

    def grades(self, response: Floats, design: int) -> Floats | None:
        """Where there is no zero, Fisher's information on ζ is far below the observed one."""
        return (response == 0.0).astype(float) if design == len(self.count_law.parts) else None

    def count_mean(self, eta: Floats, auxiliary: Floats | None) -> Floats:
        return self.count_law.mean(eta)

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        counted, zeta = self.count_law.log_density(response, eta, None, auxiliary), eta[..., -1]
        return log_expit(-zeta) + np.where(response == 0.0, np.logaddexp(zeta, counted), counted)

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        counts = self.count_law.draw(rng, eta, None, auxiliary)
        return counts * (rng.random(counts.shape) >= self.zero_probability(eta))


ZERO_INFLATION = zero_part("zero_inflation", ZeroInflated)._replace(
    when_separated="some kinds of row have only zeros, or no excess of them"
)
