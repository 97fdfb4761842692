"""The binomial likelihood. With a logit link, a row gives count·η - size·log(1 + exp(η))."""

import numpy as np
from scipy.special import betaln

from pglogit.compiled.elementary import exp, log, logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.products import add_multiple, fill
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Vector
from pglogit.families.family import Block, LinkedFamily, Routines, draw_omega
from pglogit.families.links import BEND, LOWER, SLOPE, UPPER, VALUE, call_tails
from pglogit.families.parts import Outcome, Wording

_SIDE, _TIMES, _INFORMATION, _TAILS = range(4)  # the columns of `Block.scratch`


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


@summing_routine
def _linked_log_likelihood(block: Block) -> float:
    """It leaves the derivatives too. As a rule a row has one outcome, and so needs one tail."""
    use_whole_registers()
    counts, sizes, n = block.responses[0], block.sizes, block.sizes.size
    sides, times, left = block.scratch[_SIDE], block.scratch[_TIMES], 0.0
    fill(block.residual[0, :n], 0.0)
    fill(block.scratch[_INFORMATION, :n], 0.0)
    for i in range(n):
        count, size = counts[i], sizes[i]
        sides[i], times[i] = LOWER if count > 0.0 else UPPER, count if count > 0.0 else size
        left = left + 1.0 if 0.0 < count < size else left
    total = _add_tails(block)
    if not left:
        return total
    for i in range(n):
        sides[i], times[i] = UPPER, sizes[i] - times[i]
    return total + _add_tails(block)


@summing_routine
def _add_tails(block: Block) -> float:
    use_whole_registers()
    columns, residual, n, total = block.scratch, block.residual[0], block.sizes.size, 0.0
    times, information, tails = columns[_TIMES], columns[_INFORMATION], columns[_TAILS:]
    call_tails(block.routines.tails, block.eta[0, :n], columns[_SIDE], tails)
    for i in range(n):
        total += times[i] * tails[VALUE, i]
        residual[i] += times[i] * tails[SLOPE, i]
        information[i] += times[i] * tails[BEND, i]
    return total


@routine
def _linked_score(block: Block) -> None:
    _linked_log_likelihood(block)


@routine
def _linked_curvature(block: Block, k: int, j: int, weight: Vector) -> None:
    add_multiple(weight[: block.sizes.size], 1.0, block.scratch[_INFORMATION])


class Binomial(LinkedFamily):
    """y ~ Binomial(trials, F(η))."""

    name, response_kind = "binomial", "binomial"
    if_overdispersed: tuple[str, str] | None = (
        "binomial",
        'Add dispersion="~ 1", for a beta-binomial.',
    )
    routines = Routines(
        log_likelihood=_log_likelihood, score=_score, curvature=_curvature, augment=_augment
    )
    under_any_link = Routines(_linked_log_likelihood, _linked_score, _linked_curvature)

    def wording(self, response: Outcome) -> Wording:
        title = f"{self.link.adjective} regression"
        if response.has_trials:
            quantity = f"probability of {response.observed_name} in one trial"
            return Wording(f"binomial {title}", quantity)
        return Wording(title, f"probability that {response.name} = {response.coded_labels[1]}")

    def typical_intercept(self, count: float, mean_offset: float, log_exposure: float) -> float:
        return float(self.link.quantile(np.array(0.5))) - mean_offset

    def moments(
        self, response: Floats, eta: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        assert trials is not None
        chance = np.where(trials > 1.0, self.mean(eta), response > 0.0)  # one trial has no say
        return trials * chance, trials * chance * (1.0 - chance)

    def mean(self, eta: Floats, auxiliary: Floats | None = None) -> Floats:
        return self.link.tail(eta[..., 0], LOWER)

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        if trials is None:
            return self.link.log_tail(eta[..., 0], np.where(response > 0.0, LOWER, UPPER))
        failures = trials - response
        orderings = -np.log1p(trials) - betaln(response + 1.0, failures + 1.0)
        of_success, of_failure = (self.link.log_tail(eta[..., 0], side) for side in (LOWER, UPPER))
        return orderings + response * of_success + failures * of_failure

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        return rng.binomial(1 if trials is None else trials.astype(np.int64), self.mean(eta))
