"""What the zero-inflated and the hurdle likelihoods share.

Both have a count law with predictor η, and a second predictor ζ for the log odds of a zero. Their
scores in η and r are the count law's on rows of other sizes, as in the E-step of an EM algorithm.
"""

from abc import abstractmethod

from scipy.special import expit

from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import routine
from pglogit.families.counts import CountLaw
from pglogit.families.family import Block, Family, call_log_likelihood, call_score, call_zero_chance

IS_ZERO = 1  # the row of `Block.responses`
LOG_CHANCE, INFORMATION, COUNTED = range(3)  # the columns of `Block.scratch`


@routine
def find_zero_chance(block: Block) -> None:
    """Fill in the count law's log P(0), and its information on η."""
    columns = block.scratch
    call_zero_chance(block.count_law.zero_chance, block, columns[LOG_CHANCE], columns[INFORMATION])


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


class ExcessZeros(Family):
    """A count law, and a second design for the zeros."""

    count_law: CountLaw

    def __init__(self, count_law: CountLaw) -> None:
        self.count_law, self.constants = count_law, count_law.constants
        self.auxiliary_name = count_law.auxiliary_name
        self.auxiliary_start = count_law.auxiliary_start

    @property
    def response_terms(self) -> object:
        return self.count_law.response_terms

    def labels(self, response: Floats) -> Floats:
        return (response == 0.0)[None].astype(float)

    def typical_intercept(self, count: float, mean_offset: float, log_exposure: float) -> float:
        return self.count_law.typical_intercept(count, mean_offset, log_exposure)

    @abstractmethod
    def count_mean(self, eta: Floats, auxiliary: Floats | None) -> Floats:
        """The expected response, given that the zero part does not make it 0."""

    def zero_probability(self, eta: Floats) -> Floats:
        """The chance that the zero part makes the response 0."""
        return expit(eta[..., 1])

    def mean(self, eta: Floats, auxiliary: Floats | None = None) -> Floats:
        return expit(-eta[..., 1]) * self.count_mean(eta, auxiliary)
