"""Factor a Gaussian, and pass between effects x and standard normal coordinates e."""

import math

from pglogit.compiled.products import add_multiple, copy, dot
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.compiled.triangular import (
    add_outer_product,
    cholesky,
    multiply_upper,
    solve_lower,
    solve_upper,
)
from pglogit.mcmc.gaussian.leaves import (
    eliminate_leaves,
    multiply_leaves,
    solve_leaves,
    unsolve_leaves,
)
from pglogit.mcmc.gaussian.system import START, Gaussian, Root
from pglogit.priors import state
from pglogit.priors.state import PriorState, log_prior

LEAST_PIVOT = 1e-14  # of its diagonal entry; less is mostly rounding error
ILL_CONDITIONED = (
    "The posterior is too ill-conditioned for double precision: some columns are collinear, or "
    "nearly so, and their prior is too wide to tell them apart. Drop or standardise those "
    "columns, or use the default prior or a narrower one."
)


@routine
def factorise(gaussian: Gaussian, root: Root, prior: PriorState) -> float:
    """Factor the precision under this prior, and give the log of the density's integral over x.

    That is -inf if the precision is singular to rounding. As this does not depend on x, a move
    that then leaves x alone is still exact.
    """
    start, shift = gaussian.flags[START], root.shift
    at_centre = log_prior(prior, gaussian.centre, gaussian.work)
    copy(shift, gaussian.work[start:])
    add_multiple(shift, 1.0, gaussian.gradient[start:])
    if root.head.shape[0] < root.head.shape[1]:
        log_determinant = _factorise_diagonal(gaussian, root.head[0], prior)
    else:
        log_determinant = _factorise_arrow(gaussian, root, prior)
    root.log_determinant[0] = log_determinant
    whiten_gradient(gaussian, root, shift)
    evidence = at_centre + 0.5 * dot(shift, shift) - log_determinant
    return evidence if abs(evidence) < math.inf else -math.inf


@routine
def colour(gaussian: Gaussian, root: Root, e: Vector, x: Vector) -> None:
    """x = mean + L⁻ᵀe, on the effects that the Gaussian covers. x must not be the centre."""
    start = gaussian.flags[START]
    part = x[start : start + root.shift.size]
    copy(part, e)
    add_multiple(part, 1.0, root.shift)
    if root.head.shape[0] < root.head.shape[1]:
        _scale(part, root.head[0], True)
    else:
        solve_upper(root.head, part)
    if root.leaves.size:
        unsolve_leaves(gaussian, root, part)
    add_multiple(part, 1.0, gaussian.centre[start:])


@routine
def whiten(gaussian: Gaussian, root: Root, x: Vector, e: Vector) -> None:
    """e = Lᵀ(x - mean), for a Gaussian on all the effects."""
    copy(e, x)
    add_multiple(e, -1.0, gaussian.centre)
    if root.leaves.size:
        multiply_leaves(gaussian, root, e)
    if root.head.shape[0] < root.head.shape[1]:
        _scale(e, root.head[0], False)
    else:
        multiply_upper(root.head, e)
    add_multiple(e, -1.0, root.shift)


@routine
def whiten_gradient(gaussian: Gaussian, root: Root, gradient: Vector) -> None:
    """Turn a gradient in x into one in e."""
    if root.leaves.size:
        solve_leaves(gaussian, root, gradient)
    if root.head.shape[0] < root.head.shape[1]:
        _scale(gradient, root.head[0], True)
    else:
        solve_lower(root.head, gradient)


@routine
def _factorise_arrow(gaussian: Gaussian, root: Root, prior: PriorState) -> float:
    head, diagonal, work, p = root.head, gaussian.diagonal, gaussian.work, prior.mean.size
    size, log_determinant = diagonal.size, 0.0
    first_predictor = gaussian.flags[START] // p
    n_predictors = min(size // p, prior.precision.shape[0])
    is_anchored = dot(prior.anchor[1:], prior.anchor[1:]) > 0.0
    for j in range(size):
        copy(head[j, : j + 1], gaussian.precision.head[j])
    for k in range(n_predictors):
        for j in range(int(is_anchored), p):
            head[k * p + j, k * p + j] += prior.precision[first_predictor + k, j]
            if prior.joint.size:
                add_multiple(head[k * p + j, k * p : k * p + j + 1], 1.0, prior.joint[j])
    lead = _add_factors(head, prior) if root.leaves.size else 0
    for j in range(size):
        diagonal[j] = head[j, j]
    if root.leaves.size:
        log_determinant = eliminate_leaves(gaussian, root, prior.factor_precisions[lead])
    if not cholesky(head, gaussian.lapack):
        return math.nan
    # Adding the anchor's outer product first would swamp the data where columns have huge means.
    for k in range(n_predictors if is_anchored else 0):
        weight = math.sqrt(prior.precision[first_predictor + k, 0])
        for j in range(size):
            work[j] = weight * prior.anchor[j - k * p] if k * p <= j < (k + 1) * p else 0.0
        add_outer_product(head, work[:size])
    for j in range(size):
        if head[j, j] * head[j, j] < LEAST_PIVOT * diagonal[j]:
            return math.nan
        log_determinant += math.log(head[j, j])
    return log_determinant


@routine
def _add_factors(head: Matrix, prior: PriorState) -> int:
    """Add the priors of the factors in the head, and say which is left for the leaves."""
    lead = 0
    for factor in range(prior.factors.shape[0]):
        shape = prior.factors[factor]
        start, levels = shape[state.FIRST_EFFECT], shape[state.LEVELS]
        if start == head.shape[0]:
            lead = factor
            continue
        for t in range(shape[state.TERMS]):
            for s in range(t + 1):
                for level in range(start, start + levels):
                    entry = prior.factor_precisions[factor, t, s]
                    head[level + t * levels, level + s * levels] += entry
    return lead


@routine
def _factorise_diagonal(gaussian: Gaussian, root: Vector, prior: PriorState) -> float:
    p, log_determinant = prior.mean.size, 0.0
    for k in range(prior.precision.shape[0]):
        for j in range(p):
            total = gaussian.precision.head[0, k * p + j]
            total += prior.precision[k, 0] * prior.anchor[j] * prior.anchor[j]
            total += prior.precision[k, j] if j else 0.0
            total += prior.joint[j, j] if prior.joint.size else 0.0
            root[k * p + j] = math.sqrt(total)
            log_determinant += 0.5 * math.log(total)
    return log_determinant


@routine
def _scale(vector: Vector, root: Vector, divide: bool) -> None:
    for j in range(root.size):
        vector[j] = vector[j] / root[j] if divide else vector[j] * root[j]
