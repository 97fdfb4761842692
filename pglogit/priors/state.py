"""All priors as the sweep sees them: a Gaussian on the effects x, given the scales.

x holds each linear predictor's coefficients, then each group factor's effects, term by term.
"""

import math
from typing import NamedTuple

from pglogit.compiled.elementary import exp, log
from pglogit.compiled.products import add_multiple, dot, fill
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Cube, IntegerMatrix, IntegerVector, Matrix, Vector, Words
from pglogit.priors.horseshoe import horseshoe_precision, update_horseshoe
from pglogit.priors.laplace import update_laplace
from pglogit.priors.positive import scalar_log_density
from pglogit.priors.student_t import update_student_t

FIXED, STUDENT_T, LAPLACE, HORSESHOE = range(4)
LOG_GLOBAL, LOG_SLAB = range(2)  # the horseshoe's places among the scales
FIRST_EFFECT, LEVELS, TERMS, FIRST_SCALE = range(4)  # the columns of `factors`
SCALES_PART, LOCALS_PART = range(2)


class PriorState(NamedTuple):
    """Coefficient j deviates by x[j] - mean[j], but the first by anchor·x - mean[0].

    The anchor undoes the centring of columns, or conditions the first coefficient on the others.
    """

    mean: Vector
    anchor: Vector
    precision: Matrix  # of the deviations: (predictor, coefficient)
    joint: Matrix  # what multivariate normals add to that, or empty
    kinds: IntegerVector
    widths: Vector  # of t and Laplace priors
    dfs: Vector
    log_locals: Matrix  # the horseshoe's log λ, or empty
    factors: IntegerMatrix
    factor_precisions: Cube  # of one level's effects: (factor, term, term)
    partials: IntegerMatrix  # (factor, pair of terms): a place among the scales, or -1
    scales: Vector  # logs of τ, c and standard deviations; atanh of partial correlations
    is_log: IntegerVector  # which of the two each is
    scale_priors: Matrix  # a LogDensity for each
    normaliser: Vector
    work: Matrix


@routine
def log_prior(prior: PriorState, x: Vector, gradient: Vector) -> float:
    """The log density of x and the scales up to a constant, and its gradient in x."""
    total = prior.normaliser[SCALES_PART] + prior.normaliser[LOCALS_PART]
    mean, precision, joint = prior.mean, prior.precision, prior.joint
    p = mean.size
    for k in range(precision.shape[0]):
        beta, slope = x[k * p : (k + 1) * p], gradient[k * p : (k + 1) * p]
        for j in range(p):
            slope[j] = precision[k, j] * (mean[j] - beta[j])
        slope[0] = 0.0
        for j in range(joint.shape[0]):
            add_multiple(slope, mean[j] - beta[j], joint[j])
        first = dot(prior.anchor, beta) - mean[0]
        total += 0.5 * (_tilt(slope, beta, mean) - precision[k, 0] * first * first)
        add_multiple(slope, -precision[k, 0] * first, prior.anchor)
    for factor in range(prior.factors.shape[0]):
        total += _log_factor_prior(prior, factor, x, gradient)
    return total


@summing_routine
def _tilt(slope: Vector, beta: Vector, mean: Vector) -> float:
    total = 0.0
    for j in range(slope.size):
        total += slope[j] * (beta[j] - mean[j])
    return total


@routine
def _log_factor_prior(prior: PriorState, factor: int, x: Vector, gradient: Vector) -> float:
    shape, total = prior.factors[factor], 0.0
    start, levels = shape[FIRST_EFFECT], shape[LEVELS]
    for s in range(shape[TERMS]):
        slope = gradient[start + s * levels : start + (s + 1) * levels]
        fill(slope, 0.0)
        for t in range(shape[TERMS]):
            add_multiple(slope, -prior.factor_precisions[factor, s, t], x[start + t * levels :])
        total += 0.5 * dot(slope, x[start + s * levels :])
    return total


@routine
def apply_scales(prior: PriorState) -> None:
    """Work out what follows from the scales, after any of them has changed."""
    total = _apply_horseshoe(prior) if prior.log_locals.size else 0.0
    for factor in range(prior.factors.shape[0]):
        total += _apply_factor(prior, factor)
    for h in range(prior.scales.size):
        total += scalar_log_density(prior.scales[h], prior.scale_priors[h])
    prior.normaliser[SCALES_PART] = total


@summing_routine
def _apply_horseshoe(prior: PriorState) -> float:
    log_global, slab = prior.scales[LOG_GLOBAL], exp(-2.0 * prior.scales[LOG_SLAB])
    kinds, total = prior.kinds, 0.0
    for k in range(prior.precision.shape[0]):
        precision, log_locals = prior.precision[k], prior.log_locals[k]
        for j in range(kinds.size):
            shrunk = horseshoe_precision(log_global + log_locals[j], slab)
            precision[j] = shrunk if kinds[j] == HORSESHOE else precision[j]
            total += 0.5 * log(shrunk if kinds[j] == HORSESHOE else 1.0)
    return total


@routine
def _apply_factor(prior: PriorState, factor: int) -> float:
    """Invert the Cholesky factor of the covariance row by row, and add up the rows' squares."""
    shape, precision = prior.factors[factor], prior.factor_precisions[factor]
    inverse, log_determinant = prior.work, 0.0
    for i in range(shape[TERMS]):
        row = inverse[i]
        fill(row, 0.0)
        fill(precision[i], 0.0)
        row[i] = 1.0
        remaining = exp(prior.scales[shape[FIRST_SCALE] + i])
        for j in range(i):
            place = prior.partials[factor, i * (i - 1) // 2 + j]
            if place >= 0:
                add_multiple(row, -remaining * math.tanh(prior.scales[place]), inverse[j])
                remaining /= math.cosh(prior.scales[place])
        for j in range(i + 1):
            row[j] /= remaining
        for j in range(i + 1):
            add_multiple(precision[j], row[j], row)
        log_determinant += log(remaining)
    return -shape[LEVELS] * log_determinant


@routine
def update_locals(prior: PriorState, x: Vector, stream: Words) -> None:
    """Draw each coefficient's own scale given the coefficient."""
    p, total = prior.mean.size, 0.0
    for k in range(prior.precision.shape[0]):
        for j in range(p):
            deviation = (x[k * p + j] if j else dot(prior.anchor, x[k * p :])) - prior.mean[j]
            if prior.kinds[j] == HORSESHOE:
                total += _update_horseshoe(prior, k, j, deviation, stream)
            elif prior.kinds[j] != FIXED:
                total += _update_precision(prior, k, j, deviation, stream)
    prior.normaliser[LOCALS_PART] = total
    apply_scales(prior)


@routine
def _update_horseshoe(prior: PriorState, k: int, j: int, beta: float, stream: Words) -> float:
    slab = exp(-2.0 * prior.scales[LOG_SLAB])
    prior.log_locals[k, j], log_density = update_horseshoe(
        stream, prior.log_locals[k, j], beta, prior.scales[LOG_GLOBAL], slab
    )
    return log_density


@routine
def _update_precision(prior: PriorState, k: int, j: int, deviation: float, stream: Words) -> float:
    width = prior.widths[j]
    if prior.kinds[j] == STUDENT_T:
        precision, log_density = update_student_t(stream, deviation / width, prior.dfs[j])
    else:
        precision, log_density = update_laplace(stream, deviation / width)
    prior.precision[k, j] = precision / (width * width)
    return log_density + 0.5 * log(precision)
