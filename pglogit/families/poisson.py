"""The Poisson likelihood with a log link: count·η - size·exp(η). It has no Pólya-Gamma form."""

import numpy as np
from scipy.special import gammaln

from pglogit.compiled.elementary import exp
from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families.counts import MOST_RATE, CountLaw
from pglogit.families.family import Block, Routines
from pglogit.families.parts import Outcome, Wording


@summing_routine
def _log_likelihood(block: Block) -> float:
    use_whole_registers()
    eta, counts, sizes, total = block.eta, block.responses, block.sizes, 0.0
    for i in range(sizes.size):
        total += counts[0, i] * eta[0, i] - sizes[i] * exp(eta[0, i])
    return total


@routine
def _score(block: Block) -> None:
    use_whole_registers()
    eta, counts, sizes, residual = block.eta, block.responses, block.sizes, block.residual
    for i in range(sizes.size):
        residual[0, i] = counts[0, i] - sizes[i] * exp(eta[0, i])


@routine
def _curvature(block: Block, k: int, j: int, weight: Vector) -> None:
    eta, sizes = block.eta, block.sizes
    for i in range(sizes.size):
        weight[i] += sizes[i] * exp(eta[0, i])


@routine
def _zero_chance(block: Block, log_chance: Vector, slopes: Matrix) -> None:
    use_whole_registers()
    eta = block.eta
    for i in range(block.sizes.size):
        slopes[0, i] = mean = exp(eta[0, i])
        log_chance[i] = -mean


class PoissonLaw(CountLaw):
    """Counts with mean and variance exp(η)."""

    name, if_overdispersed = "poisson", ("Poisson", "Use pg_negbin.")
    routines = Routines(
        log_likelihood=_log_likelihood, score=_score, curvature=_curvature, zero_chance=_zero_chance
    )

    def wording(self, response: Outcome) -> Wording:
        return Wording("Poisson regression", f"mean of {response.name}")

    def moments(
        self, response: Floats, eta: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        mean = np.minimum(self.mean(eta), MOST_RATE)
        return mean, mean

    def log_zero_chance(self, eta: Floats, auxiliary: Floats | None) -> Floats:
        return -self.mean(eta)

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        return response * eta[..., 0] - self.mean(eta) - gammaln(response + 1.0)

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        return rng.poisson(np.minimum(self.mean(eta), MOST_RATE))

    def draw_rate_given_event(
        self, rng: np.random.Generator, eta: Floats, auxiliary: Floats | None, log_survival: Floats
    ) -> Floats:
        return np.maximum(self.mean(eta) + log_survival, 0.0)
