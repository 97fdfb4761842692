"""Independent proposals for all of a scope's scales at once, from a t that is fitted to draws.

A standard deviation is proposed by its square root, whose posterior is near normal both where it
reaches down to 0 and where it has a long tail.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.products import dot
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.distribution.streams.stream import gamma
from pglogit.mcmc.chain.state import Chain, fill_normal
from pglogit.mcmc.chain.tuning import Tally
from pglogit.priors.state.prior_state import OF_HORSESHOE, PriorState, set_scale

_DEGREES = 5.0
_DOUBT = 30.0  # draws that are worth as much as the belief in no correlation


class ScaleJump(Struct):
    scales: IntegerVector  # their places in the prior
    n_proposals: int  # each time that the move runs
    mean: Vector
    root: Matrix
    whitener: Matrix
    tally: Tally  # the move's
    own_tally: Tally  # of this scope, which the warm-up reads
    before: Vector  # the scales, before the pending proposal
    vector: Vector  # scratch


def new_jump(prior: PriorState, scales: Iterable[int], tally: Tally) -> ScaleJump:
    """It is yet to be fitted. A horseshoe's scales are tied to its local ones, and are left out."""
    own = np.array([h for h in scales if prior.owners[h] != OF_HORSESHOE], np.int64)
    scratch = {"before": np.zeros(own.size), "vector": np.zeros(own.size)}
    return ScaleJump(scales=own, tally=tally, own_tally=Tally(), **scratch)


def fit_jumps(jumps: Sequence[ScaleJump], prior: PriorState, draws: Floats) -> None:
    """Fit all chains' jumps on one scope to draws of the scales, one a row."""
    own = jumps[0].scales
    values = np.where(prior.is_log[own], np.exp(0.5 * draws[:, own]), draws[:, own])
    covariance = np.atleast_2d(np.cov(values, rowvar=False))
    alone = np.diag(covariance.diagonal() + 1e-12 * (values * values).mean(axis=0))
    root = np.linalg.cholesky((len(values) * covariance + _DOUBT * alone) / (len(values) + _DOUBT))
    for jump in jumps:
        jump.mean, jump.root, jump.whitener = values.mean(axis=0), root, np.linalg.inv(root)


@routine
def propose_scales(chain: Chain, jump: ScaleJump) -> float:
    """Change the scales, and give the log of the Hastings factor; or -inf, and leave them."""
    prior, z, values = chain.prior, jump.vector, jump.before
    log_ratio = _log_density(prior, jump)
    fill_normal(chain.stream, z)
    stretch = math.sqrt(0.5 * _DEGREES / gamma(chain.stream, 0.5 * _DEGREES))
    for i in range(z.size):
        values[i] = jump.mean[i] + stretch * dot(jump.root[i], z)
        if prior.is_log[jump.scales[i]]:
            if values[i] <= 0.0:
                return -math.inf
            values[i] = 2.0 * math.log(values[i])
    exchange_scales(prior, jump)
    return log_ratio - _log_density(prior, jump)


@routine
def exchange_scales(prior: PriorState, jump: ScaleJump) -> None:
    """Swap the prior's for `before`, which makes a proposal and takes it back."""
    for i in range(jump.scales.size):
        h = jump.scales[i]
        prior.scales[h], jump.before[i] = jump.before[i], prior.scales[h]
    for i in range(jump.scales.size):
        set_scale(prior, jump.scales[i], prior.scales[jump.scales[i]])


@routine
def _log_density(prior: PriorState, jump: ScaleJump) -> float:
    """Of proposing the present scales."""
    deviation, log_jacobian, squares = jump.vector, 0.0, 0.0
    for i in range(deviation.size):
        value = prior.scales[jump.scales[i]]
        if prior.is_log[jump.scales[i]]:
            log_jacobian, value = log_jacobian + 0.5 * value, math.exp(0.5 * value)
        deviation[i] = value - jump.mean[i]
    for i in range(deviation.size):
        squares += dot(jump.whitener[i], deviation) ** 2
    return log_jacobian - 0.5 * (_DEGREES + deviation.size) * math.log1p(squares / _DEGREES)
