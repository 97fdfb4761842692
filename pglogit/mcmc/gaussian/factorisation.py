"""Add the prior's precision to the likelihood's, and factor the sum."""

import math

from pglogit.compiled.lanes import flat
from pglogit.compiled.products import add_multiple, copy, dot, fill
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.compiled.triangular import add_outer_product, cholesky
from pglogit.mcmc.gaussian.coordinates import solve
from pglogit.mcmc.gaussian.dependent import add_dependent_block
from pglogit.mcmc.gaussian.sparse import eliminate
from pglogit.mcmc.gaussian.spectrum import set_widths
from pglogit.mcmc.gaussian.system import Gaussian, Root
from pglogit.mcmc.rows.scope import Scope, Symmetric, add_entry
from pglogit.priors.state.coefficients import Coefficients
from pglogit.priors.state.effect_blocks import EffectBlock
from pglogit.priors.state.prior_state import PriorState, log_prior

LEAST_PIVOT = 1e-14  # of its diagonal entry; less is mostly rounding error
ILL_CONDITIONED = (
    "The posterior is too ill-conditioned for double precision: some columns are collinear, or "
    "nearly so, and their prior is too wide to tell them apart. Drop or standardise those "
    "columns, or use the default prior or a narrower one."
)
_MOST_ADDED = 10.0  # times a diagonal entry


@routine
def factorise(gaussian: Gaussian, root: Root, prior: PriorState) -> float:
    """Factor the precision under this prior, and give the log of the density's integral over x.

    That is -inf if the precision is singular to rounding. As this does not depend on x, a move
    that then leaves x alone is still exact.
    """
    if root.widths.size:
        weight = prior.blocks[0].precision[0, 0]
        root.log_determinant = set_widths(gaussian.spectrum, weight, root.widths)
    else:
        _make_cholesky_root(gaussian, root, prior)
    at_centre = log_prior(prior, gaussian.centre, gaussian.prior_gradient)
    shift, members = root.shift, gaussian.scope.members
    of_prior, of_rows = gaussian.prior_gradient, gaussian.gradient
    for i in range(shift.size):
        shift[i] = of_prior[members[i]] + of_rows[members[i]]
    solve(gaussian, root, shift)
    evidence = at_centre + 0.5 * dot(shift, shift) - root.log_determinant
    return evidence if abs(evidence) < math.inf else -math.inf


@routine
def _make_cholesky_root(gaussian: Gaussian, root: Root, prior: PriorState) -> None:
    scope, factor, given = gaussian.scope, root.factor, gaussian.precision
    copy(factor.diagonal, given.diagonal)
    copy(factor.below, given.below)
    copy(flat(factor.border[scope.n_leaves :]), flat(given.border[scope.n_leaves :]))
    for b in scope.blocks:
        if prior.blocks[b].is_independent:
            _add_block(scope, factor, prior.blocks[b])
    for entries in gaussian.dependent:
        add_dependent_block(factor, prior.blocks[entries.block], entries)
    if scope.is_diagonal:
        for part in scope.parts:
            _add_diagonal(factor.diagonal[part.column :], prior.coefficients[part.predictor.number])
        root.log_determinant = eliminate(gaussian, factor)
    else:
        root.log_determinant = _factorise_with_coefficients(gaussian, factor, prior)
    if root.stretches.size:
        _add_zero_sums(gaussian, root, prior)


