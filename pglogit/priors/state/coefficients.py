"""The prior of one predictor's coefficients: Gaussian, given any local scales."""

from pglogit.compiled.elementary import exp, log
from pglogit.compiled.products import add_multiple, dot
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector, Words
from pglogit.compiled.structs import Struct
from pglogit.priors.distributions.horseshoe import horseshoe_precision, update_horseshoe
from pglogit.priors.distributions.laplace import update_laplace
from pglogit.priors.distributions.student_t import update_student_t

FIXED, STUDENT_T, LAPLACE, HORSESHOE = range(4)


class Coefficients(Struct):
    """Coefficient j deviates by β[j] - mean[j], but the first by contrast·β - mean[0].

    The contrast undoes the centring of columns, or conditions the first coefficient on the others.
    """

    first: int  # in x
    mean: Vector
    contrast: Vector
    precision: Vector  # of the deviations
    joint: Matrix  # what multivariate normals add to that, or empty
    kinds: IntegerVector
    widths: Vector  # of t and Laplace priors
    dfs: Vector
    log_locals: Vector  # the horseshoe's log λ, or empty
    log_global: int  # the place among the scales of its log τ, which log c follows
    log_normaliser: float  # of the coefficients under the horseshoe
    log_local_density: float  # of the local scales, with the normalisers of the other kinds
    deviation: Vector  # scratch


@summing_routine
def log_coefficient_density(prior: Coefficients, x: Vector, gradient: Vector) -> float:
    """The log density. Unless `gradient` is empty, that of the coefficients is added to it."""
    if not prior.mean.size:  # a design of group terms alone
        return 0.0
    beta, precision, mean, at = x[prior.first :], prior.precision, prior.mean, prior.first
    first = dot(prior.contrast, beta) - mean[0]
    squares = precision[0] * first * first
    for j in range(1, mean.size):
        squares += precision[j] * (beta[j] - mean[j]) * (beta[j] - mean[j])
    if gradient.size:
        slope = gradient[at : at + mean.size]
        for j in range(1, slope.size):
            slope[j] -= precision[j] * (beta[j] - mean[j])
        add_multiple(slope, -precision[0] * first, prior.contrast)
    if prior.joint.size:
        squares += _joint_squares(prior, beta, gradient[at:])
    return prior.log_normaliser + prior.log_local_density - 0.5 * squares


@summing_routine
def _joint_squares(prior: Coefficients, beta: Vector, slope: Vector) -> float:
    """What multivariate normals add to the squares, and to the slope unless that is empty."""
    deviation, mean, squares = prior.deviation, prior.mean, 0.0
    for j in range(mean.size):
        deviation[j] = beta[j] - mean[j]
    deviation[0] = 0.0
    for j in range(prior.joint.shape[0]):
        pull = dot(deviation, prior.joint[j])
        squares += pull * deviation[j]
        if slope.size:
            slope[j] -= pull
    return squares


@summing_routine
def apply_horseshoe(prior: Coefficients, scales: Vector) -> None:
    """Work out the precisions, after a scale of the horseshoe has changed."""
    log_global, slab = scales[prior.log_global], exp(-2.0 * scales[prior.log_global + 1])
    kinds, precision, log_locals, total = prior.kinds, prior.precision, prior.log_locals, 0.0
    for j in range(kinds.size):
        shrunk = horseshoe_precision(log_global + log_locals[j], slab)
        precision[j] = shrunk if kinds[j] == HORSESHOE else precision[j]
        total += 0.5 * log(shrunk if kinds[j] == HORSESHOE else 1.0)
    prior.log_normaliser = total


@routine
def update_locals(prior: Coefficients, scales: Vector, x: Vector, stream: Words) -> None:
    """Draw each coefficient's own scale given the coefficient."""
    beta, total = x[prior.first :], 0.0
    for j in range(prior.mean.size):
        deviation = (beta[j] if j else dot(prior.contrast, beta)) - prior.mean[j]
        if prior.kinds[j] == HORSESHOE:
            total += _update_horseshoe(prior, scales[prior.log_global :], j, deviation, stream)
        elif prior.kinds[j] != FIXED:
            total += update_precision(prior, j, deviation, stream)
    prior.log_local_density = total
    if prior.log_locals.size:
        apply_horseshoe(prior, scales)


@routine
def _update_horseshoe(
    prior: Coefficients, scales: Vector, j: int, beta: float, stream: Words
) -> float:
    prior.log_locals[j], log_density = update_horseshoe(
        stream, prior.log_locals[j], beta, scales[0], exp(-2.0 * scales[1])
    )
    return log_density


@routine
def update_precision(prior: Coefficients, j: int, deviation: float, stream: Words) -> float:
    """Draw the precision under a t or Laplace prior, and give its part of the log density."""
    width = prior.widths[j]
    if prior.kinds[j] == STUDENT_T:
        precision, log_density = update_student_t(stream, deviation / width, prior.dfs[j])
    else:
        precision, log_density = update_laplace(stream, deviation / width)
    prior.precision[j] = precision / (width * width)
    return log_density + 0.5 * log(precision)
