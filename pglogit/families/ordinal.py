"""The cumulative logit likelihood: P(y ≤ k) = σ(cₖ - η), for the logistic function σ.

A category's probability is σ(cₖ - η)·σ(η - cₖ₋₁)·(1 - exp(cₖ₋₁ - cₖ)). So a row is two Bernoulli
trials, each with a Pólya-Gamma variable, and the last factor needs no pass over the rows.

The sampler holds one cutpoint at 0 and gives η an intercept. The auxiliary parameters are the
logarithms of the gaps between cutpoints.
"""

import copy
import math
from typing import Any, Self

import numpy as np
from scipy.special import expit, log_expit, logit

from pglogit.compiled.elementary import logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.products import fill
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Vector
from pglogit.families.family import Block, Family, Routines, draw_omega
from pglogit.families.parts import Outcome, Wording
from pglogit.priors.state.cutpoints import add_gap_gradient, fill_cutpoints

_ABOVE, _BELOW, _SPARE, _CUTPOINTS = range(4)  # the columns of `Block.scratch`
_FAR = 1e100  # stands for the infinite cutpoints beyond the first and last categories


@routine
def _find_margins(block: Block) -> None:
    """Fill in the log odds that a row's latent value is above its category, and below it."""
    eta, category, cutpoints = block.eta[0], block.responses[0], block.scratch[_CUTPOINTS]
    above, below = block.scratch[_ABOVE], block.scratch[_BELOW]
    cutpoints[0], cutpoints[block.auxiliary.size + 2] = -_FAR, _FAR
    fill_cutpoints(block.auxiliary, int(block.constants[0]), cutpoints[1:])
    for i in range(block.sizes.size):
        k = np.uint32(category[i])
        above[i], below[i] = eta[i] - cutpoints[k + 1], cutpoints[k] - eta[i]


@routine
def _augment(block: Block, k: int) -> None:
    _find_margins(block)
    omega, residual = block.weight, block.residual[0]
    _augment_side(block, block.scratch[_ABOVE], omega, residual)
    second, of_second = block.scratch[_SPARE], block.scratch[_ABOVE]
    _augment_side(block, block.scratch[_BELOW], second, of_second)
    for i in range(block.sizes.size):
        omega[i] += second[i]
        residual[i] -= of_second[i]


@routine
def _augment_side(block: Block, margin: Vector, omega: Vector, kappa: Vector) -> None:
    sizes, shape, tilt = block.sizes, block.shape, block.tilt
    for i in range(sizes.size):
        is_finite = margin[i] > -0.5 * _FAR
        shape[i] = sizes[i] if is_finite else 0.0
        tilt[i] = margin[i] if is_finite else 0.0
        kappa[i] = -0.5 * shape[i]
    draw_omega(block, omega, kappa)


@summing_routine
def _log_likelihood(block: Block) -> float:
    use_whole_registers()
    _find_margins(block)
    sizes, above, below, total = block.sizes, block.scratch[_ABOVE], block.scratch[_BELOW], 0.0
    for i in range(sizes.size):
        total -= sizes[i] * (softplus(above[i]) + softplus(below[i]))
    return total


@routine
def _score(block: Block) -> None:
    use_whole_registers()
    _find_margins(block)
    sizes, above, below = block.sizes, block.scratch[_ABOVE], block.scratch[_BELOW]
    category, residual, upper = block.responses[0], block.residual[0], block.scratch[_SPARE]
    for i in range(sizes.size):
        upper[i] = sizes[i] * logistic(above[i])
        residual[i] = sizes[i] * logistic(below[i]) - upper[i]
    slopes = block.scratch[_CUTPOINTS]
    fill(slopes, 0.0)
    for i in range(sizes.size):
        k = np.uint32(category[i])
        slopes[k] -= residual[i] + upper[i]
        slopes[k + 1] += upper[i]
    add_gap_gradient(block.auxiliary, int(block.constants[0]), slopes[1:], block.auxiliary_score)


@routine
def _curvature(block: Block, k: int, j: int, weight: Vector) -> None:
    sizes, above, below = block.sizes, block.scratch[_ABOVE], block.scratch[_BELOW]
    for i in range(sizes.size):
        weight[i] += sizes[i] * (logistic_slope(above[i]) + logistic_slope(below[i]))


