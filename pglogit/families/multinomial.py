"""The multinomial logit likelihood, with η = 0 for the reference category.

Given the other predictors, category k is binomial with ψ = ηₖ - log Σ exp(ηⱼ) over j ≠ k (Holmes
and Held 2006).
"""

from typing import Any, Self

import numpy as np
from scipy.special import log_softmax

from pglogit.compiled.arrays import exponentials
from pglogit.compiled.elementary import exp, log
from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families.family import Block, Family, Routines, draw_omega
from pglogit.families.parts import Outcome, Wording

_NONE = -1


@routine
def _exponentiate(block: Block, left_out: int, terms: Matrix) -> None:
    """Put the largest η in tilt, exp(η - largest) in `terms`, and the sum of those in shape."""
    use_whole_registers()
    eta, largest, total, n = block.eta, block.tilt, block.shape, block.sizes.size
    for i in range(n):
        largest[i] = 0.0
    for k in range(eta.shape[0]):
        if k != left_out:
            for i in range(n):
                largest[i] = eta[k, i] if eta[k, i] > largest[i] else largest[i]
    for i in range(n):
        total[i] = exp(-largest[i])
    for k in range(eta.shape[0]):
        if k != left_out:
            for i in range(n):
                terms[k, i] = exp(eta[k, i] - largest[i])
                total[i] += terms[k, i]


@routine
def _augment(block: Block, k: int) -> None:
    _exponentiate(block, k, block.residual)
    eta, count, kappa = block.eta[k], block.responses[k], block.residual[k]
    sizes, shape, tilt = block.sizes, block.shape, block.tilt
    for i in range(sizes.size):
        tilt[i] = eta[i] - tilt[i] - log(shape[i])
        shape[i] = sizes[i]
        kappa[i] = count[i] - 0.5 * sizes[i]
    draw_omega(block, block.weight, kappa)


@summing_routine
def _log_likelihood(block: Block) -> float:
    use_whole_registers()
    _exponentiate(block, _NONE, block.residual)
    eta, counts, sizes = block.eta, block.responses, block.sizes
    largest, sums, total = block.tilt, block.shape, 0.0
    for i in range(sizes.size):
        total -= sizes[i] * (largest[i] + log(sums[i]))
    for k in range(eta.shape[0]):
        for i in range(sizes.size):
            total += counts[k, i] * eta[k, i]
    return total


@routine
def _score(block: Block) -> None:
    """It leaves the probabilities in the place of η, for `_curvature`."""
    chances, counts, sizes, residual = block.eta, block.responses, block.sizes, block.residual
    _exponentiate(block, _NONE, residual)
    inverse = block.shape
    for i in range(sizes.size):
        inverse[i] = 1.0 / inverse[i]
    for k in range(residual.shape[0]):
        for i in range(sizes.size):
            chances[k, i] = chance = residual[k, i] * inverse[i]
            residual[k, i] = counts[k, i] - sizes[i] * chance


@routine
def _curvature(block: Block, k: int, j: int, weight: Vector) -> None:
    first, second, sizes, same = block.eta[k], block.eta[j], block.sizes, 1.0 if k == j else 0.0
    for i in range(sizes.size):
        weight[i] += sizes[i] * first[i] * (same - second[i])


class Multinomial(Family):
    """One of `n_categories` codes, with probabilities softmax(0, η)."""

    name, response_kind = "multinomial", "category"
    routines = Routines(
        log_likelihood=_log_likelihood, score=_score, curvature=_curvature, augment=_augment
    )

    def __init__(self, n_categories: int) -> None:
        self.n_categories, self.n_predictors = n_categories, n_categories - 1

    @classmethod
    def for_labels(cls, n_labels: int, **options: Any) -> Self:
        return cls(n_labels, **options)

    def wording(self, response: Outcome) -> Wording:
        against = f" against {response.coded_labels[0]}"
        quantity = f"probability of each {response.name}"
        return Wording("multinomial logistic regression", quantity, f",{against}", against)

    def counts(self, response: Floats) -> Floats:
        return (response == np.arange(1, self.n_predictors + 1)[:, None]).astype(float)

    def mean(self, eta: Floats, auxiliary: Floats | None = None) -> Floats:
        every = _with_reference(eta)
        every -= every.max(axis=-1, keepdims=True)
        odds = exponentials(every)
        odds /= odds.sum(axis=-1, keepdims=True)
        return odds

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        logs = log_softmax(_with_reference(eta), axis=-1)
        return logs[:, np.arange(response.size), response.astype(np.intp)]

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        bounds = self.mean(eta)[..., :-1].cumsum(axis=-1)
        return (rng.random((*eta.shape[:-1], 1)) >= bounds).sum(axis=-1)


def _with_reference(eta: Floats) -> Floats:
    every = np.zeros_like(eta, shape=(*eta.shape[:-1], eta.shape[-1] + 1))  # in the layout of η
    every[..., 1:] = eta
    return every