@routine
def _factorise_with_coefficients(gaussian: Gaussian, factor: Symmetric, prior: PriorState) -> float:
    scope, pivots = gaussian.scope, gaussian.pivots
    head, contrast = factor.border[scope.n_sparse :], gaussian.vector[: pivots.size]
    for k in range(len(scope.parts)):
        own = prior.coefficients[scope.parts[k].predictor.number]
        gaussian.is_deferred[k] = _add_coefficients(head, scope.parts[k].column, own)
    for j in range(pivots.size):
        pivots[j] = head[j, j]
    log_determinant = eliminate(gaussian, factor) if scope.n_sparse else 0.0
    if not cholesky(head, gaussian.lapack):
        return math.nan
    for k in range(len(scope.parts)):
        if gaussian.is_deferred[k]:
            own, column = prior.coefficients[scope.parts[k].predictor.number], scope.parts[k].column
            fill(contrast, 0.0)
            part = contrast[column : column + own.mean.size]
            add_multiple(part, math.sqrt(own.precision[0]), own.contrast)
            add_outer_product(head, contrast)
    for j in range(pivots.size):
        if head[j, j] * head[j, j] < LEAST_PIVOT * pivots[j]:
            return math.nan
        log_determinant += math.log(head[j, j])
    return log_determinant


@routine
def _add_coefficients(head: Matrix, column: int, prior: Coefficients) -> bool:
    """Say whether the contrast is left out, as it would swamp columns that have huge means."""
    if not prior.mean.size:
        return False
    contrast, weight, is_deferred = prior.contrast, prior.precision[0], False
    for j in range(1, contrast.size):
        row = head[column + j, column : column + j + 1]
        row[j] += prior.precision[j]
        if prior.joint.size:
            add_multiple(row, 1.0, prior.joint[j])
        is_deferred |= weight * contrast[j] * contrast[j] > _MOST_ADDED * row[j]
    for j in range(0 if is_deferred else contrast.size):
        if contrast[j] != 0.0:
            add_multiple(head[column + j, column : column + j + 1], weight * contrast[j], contrast)
    return is_deferred


@routine
def _add_diagonal(out: Vector, prior: Coefficients) -> None:
    for j in range(prior.mean.size):
        out[j] += prior.precision[0] * prior.contrast[j] * prior.contrast[j]
        out[j] += prior.precision[j] if j else 0.0
        out[j] += prior.joint[j, j] if prior.joint.size else 0.0


@routine
def _add_block(scope: Scope, factor: Symmetric, block: EffectBlock) -> None:
    diagonal, below, border = factor.diagonal, factor.below, factor.border
    starts, rows, n = scope.pattern.starts, scope.pattern.rows, block.n_levels
    for t in range(block.n_terms):
        for s in range(t + 1):
            first, second = scope.places[block.first + t * n :], scope.places[block.first + s * n :]
            value = block.precision[t, s]
            if s == t and first[0] < diagonal.size:  # a term's levels are consecutive there
                _add_constant(diagonal[first[0] : first[0] + n], value)
                continue
            for i in range(n):
                add_entry(diagonal, below, border, starts, rows, first[i], second[i], value)


@routine
def _add_constant(out: Vector, value: float) -> None:
    for i in range(out.size):
        out[i] += value


@routine
def _add_zero_sums(gaussian: Gaussian, root: Root, prior: PriorState) -> None:
    """Each adds aaᵀ to LLᵀ, which is L·(I + vvᵀ)·Lᵀ for v = L⁻¹a. That keeps the factor sparse."""
    places, k = gaussian.scope.places, 0
    fill(root.stretches, 1.0)
    for b in gaussian.scope.blocks:
        block = prior.blocks[b]
        for s in range(0 if block.is_independent else block.levels.sum_starts.size - 1):
            levels = block.levels
            weight = math.sqrt(levels.sum_precision)
            for t in range(block.n_terms):
                axis = root.axes[k]
                fill(axis, 0.0)
                for u in range(t + 1):
                    of_term = places[block.first + u * block.n_levels :]
                    for a in range(levels.sum_starts[s], levels.sum_starts[s + 1]):
                        entry = weight * levels.sum_weights[a] * block.whitener[t, u]
                        axis[of_term[levels.sum_members[a]]] = entry
                solve(gaussian, root, axis)
                squares = dot(axis, axis)
                for i in range(axis.size):
                    axis[i] /= math.sqrt(squares)
                root.stretches[k] = math.sqrt(1.0 + squares)
                root.log_determinant += 0.5 * math.log1p(squares)
                k += 1
