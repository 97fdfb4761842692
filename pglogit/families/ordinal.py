"""The cumulative likelihood: P(y ≤ k) = F(cₖ - η). `intervals.py` has it for any link.

For the logistic function σ, a category has probability σ(cₖ - η)·σ(η - cₖ₋₁)·(1 - exp(cₖ₋₁ - cₖ)).
So a row is two Bernoulli trials, each with a Pólya-Gamma variable, and the last factor needs no
pass over the rows.

The sampler holds one cutpoint at 0 and gives η an intercept. The auxiliary parameters are the
logarithms of the gaps between cutpoints.
"""

import copy
import math
from typing import Any, Self

import numpy as np

from pglogit.compiled.elementary import logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.products import fill
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Vector
from pglogit.families.dispersion import DISPERSION, Dispersed
from pglogit.families.family import Block, LinkedFamily, Routines, draw_omega
from pglogit.families.intervals import MOST_LOG_SCALE, OF_INTERVALS
from pglogit.families.links import LOGIT, LOWER, UPPER, Link
from pglogit.families.parts import Outcome, Part, Wording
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


class Ordinal(LinkedFamily):
    """One of `n_categories` ordered codes. The NumPy methods take the cutpoints as `auxiliary`."""

    name, response_kind = "ordinal", "ordinal"
    routines = Routines(
        log_likelihood=_log_likelihood, score=_score, curvature=_curvature, augment=_augment
    )
    under_any_link = OF_INTERVALS
    auxiliary_name = "cutpoints"
    has_cutpoints = True

    def __init__(self, n_categories: int, link: str = "logit") -> None:
        super().__init__(link)
        self._median = float(self.link.quantile(np.array(0.5)))
        if self.is_conjugate:
            self.response_terms = _response_terms
        self._take_cutpoints(np.linspace(0.0, 1.0, n_categories + 1)[1:-1])

    @classmethod
    def for_labels(cls, n_labels: int, **options: Any) -> Self:
        return cls(n_labels, **options)

    @property
    def parts(self) -> tuple[Part, ...]:
        return (Part("", "formula", self.link.of_order),)

    def wording(self, response: Outcome) -> Wording:
        return Wording(
            f"ordinal {self.link.adjective} regression",
            f"probability of each {response.name}",
            f", in the order {' < '.join(map(str, response.coded_labels))}",
            f" {'of' if self.link == LOGIT else 'towards'} a higher {response.name}",
        )

    def _take_cutpoints(self, shares_below: Floats) -> None:
        """Hold the middle cutpoint at 0, as that of a rare outer category is poorly known."""
        self.n_categories, cutpoints = shares_below.size + 1, self.link.quantile(shares_below)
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

    def labels(self, response: Floats, trials: Floats | None) -> Floats:
        return response[None]

    def grades(self, response: Floats, design: int) -> Floats | None:
        """The cutpoints draw apart as the coefficients grow."""
        return response if design == 0 and self.n_categories > 2 else None

    def typical_intercept(self, count: float, mean_offset: float, log_exposure: float) -> float:
        return 0.0 - self._median - mean_offset

    def first_intercept(self, typical: float) -> float:
        return typical + self._median + self._intercept

    def named_auxiliary(self, auxiliary: Floats, intercept: Floats) -> Floats:
        from_first = np.cumsum(np.insert(np.exp(auxiliary), 0, 0.0, axis=-1), axis=-1)
        return from_first - (from_first[..., self.reference] + intercept)[..., None]

    def mean(self, eta: Floats, auxiliary: Floats | None = None) -> Floats:
        ends = self._ends(_with_ends(auxiliary)[:, None, 1:-1], eta)
        below = np.diff(self.link.tail(ends, LOWER), prepend=0.0, append=1.0)
        above = np.diff(-self.link.tail(ends, UPPER), prepend=-1.0, append=0.0)
        np.copyto(below[..., 1:], above[..., 1:], where=ends > 0.0)  # which keeps more digits
        return below

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        k = (response[:, None] + [0, 1]).astype(np.intp)
        ends = self._ends(_with_ends(auxiliary)[:, k], eta)
        sides = np.where(ends[..., :1] + ends[..., 1:] < 0.0, LOWER, UPPER)
        one, other = np.moveaxis(self.link.log_tail(ends, sides), -1, 0)
        with np.errstate(divide="ignore"):  # an empty category's gap may round to 0
            return np.maximum(one, other) + np.log(-np.expm1(-np.abs(one - other)))

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        noise = self.link.quantile(rng.random((*eta.shape[:2], 1)))
        return (noise > self._ends(_with_ends(auxiliary)[:, None, 1:-1], eta)).sum(axis=-1)

    def _ends(self, cutpoints: Floats, eta: Floats) -> Floats:
        """Where F is taken, for cutpoints of (draw, row, any)."""
        return cutpoints - eta


class ScaledOrdinal(Dispersed, Ordinal):
    """P(y ≤ k) = F((cₖ - η)·exp(δ)). The cutpoints set the scale, so δ has no intercept."""

    # A scale that is 10 times another is about as surprising as odds that are 300 times others.
    part = DISPERSION._replace(link=Link("log discrimination ratio", "discrimination ratio", 0.4))
    exp_delta_in_words = "discrimination of {} (larger is less spread)"

    def wording(self, response: Outcome) -> Wording:
        plain = super().wording(response)
        return plain._replace(comparison=f"{plain.comparison}, at discrimination 1")

    def _ends(self, cutpoints: Floats, eta: Floats) -> Floats:
        scale = np.exp(np.clip(eta[..., 1:], -MOST_LOG_SCALE, MOST_LOG_SCALE))
        return (cutpoints - eta[..., :1]) * scale


def _with_ends(cutpoints: Floats | None) -> Floats:
    if cutpoints is None:
        raise TypeError("The ordinal family needs draws of its cutpoints")
    return np.pad(cutpoints, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
