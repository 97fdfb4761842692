"""Successes in trials whose probability is Beta(p·r, q·r), for p = F(η) = 1 - q and r = exp(δ).

To the binomial log-likelihood, y successes in n trials add G(p·r, y) + G(q·r, n - y) - G(r, n),
with the G of `gamma_mixing.py`.
"""

import numpy as np

from pglogit.compiled.arrays import exponentials
from pglogit.compiled.elementary import exp, log, logistic, softplus
from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.products import fill
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Vector
from pglogit.families.binomial import Binomial
from pglogit.families.dispersion import Dispersed
from pglogit.families.family import Block, Routines
from pglogit.families.gamma_mixing import (
    MOST_LOG_SHAPE,
    log_rising,
    log_risings,
    rising_slope,
    shape_information,
)
from pglogit.families.links import LOWER, SLOPE, UPPER, VALUE, call_tails
from pglogit.families.parts import Outcome, Wording
from pglogit.families.special import complement

_SUCCESSES, _FAILURES = 1, 2  # the rows of `Block.responses`
_SIDE, _OF_P, _OF_Q = 0, 1, 4  # the columns of `Block.scratch`; the tails take three each


@routine
def _find_tails(block: Block) -> None:
    columns, eta = block.scratch, block.eta[0, : block.sizes.size]
    for side, first in ((LOWER, _OF_P), (UPPER, _OF_Q)):
        fill(columns[_SIDE, : eta.size], side)
        call_tails(block.routines.tails, eta, columns[_SIDE], columns[first:])


@summing_routine
def _log_likelihood(block: Block) -> float:
    use_whole_registers()
    _find_tails(block)
    delta, sizes, total = block.eta[1], block.sizes, 0.0
    y, z = block.responses[_SUCCESSES], block.responses[_FAILURES]
    log_p, log_q = block.scratch[_OF_P + VALUE], block.scratch[_OF_Q + VALUE]
    for i in range(sizes.size):
        own = y[i] * log_p[i] + log_rising(delta[i] + log_p[i], y[i])
        own += z[i] * log_q[i] + log_rising(delta[i] + log_q[i], z[i])
        total += sizes[i] / (y[i] + z[i]) * (own - log_rising(delta[i], y[i] + z[i]))
    return total


@routine
def _score(block: Block) -> None:
    use_whole_registers()
    _find_tails(block)
    delta, sizes, of_eta, of_delta = block.eta[1], block.sizes, block.residual[0], block.residual[1]
    y, z = block.responses[_SUCCESSES], block.responses[_FAILURES]
    p, q = block.scratch[_OF_P:], block.scratch[_OF_Q:]
    for i in range(sizes.size):
        a, b = (
            rising_slope(delta[i] + p[VALUE, i], y[i]),
            rising_slope(delta[i] + q[VALUE, i], z[i]),
        )
        weight = sizes[i] / (y[i] + z[i])
        of_eta[i] = weight * ((y[i] + a) * p[SLOPE, i] + (z[i] + b) * q[SLOPE, i])
        of_delta[i] = weight * (a + b - rising_slope(delta[i], y[i] + z[i]))


@routine
def _curvature(block: Block, k: int, j: int, weight: Vector) -> None:
    """About Fisher's information: that of two negative binomials, less that of their sum."""
    use_whole_registers()
    y, z, sizes = block.responses[_SUCCESSES], block.responses[_FAILURES], block.sizes
    p, q, delta = block.scratch[_OF_P:], block.scratch[_OF_Q:], block.eta[1]
    for i in range(sizes.size):
        n, log_r = y[i] + z[i], min(delta[i], MOST_LOG_SHAPE)
        share, minus_log_rest, r = logistic(log(n) - log_r), softplus(log(n) - log_r), exp(log_r)
        pairs, up, down = (n - 1.0) / n, p[SLOPE, i], q[SLOPE, i]
        a = pairs * shape_information(r * exp(p[VALUE, i]), share, minus_log_rest)
        b = pairs * shape_information(r * exp(q[VALUE, i]), share, minus_log_rest)
        of_sum = pairs * shape_information(r, share, minus_log_rest)
        # One trial tells -up·down, however small r is.
        of_eta = a * up * up + b * down * down - up * down * (1.0 + r * share * (n - 1) / (n + 1))
        mixed = a * up + b * down
        of_delta = (a + b - of_sum) / (complement(-r * minus_log_rest) + 1e-300)  # the sum is not 0
        of_delta = max(of_delta, 1.05 * mixed * mixed / (of_eta + 1e-300))
        weight[i] += sizes[i] / n * (mixed if k != j else of_delta if k else of_eta)


class BetaBinomial(Dispersed, Binomial):
    """The variance is that of the binomial times (r + n)/(r + 1)."""

    under_any_link = Routines(_log_likelihood, _score, _curvature)

    def wording(self, response: Outcome) -> Wording:
        plain = super().wording(response)
        return plain._replace(title=f"beta-{plain.title}")

    def labels(self, response: Floats, trials: Floats | None) -> Floats:
        if trials is None:
            raise ValueError(
                "dispersion= needs successes out of several trials, as trials= or "
                "cbind(successes, failures): a single yes or no cannot be overdispersed. "
                "For rows that go together, add a term such as (1 | g)."
            )
        return np.array([response, trials - response])

    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        total, delta = super().log_density(response, eta, trials, None), eta[..., 1]
        for side, count in zip(
            (LOWER, UPPER), counts := self.labels(response, trials), strict=True
        ):
            total += log_risings(delta + self.link.log_tail(eta[..., 0], side), count)
        return total - log_risings(delta, counts.sum(axis=0))

    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        r = exponentials(np.clip(eta[..., 1], -MOST_LOG_SHAPE, MOST_LOG_SHAPE))
        a, b = (
            np.maximum(r * self.link.tail(eta[..., 0], side), 1e-300) for side in (LOWER, UPPER)
        )
        return rng.binomial(1 if trials is None else trials.astype(np.int64), rng.beta(a, b))
