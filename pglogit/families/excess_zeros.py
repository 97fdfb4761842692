"""What the zero-inflated and the hurdle likelihoods share.

Both have a count law with predictor η and perhaps δ, and a last predictor ζ for the log odds of a
zero. Their scores in η and r are the count law's on rows of other sizes, as in the E-step of an EM
algorithm.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, roots_hermitenorm

from pglogit.compiled.jit import Floats
from pglogit.compiled.products import copy
from pglogit.compiled.routines import routine
from pglogit.families.binomial import Binomial
from pglogit.families.counts import LEAST_ETA, MOST_RATE, CountLaw
from pglogit.families.family import (
    Block,
    Family,
    call_curvature,
    call_log_likelihood,
    call_score,
    call_zero_chance,
)
from pglogit.families.links import LOG, LOGIT
from pglogit.families.parts import Outcome, Part, Target, Wording

IS_ZERO = ZETA = -1  # the last row of `Block.responses`, and the last predictor
# The columns of `Block.scratch`. There is one of slopes for each predictor.
LOG_CHANCE, INFORMATION, COUNTED, SLOPES = range(4)
_NEVER = -40.0  # log odds at which the zero part makes no zero, to rounding
_N_NODES = 40


@routine
def find_zero_chance(block: Block) -> None:
    """Fill in the count law's log P(0), and minus its slopes."""
    columns = block.scratch
    call_zero_chance(block.count_law.zero_chance, block, columns[LOG_CHANCE], columns[SLOPES:])


@routine
def find_information(block: Block, k: int, j: int) -> None:
    """Fill in the count law's information on two of its predictors."""
    out = block.scratch[INFORMATION]
    if block.count_law.information:
        call_curvature(block.count_law.information, block, k, j, out)
    else:
        copy(out, block.scratch[SLOPES])


@routine
def count_log_likelihood(block: Block) -> float:
    """That of the count law, with the sizes in the column `COUNTED`."""
    sizes = block.sizes
    block.sizes = block.scratch[COUNTED, : sizes.size]
    total = call_log_likelihood(block.count_law.log_likelihood, block)
    block.sizes = sizes
    return total


@routine
def count_score(block: Block) -> None:
    """Its score, likewise."""
    sizes = block.sizes
    block.sizes = block.scratch[COUNTED, : sizes.size]
    call_score(block.count_law.score, block)
    block.sizes = sizes


def zero_part(option: str, family: type["ExcessZeros"]) -> Part:
    """The part that this option of the estimator adds to a count law."""
    return Part("zero", option, LOGIT, family, ("count", "zero"))


def expected(function: Callable[[Floats], Floats], centre: Floats, variance: Floats) -> Floats:
    """The mean of a function of a normal, by Gauss-Hermite quadrature."""
    if not variance.any():
        return function(centre)
    total, sd = np.zeros_like(centre), np.sqrt(variance)
    for node, weight in zip(*roots_hermitenorm(_N_NODES), strict=True):
        total += weight * function(centre + node * sd)
    return total / np.sqrt(2 * np.pi)


class ExcessZeros(Family):
    """A count law, whose name and options it takes, and one more part for the zeros."""

    response_kind, link, is_bounded = "count", LOG, False
    count_law: CountLaw
    adjective: str  # in the title
    zero_in_words: tuple[str, str]  # a zero that the part makes, and many of them

    def __init__(self, count_law: CountLaw) -> None:
        if not isinstance(count_law, CountLaw):
            raise TypeError(f"{self.part.option}= needs a count law that has no zero part")
        self.count_law, self.constants = count_law, count_law.constants
        self.name, self.if_overdispersed = count_law.name, count_law.if_overdispersed
        self.auxiliary_name = count_law.auxiliary_name
        self.auxiliary_start = count_law.auxiliary_start

    @property
    def response_terms(self) -> object:
        return self.count_law.response_terms

    @property
    def options(self) -> dict[str, Any]:
        return self.count_law.options

    @property
    @abstractmethod
    def part(self) -> Part:
        """The one that it adds."""

    @property
    def parts(self) -> tuple[Part, ...]:
        return *self.count_law.parts, self.part

    @property
    def targets(self) -> dict[str, Target]:
        last, (one, many) = len(self.count_law.parts), self.zero_in_words
        return self.count_law.targets | {
            "count": Target(self, tuple(range(last)), f"mean of {{}}, without {many}", (_NEVER,)),
            "zero": Target(Binomial(), (last,), f"probability that {{}} is {one}"),
        }

    def wording(self, response: Outcome) -> Wording:
        plain = self.count_law.wording(response)
        return plain._replace(title=f"{self.adjective} {plain.title}")

    def remarks(self, auxiliary: Floats) -> list[str]:
        return self.count_law.remarks(auxiliary)

    def labels(self, response: Floats, trials: Floats | None) -> Floats:
        return np.vstack([self.count_law.labels(response, trials), response == 0.0])

    def typical_intercept(self, count: float, mean_offset: float, log_exposure: float) -> float:
        return self.count_law.typical_intercept(count, mean_offset, log_exposure)

    @abstractmethod
    def count_mean(self, eta: Floats, auxiliary: Floats | None) -> Floats:
        """The expected response, given that the zero part does not make it 0."""

    def zero_probability(self, eta: Floats) -> Floats:
        """The chance that the zero part makes the response 0."""
        return expit(eta[..., -1])

    def mean(self, eta: Floats, auxiliary: Floats | None = None) -> Floats:
        return expit(-eta[..., -1]) * self.count_mean(eta, auxiliary)

    def mean_over_normals(self, eta: Floats, variance: Floats, auxiliary: Floats | None) -> Floats:
        share = expected(expit, -eta[..., -1], variance[..., -1])
        return share * self.count_mean_over_normals(eta, variance, auxiliary)

    def count_mean_over_normals(
        self, eta: Floats, variance: Floats, auxiliary: Floats | None
    ) -> Floats:
        """`count_mean`, likewise."""
        return self.count_law.mean_over_normals(eta, variance, auxiliary)

    def moments(
        self, response: Floats, eta: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        """With either kind of zero part, the positive counts follow the law cut off below 1."""
        eta = np.clip(eta, LEAST_ETA, np.log(MOST_RATE) - 1.0)
        rate, variance = self.count_law.moments(response, eta, trials)
        mean = self.count_law.positive_mean(eta, None)
        variance = mean * np.maximum(variance / rate - (mean - rate), 0.0)
        return mean * (response > 0), variance * (response > 0)
