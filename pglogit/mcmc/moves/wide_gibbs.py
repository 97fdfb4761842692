"""The Pólya-Gamma sweep for more columns than rows, in O(n²p).

Bhattacharya, Chakraborty and Mallick (2016): draw the effects from their prior, with variances D,
and correct them by DXᵀw, where (XDXᵀ + Ω⁻¹)w is what a noisy copy of the data leaves unexplained.
That needs a diagonal prior. So the first coefficient's prior enters as one more row, and its place
goes to the density of an auxiliary variable, drawn around the coefficient for this step alone.
"""

import math
from collections.abc import Sequence

import numpy as np

from pglogit.compiled.products import add_multiple, dot
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.compiled.triangular import cholesky, lapack_space, solve_lower, solve_upper
from pglogit.distribution.streams.stream import normal
from pglogit.mcmc.chain.state import Chain, Move, fill_normal
from pglogit.mcmc.gaussian.factorisation import LEAST_PIVOT
from pglogit.mcmc.moves.gibbs import augment
from pglogit.mcmc.rows.query import AUGMENT, Query, new_query
from pglogit.mcmc.rows.scope import Scope
from pglogit.mcmc.rows.wide import WideRows, fill_row_gram, multiply, multiply_transposed, new_tiles
from pglogit.priors.state.coefficients import Coefficients

_AUXILIARY_WIDTHS = 30.0  # in units of what one row tells of the first coefficient
_UNEVEN_COLUMNS = (
    "With more columns than rows, double precision cannot hold a column whose spread times its "
    "prior's width is some 10^7 times that of the others. Standardise the columns."
)


class WideSweep(Struct):
    rows: WideRows
    queries: list[Query]  # by predictor
    relaxation: float  # as in `gibbs`
    auxiliary_sd: float
    # Scratch: by coefficient, then by row.
    step: Vector
    variance: Vector
    correction: Vector
    roots: Vector
    w: Vector
    diagonal: Vector
    system: Matrix
    tiles: Matrix
    lapack: IntegerVector


def new_wide_gibbs(chain: Chain, rows: WideRows, scopes: Sequence[Scope], spread: float) -> Move:
    """The plain sweep. `spread` is that of the first column."""
    n, p = len(rows.dense), scopes[0].members.size
    queries = [new_query(AUGMENT, scope, chain.x[None]) for scope in scopes]
    for query in queries:
        query.by_row = np.zeros((2, n - 1))
    state = WideSweep(
        rows=rows,
        queries=queries,
        auxiliary_sd=_AUXILIARY_WIDTHS / spread,
        **{name: np.zeros(p) for name in ("step", "variance", "correction")},
        **{name: np.zeros(n) for name in ("roots", "w", "diagonal")},
        system=np.zeros((n, n)),
        tiles=new_tiles(rows),
        lapack=lapack_space(),
    )
    return Move(wide_gibbs, state)


@routine
def wide_gibbs(chain: Chain, move: WideSweep) -> None:
    for k in range(len(move.queries)):
        augment(chain, move.queries[k])
        _draw(chain, move, chain.prior.coefficients[k], move.queries[k].by_row)


@routine
def _draw(chain: Chain, move: WideSweep, prior: Coefficients, by_row: Matrix) -> None:
    stream, precision, system, w, roots = (
        chain.stream,
        prior.precision,
        move.system,
        move.w,
        move.roots,
    )
    step, variance, correction = move.step, move.variance, move.correction
    beta, n = chain.x[prior.first : prior.first + step.size], w.size - 1
    pull, spread = 1.0 - move.relaxation, math.sqrt(1.0 - move.relaxation * move.relaxation)
    fill_normal(stream, step)
    for j in range(step.size):
        variance[j] = 1.0 / precision[j] if j else move.auxiliary_sd * move.auxiliary_sd
        gap = prior.mean[j] - beta[j] if j else move.auxiliary_sd * normal(stream)
        step[j] = pull * gap + spread * math.sqrt(variance[j]) * step[j]
    fill_row_gram(move.rows, variance, system, move.tiles, correction)
    multiply(move.rows, step, w)
    for i in range(n + 1):
        weight = max(by_row[0, i], 1e-300) if i < n else precision[0]
        residual = by_row[1, i] if i < n else weight * (prior.mean[0] - dot(prior.contrast, beta))
        roots[i] = math.sqrt(weight)
        w[i] = pull * residual / roots[i] - roots[i] * w[i] + spread * normal(stream)
        for j in range(i + 1):
            system[i, j] *= roots[i] * roots[j]
        system[i, i] += 1.0
    _factor(move)
    solve_lower(system, w)
    solve_upper(system, w)
    for i in range(n + 1):
        w[i] *= roots[i]
    multiply_transposed(move.rows, w, correction)
    for j in range(step.size):
        step[j] += variance[j] * correction[j]
    add_multiple(beta, 1.0, step)


@routine
def _factor(move: WideSweep) -> None:
    system, diagonal = move.system, move.diagonal
    for i in range(system.shape[0]):
        diagonal[i] = system[i, i]
    is_sound = cholesky(system, move.lapack)
    for i in range(system.shape[0]):
        is_sound &= system[i, i] * system[i, i] >= LEAST_PIVOT * diagonal[i]
    if not is_sound:
        raise ValueError(_UNEVEN_COLUMNS)
