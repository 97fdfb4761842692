"""Under the horseshoe: each coefficient and its local scale together, given ω and the others.

With the coefficient integrated out, its scale can jump between shrunk and free in one step, where
alternating between the two would take a long random walk.
"""

import math

from pglogit.compiled.elementary import exp, log
from pglogit.compiled.products import dot
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Vector
from pglogit.distribution.default.block import BLOCK
from pglogit.distribution.streams.stream import normal, uniform
from pglogit.mcmc.chain.state import Chain, accepts
from pglogit.mcmc.gaussian.system import FRESH
from pglogit.mcmc.moves.gibbs import augment
from pglogit.priors.horseshoe import horseshoe_precision
from pglogit.priors.state import HORSESHOE, LOG_GLOBAL, LOG_SLAB, apply_scales

_PROPOSALS = 2


@routine
def site_by_site(chain: Chain) -> None:
    """One pass. Follow it with `local_scales`, which also brings the log prior up to date."""
    prior, p, is_wide = chain.prior, chain.prior.mean.size, chain.query.by_row.size > 0
    for k in range(prior.precision.shape[0]):
        augment(chain, k)
        beta, gradient = chain.x[k * p : (k + 1) * p], chain.query.gradient[k * p :]
        head, anchor = chain.query.sums.head, prior.anchor
        gap = prior.mean[0] - dot(anchor, beta)
        for j in range(1, chain.rows.dense.shape[1] if is_wide else p):
            if prior.kinds[j] != HORSESHOE:
                continue
            if is_wide:
                _read_column(chain, j, chain.numbers)
            slope = chain.numbers[0] if is_wide else gradient[j]
            curvature = chain.numbers[1] if is_wide else head[j, j]
            slope += prior.precision[k, 0] * anchor[j] * gap
            curvature += prior.precision[k, 0] * anchor[j] * anchor[j]
            change = _draw(chain, k, j, slope + curvature * beta[j], curvature) - beta[j]
            beta[j] += change
            gap -= anchor[j] * change
            if is_wide:
                _shift_rows(chain, j, change)
            else:
                for later in range(j + 1, p):
                    gradient[later] -= head[later, j] * change
    apply_scales(prior)
    chain.surrogate.flags[FRESH] = False


@routine
def _draw(chain: Chain, k: int, j: int, linear: float, curvature: float) -> float:
    """Update log λ, and draw β, under the likelihood exp(linear·β - curvature·β²/2).

    Proposals come half from the prior, and half from a copy of it centred where β comes free.
    """
    prior, stream = chain.prior, chain.stream
    log_global, slab = prior.scales[LOG_GLOBAL], exp(-2.0 * prior.scales[LOG_SLAB])
    free = 1.0 - log_global - 0.5 * log(curvature + slab)
    log_local, weight, total = prior.log_locals[k, j], -math.inf, 0.0
    for i in range(_PROPOSALS + 1):
        if i:
            log_local = log(math.tan(0.5 * math.pi * uniform(stream)))
            log_local += free if uniform(stream) < 0.5 else 0.0
        precision = horseshoe_precision(log_local + log_global, slab)
        both, local, moved = precision + curvature, exp(log_local), exp(log_local - free)
        excess = 1.0 + (local + 1.0 / local) / (moved + 1.0 / moved)  # proposal over prior
        proposed = 0.5 * (log(precision / (both * excess * excess)) + linear * linear / both)
        if i == 0 or accepts(stream, proposed - weight):
            prior.log_locals[k, j], weight, total = log_local, proposed, both
    return linear / total + normal(stream) / math.sqrt(total)


@summing_routine
def _read_column(chain: Chain, j: int, out: Vector) -> None:
    """Give the slope and the curvature along a dense column."""
    rows, slope, curvature = chain.rows, 0.0, 0.0
    for b in range(rows.dense.shape[0]):
        column, first = rows.dense[b, j], b * BLOCK
        omega, residual = chain.query.by_row[0, first:], chain.query.by_row[1, first:]
        for i in range(min(BLOCK, rows.sizes.size - first)):
            slope += column[i] * residual[i]
            curvature += column[i] * column[i] * omega[i]
    out[0], out[1] = slope, curvature


@routine
def _shift_rows(chain: Chain, j: int, change: float) -> None:
    rows = chain.rows
    for b in range(rows.dense.shape[0]):
        column, first = rows.dense[b, j], b * BLOCK
        omega, residual = chain.query.by_row[0, first:], chain.query.by_row[1, first:]
        for i in range(min(BLOCK, rows.sizes.size - first)):
            residual[i] -= change * column[i] * omega[i]
