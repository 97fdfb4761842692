"""The binomial likelihood with a logit link: count·η - size·log(1 + exp(η))."""

import numpy as np
from scipy.special import betaln, log_expit

from pglogit.compiled.arrays import exponentials
from pglogit.compiled.elementary import exp, log, logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Vector
from pglogit.families.family import Block, Family, Routines, draw_omega
from pglogit.families.parts import Outcome, Wording


@routine
def _augment(block: Block, k: int) -> None:
    eta, counts, sizes = block.eta, block.responses, block.sizes
    shape, tilt, kappa = block.shape, block.tilt, block.residual[0]
    for i in range(sizes.size):
        shape[i] = sizes[i]
        tilt[i] = eta[0, i]
        kappa[i] = counts[0, i] - 0.5 * sizes[i]
    draw_omega(block, block.weight, kappa)


@summing_routine
def _log_likelihood(block: Block) -> float:
    use_whole_registers()
    eta, counts, sizes, total, departure = block.eta, block.responses, block.sizes, 0.0, 0.0
    for i in range(sizes.size):
        departure += abs(sizes[i] - 1.0)
    if departure > 0.0:
        for i in range(sizes.size):
            total += counts[0, i] * eta[0, i] - sizes[i] * softplus(eta[0, i])
        return total
    product = 1.0  # of at most a block of factors in (1, 2], so single trials share one logarithm
    for i in range(sizes.size):
        total += (counts[0, i] - 0.5) * eta[0, i] - 0.5 * abs(eta[0, i])
        product *= 1.0 + exp(-abs(eta[0, i]))
    return total - log(product)


@routine
def _score(block: Block) -> None:
    use_whole_registers()
    eta, counts, sizes, residual = block.eta, block.responses, block.sizes, block.residual
    for i in range(sizes.size):
        residual[0, i] = counts[0, i] - sizes[i] * logistic(eta[0, i])


@routine
def _curvature(block: Block, k: int, j: int, weight: Vector) -> None:
    eta, sizes = block.eta, block.sizes
    for i in range(sizes.size):
        weight[i] += sizes[i] * logistic_slope(eta[0, i])


class Binomial(Family):
    """y ~ Binomial(trials, expit(η))."""

    name, response_kind = "binomial", "binomial"
    routines = Routines(
        log_likelihood=_log_likelihood, score=_score, curvature=_curvature, augment=_augment
    )

    def wording(self, response: Outcome) -> Wording:
        if response.has_trials:
            quantity = f"probability of {response.observed_name} in one trial"
            return Wording("binomial logistic regression", quantity)
        quantity = f"probability that {response.name} = {response.coded_labels[1]}"
        return Wording("logistic regression", quantity)

    def mean(self, eta: Floats, auxiliary: Floats | None = None) -> Floats:
        odds_against = exponentials(eta[..., 0], -1.0)
        odds_against += 1.0
        return np.reciprocal(odds_against, out=odds_against)

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        if trials is None:
            return log_expit((2.0 * response - 1.0) * eta[..., 0])
        failures = trials - response
        orderings = -np.log1p(trials) - betaln(response + 1.0, failures + 1.0)
        return orderings + response * log_expit(eta[..., 0]) + failures * log_expit(-eta[..., 0])

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        return rng.binomial(1 if trials is None else trials.astype(np.int64), self.mean(eta))
