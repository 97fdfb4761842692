"""Under the horseshoe: each coefficient and its local scale together, given ω and the others.

With the coefficient integrated out, its scale can jump between shrunk and free in one step, where
alternating between the two would take a long random walk.
"""

import math

import numpy as np

from pglogit.compiled.elementary import exp, log
from pglogit.compiled.products import dot
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.structs import Struct
from pglogit.distribution.default.block import BLOCK
from pglogit.distribution.streams.stream import normal, uniform
from pglogit.mcmc.chain.state import Chain, Move, accepts
from pglogit.mcmc.moves.gibbs import augment
from pglogit.mcmc.rows.query import AUGMENT, Query, new_query
from pglogit.mcmc.rows.scope import Scope
from pglogit.priors.distributions.horseshoe import horseshoe_precision
from pglogit.priors.state.coefficients import HORSESHOE, Coefficients, apply_horseshoe

_PROPOSALS = 2


class Sites(Struct):
    query: Query
    # Of the log-likelihood along one coefficient.
    slope: float
    curvature: float


def new_site_by_site(chain: Chain, scope: Scope) -> Move:
    """The move on a scope of one predictor's coefficients. A diagonal one is read from the rows."""
    query = new_query(AUGMENT, scope, chain.x[None])
    query.by_row = np.zeros((2, chain.rows.sizes.size if scope.is_diagonal else 0))
    return Move(site_by_site, Sites(query=query))


@routine
def site_by_site(chain: Chain, move: Sites) -> None:
    """One pass. Follow it with `local_scales`, which also brings the log prior up to date."""
    query, is_wide = move.query, move.query.by_row.size > 0
    prior = chain.prior.coefficients[query.scope.parts[0].predictor.number]
    augment(chain, query)
    beta, gradient = chain.x[prior.first :], query.gradient[prior.first :]
    head, contrast, p = query.sums.border, prior.contrast, prior.mean.size
    gap = prior.mean[0] - dot(contrast, beta)
    for j in range(1, chain.rows.designs[0].dense.shape[1] if is_wide else p):
        if prior.kinds[j] != HORSESHOE:
            continue
        if is_wide:
            _read_column(chain, move, j)
        else:
            move.slope, move.curvature = gradient[j], head[j, j]
        slope = move.slope + prior.precision[0] * contrast[j] * gap
        curvature = move.curvature + prior.precision[0] * contrast[j] * contrast[j]
        change = _draw(chain, prior, j, slope + curvature * beta[j], curvature) - beta[j]
        beta[j] += change
        gap -= contrast[j] * change
        if is_wide:
            _shift_rows(chain, query, j, change)
        else:
            for later in range(j + 1, p):
                gradient[later] -= head[later, j] * change
    apply_horseshoe(prior, chain.prior.scales)
    chain.prior.version += 1


@routine
def _draw(chain: Chain, prior: Coefficients, j: int, linear: float, curvature: float) -> float:
    """Update log λ, and draw β, under the likelihood exp(linear·β - curvature·β²/2).

    Proposals come half from the prior, and half from a copy of it centred where β comes free.
    """
    scales, stream = chain.prior.scales, chain.stream
    log_global, slab = scales[prior.log_global], exp(-2.0 * scales[prior.log_global + 1])
    free = 1.0 - log_global - 0.5 * log(curvature + slab)
    log_local, weight, total = prior.log_locals[j], -math.inf, 0.0
    for i in range(_PROPOSALS + 1):
        if i:
            log_local = log(math.tan(0.5 * math.pi * uniform(stream)))
            log_local += free if uniform(stream) < 0.5 else 0.0
        precision = horseshoe_precision(log_local + log_global, slab)
        both, local, moved = precision + curvature, exp(log_local), exp(log_local - free)
        excess = 1.0 + (local + 1.0 / local) / (moved + 1.0 / moved)  # proposal over prior
        proposed = 0.5 * (log(precision / (both * excess * excess)) + linear * linear / both)
        if i == 0 or accepts(stream, proposed - weight):
            prior.log_locals[j], weight, total = log_local, proposed, both
    return linear / total + normal(stream) / math.sqrt(total)


@summing_routine
def _read_column(chain: Chain, move: Sites, j: int) -> None:
    dense, by_row, slope, curvature = chain.rows.designs[0].dense, move.query.by_row, 0.0, 0.0
    for b in range(dense.shape[0]):
        column, first = dense[b, j], b * BLOCK
        omega, residual = by_row[0, first:], by_row[1, first:]
        for i in range(min(BLOCK, omega.size)):
            slope += column[i] * residual[i]
            curvature += column[i] * column[i] * omega[i]
    move.slope, move.curvature = slope, curvature


@routine
def _shift_rows(chain: Chain, query: Query, j: int, change: float) -> None:
    dense = chain.rows.designs[0].dense
    for b in range(dense.shape[0]):
        column, first = dense[b, j], b * BLOCK
        omega, residual = query.by_row[0, first:], query.by_row[1, first:]
        for i in range(min(BLOCK, omega.size)):
            residual[i] -= change * column[i] * omega[i]