@routine
def _response_terms(categories: Vector, weights: Vector, log_gaps: Vector, out: Vector) -> float:
    total = 0.0
    for i in range(categories.size):
        inner = int(categories[i]) - 1
        if 0 <= inner < log_gaps.size:
            gap = math.exp(log_gaps[inner])
            total += weights[i] * math.log(-math.expm1(-gap))
            if out.size:
                out[inner] += weights[i] * gap / math.expm1(gap)
    return total


class Ordinal(Family):
    """One of `n_categories` ordered codes. The NumPy methods take the cutpoints as `auxiliary`."""

    name, response_kind = "ordinal", "ordinal"
    routines = Routines(
        log_likelihood=_log_likelihood, score=_score, curvature=_curvature, augment=_augment
    )
    response_terms = staticmethod(_response_terms)
    auxiliary_name = "cutpoints"
    has_cutpoints = True

    def __init__(self, n_categories: int) -> None:
        self._take_cutpoints(np.linspace(0.0, 1.0, n_categories + 1)[1:-1])

    @classmethod
    def for_labels(cls, n_labels: int, **options: Any) -> Self:
        return cls(n_labels, **options)

    def wording(self, response: Outcome) -> Wording:
        return Wording(
            "ordinal logistic regression",
            f"probability of each {response.name}",
            f", in the order {' < '.join(map(str, response.coded_labels))}",
            f" of a higher {response.name}",
        )

    def _take_cutpoints(self, shares_below: Floats) -> None:
        """Hold the middle cutpoint at 0, as that of a rare outer category is poorly known."""
        self.n_categories, cutpoints = shares_below.size + 1, logit(shares_below)
        self.reference = int(np.argmin(np.abs(cutpoints)))
        self.constants, self._intercept = (self.reference,), -cutpoints[self.reference]
        self.auxiliary_start = tuple(np.log(np.maximum(np.diff(cutpoints), 1e-12)))

    def adapted(self, responses: Floats, weights: Floats) -> Self:
        totals = np.bincount(responses.astype(int), weights, self.n_categories) + 0.5
        family = copy.copy(self)
        family._take_cutpoints(totals.cumsum()[:-1] / totals.sum())
        return family

    def counts(self, response: Floats) -> Floats:
        return np.zeros((0, response.size))

    def labels(self, response: Floats) -> Floats:
        return response[None]

    def grades(self, response: Floats, design: int) -> Floats | None:
        """The cutpoints draw apart as the coefficients grow."""
        return response if design == 0 and self.n_categories > 2 else None

    def first_intercept(self, typical: float) -> float:
        return typical + self._intercept

    def named_auxiliary(self, auxiliary: Floats, intercept: Floats) -> Floats:
        from_first = np.cumsum(np.insert(np.exp(auxiliary), 0, 0.0, axis=-1), axis=-1)
        return from_first - (from_first[..., self.reference] + intercept)[..., None]

    def mean(self, eta: Floats, auxiliary: Floats | None = None) -> Floats:
        cutpoints = _with_ends(auxiliary)[:, None]
        chances = expit(cutpoints[..., 1:] - eta) * expit(eta - cutpoints[..., :-1])
        return chances * -np.expm1(-np.diff(cutpoints))

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        cutpoints, k = _with_ends(auxiliary), response.astype(np.intp)
        with np.errstate(divide="ignore"):  # an empty category's gap may round to 0
            of_gaps = np.log(-np.expm1(-np.diff(cutpoints)))
        sides = (
            log_expit(cutpoints[:, k + 1] - eta[..., 0]),
            log_expit(eta[..., 0] - cutpoints[:, k]),
        )
        return sides[0] + sides[1] + of_gaps[:, k]

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        latent = eta + rng.logistic(size=eta.shape)
        return (latent > _with_ends(auxiliary)[:, None, 1:-1]).sum(axis=-1)


def _with_ends(cutpoints: Floats | None) -> Floats:
    if cutpoints is None:
        raise TypeError("The ordinal family needs draws of its cutpoints")
    return np.pad(cutpoints, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
