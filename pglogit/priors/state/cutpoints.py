"""The prior of an ordinal model's cutpoints, which are sampled as an intercept and log gaps.

Cutpoint k is its distance from the reference cutpoint, less the intercept. Among the coefficients
the intercept has a Gaussian stand-in for its prior, which `log_cutpoint_density` takes out again.
"""

import math

from pglogit.compiled.products import add_multiple, dot
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.compiled.structs import Struct
from pglogit.priors.state.coefficients import FIXED, STUDENT_T, Coefficients, update_precision


class Cutpoints(Struct):
    """Independent priors, restricted to increasing order."""

    each: Coefficients  # as if the cutpoints were coefficients
    of_intercept: Coefficients  # the first predictor's
    reference: int
    distances: Vector  # scratch
    slopes: Vector  # scratch


@routine
def fill_cutpoints(log_gaps: Vector, reference: int, out: Vector) -> None:
    """The distance of each cutpoint from the reference."""
    out[reference] = 0.0
    for k in range(reference, log_gaps.size):
        out[k + 1] = out[k] + math.exp(log_gaps[k])
    for k in range(reference - 1, -1, -1):
        out[k] = out[k + 1] - math.exp(log_gaps[k])


@routine
def add_gap_gradient(log_gaps: Vector, reference: int, slopes: Vector, out: Vector) -> None:
    """Turn a gradient in the cutpoints into one in the log gaps."""
    below = above = 0.0
    for k in range(reference):
        below += slopes[k]
        out[k] -= below * math.exp(log_gaps[k])
    for k in range(log_gaps.size - 1, reference - 1, -1):
        above += slopes[k + 1]
        out[k] += above * math.exp(log_gaps[k])


@routine
def log_cutpoint_density(prior: Cutpoints, x: Vector, gradient: Vector) -> float:
    """The log density less the stand-in's, where x ends in the log gaps.

    Unless `gradient` is empty, that of the density is added to it.
    """
    each, stand_in, slopes, n = prior.each, prior.of_intercept, prior.slopes, prior.slopes.size
    log_gaps, of_gaps = x[x.size - n + 1 :], gradient[x.size - n + 1 :]
    intercept = dot(stand_in.contrast, x)
    fill_cutpoints(log_gaps, prior.reference, prior.distances)
    of_intercept = stand_in.precision[0] * (intercept - stand_in.mean[0])
    total = 0.5 * of_intercept * (intercept - stand_in.mean[0])
    for k in range(n):
        z, df = (prior.distances[k] - intercept - each.mean[k]) / each.widths[k], each.dfs[k]
        if each.kinds[k] == FIXED:
            total, slope = total - 0.5 * z * z, -z
        elif each.kinds[k] == STUDENT_T:
            total -= 0.5 * (df + 1.0) * math.log1p(z * z / df)
            slope = -(df + 1.0) * z / (df + z * z)
        else:
            total, slope = total - abs(z), -math.copysign(1.0, z)
        slopes[k] = slope / each.widths[k]
        of_intercept -= slopes[k]
    for k in range(n - 1):  # the Jacobian
        total += log_gaps[k]
    if gradient.size:
        for k in range(n - 1):
            of_gaps[k] += 1.0
        add_gap_gradient(log_gaps, prior.reference, slopes, of_gaps)
        add_multiple(gradient[: stand_in.mean.size], of_intercept, stand_in.contrast)
    return total


@routine
def condition_intercept(prior: Cutpoints, x: Vector, stream: Words) -> None:
    """Put the intercept's exact prior, given the gaps and fresh local scales, for the stand-in."""
    each, stand_in, n = prior.each, prior.of_intercept, prior.slopes.size
    intercept, total, pull = dot(stand_in.contrast, x), 0.0, 0.0
    fill_cutpoints(x[x.size - n + 1 :], prior.reference, prior.distances)
    for k in range(n):
        centre = prior.distances[k] - each.mean[k]
        if each.kinds[k] != FIXED:
            update_precision(each, k, centre - intercept, stream)
        total += each.precision[k]
        pull += each.precision[k] * centre
    stand_in.mean[0], stand_in.precision[0] = pull / total, total
