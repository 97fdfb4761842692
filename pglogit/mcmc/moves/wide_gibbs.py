"""The Pólya-Gamma sweep for more columns than rows, in O(n²p).

Bhattacharya, Chakraborty and Mallick (2016): draw the effects from their prior, with variances D,
and correct them by DXᵀw, where (XDXᵀ + Ω⁻¹)w is what a noisy copy of the data leaves unexplained.
That needs a diagonal prior. So the first coefficient's prior enters as one more row, and its place
goes to the density of an auxiliary variable, drawn around the coefficient for this step alone.
"""

import math

from pglogit.compiled.products import add_multiple, dot
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector
from pglogit.compiled.triangular import cholesky, solve_lower, solve_upper
from pglogit.distribution.streams.stream import normal
from pglogit.mcmc.chain.state import Chain, fill_normal
from pglogit.mcmc.chain.tuning import RELAXATION
from pglogit.mcmc.gaussian.algebra import LEAST_PIVOT
from pglogit.mcmc.moves.gibbs import augment
from pglogit.mcmc.rows.wide import fill_row_gram, multiply, multiply_transposed

_AUXILIARY_WIDTHS = 30.0  # in units of what one row tells of the first coefficient
_UNEVEN_COLUMNS = (
    "With more columns than rows, double precision cannot hold a column whose spread times its "
    "prior's width is some 10^7 times that of the others. Standardise the columns."
)


@routine
def wide_gibbs(chain: Chain) -> None:
    """One sweep, over-relaxed as in `gibbs`."""
    p = chain.prior.mean.size
    for k in range(chain.prior.precision.shape[0]):
        augment(chain, k)
        _draw(chain, chain.prior.precision[k], chain.x[k * p : (k + 1) * p])


@routine
def _draw(chain: Chain, precision: Vector, beta: Vector) -> None:
    wide, prior, stream, by_row = chain.wide, chain.prior, chain.stream, chain.query.by_row
    p, n, relaxation = beta.size, wide.dense.shape[0] - 1, chain.tuning.settings[RELAXATION]
    pull, spread = 1.0 - relaxation, math.sqrt(1.0 - relaxation * relaxation)
    step, variance, correction = chain.vectors[0, :p], chain.vectors[1, :p], chain.vectors[-1, :p]
    roots, w, system = wide.vectors[0], wide.vectors[1], wide.system
    auxiliary_sd = _AUXILIARY_WIDTHS / wide.first_spread
    fill_normal(stream, step)
    for j in range(p):
        variance[j] = 1.0 / precision[j] if j else auxiliary_sd * auxiliary_sd
        gap = prior.mean[j] - beta[j] if j else auxiliary_sd * normal(stream)
        step[j] = pull * gap + spread * math.sqrt(variance[j]) * step[j]
    fill_row_gram(wide, variance, correction)
    multiply(wide, step, w)
    for i in range(n + 1):
        weight = max(by_row[0, i], 1e-300) if i < n else precision[0]
        residual = by_row[1, i] if i < n else weight * (prior.mean[0] - dot(prior.anchor, beta))
        roots[i] = math.sqrt(weight)
        w[i] = pull * residual / roots[i] - roots[i] * w[i] + spread * normal(stream)
        for j in range(i + 1):
            system[i, j] *= roots[i] * roots[j]
        system[i, i] += 1.0
    _factor(chain, wide.vectors[2])
    solve_lower(system, w)
    solve_upper(system, w)
    for i in range(n + 1):
        w[i] *= roots[i]
    multiply_transposed(wide, w, correction)
    for j in range(p):
        step[j] += variance[j] * correction[j]
    add_multiple(beta, 1.0, step)


@routine
def _factor(chain: Chain, diagonal: Vector) -> None:
    system = chain.wide.system
    for i in range(system.shape[0]):
        diagonal[i] = system[i, i]
    is_sound = cholesky(system, chain.conditional.lapack)
    for i in range(system.shape[0]):
        is_sound &= system[i, i] * system[i, i] >= LEAST_PIVOT * diagonal[i]
    if not is_sound:
        raise ValueError(_UNEVEN_COLUMNS)
