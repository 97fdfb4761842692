"""The default prior on a factor's covariance, which does not depend on any origin or unit.

In (year | g) the intercepts are effects in the year 0: huge, and all but a multiple of the slopes.
So each set of correlated terms is centred as the coefficients' columns are. The effects of the
centred terms, v, are sampled and have the default prior. Those of the terms as given are mixing·v.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.priors.defaults.residuals import SLOPE_SD, bulk_of, residualise
from pglogit.priors.defaults.row_sample import RowSample
from pglogit.priors.distributions.positive import HalfStudentT, HalfStudentTAtMeans, PositivePrior
from pglogit.priors.outline import GroupShape, HigherOrder, Outline

_DF = 3.0
ON_UNIT_SCALE = HalfStudentT(_DF, SLOPE_SD)


class Centring(NamedTuple):
    """The centred terms of one factor."""

    mixing: Floats  # the terms' columns times this are the centred ones; its determinant is 1
    sds: Floats  # the scales of their default priors
    sizes: Floats  # their root mean squares


def centre_terms(
    group: GroupShape, means: Floats, spreads: Floats, covariance: Floats, sample: RowSample
) -> Centring:
    """Terms mix only with those that they are correlated with, or the model would change."""
    if group.smooth:  # whose terms are scaled already
        return Centring(np.eye(means.size), *np.ones((2, len(group.smooth.scales))))
    mixing, sds = np.eye(means.size), np.ones(means.size)
    for block in set(group.blocks):
        at = np.flatnonzero(np.equal(group.blocks, block))
        has_intercept = bool(means[at[0]] == 1.0 and covariance[at[0], at[0]] == 0.0)
        products = covariance if has_intercept else covariance + np.outer(means, means)
        outline = _outline(group, at.tolist(), has_intercept)
        bulk = bulk_of(outline, spreads[at], replace(sample, values=sample.values[:, at]))
        own, sds[at], _ = residualise(outline, means[at], products[np.ix_(at, at)], bulk)
        if has_intercept:
            own[0, 1:] = -(bulk.means() if bulk.tails else means[at]) @ own[:, 1:]
        mixing[np.ix_(at, at)] = own
    return Centring(mixing, sds, np.hypot(SLOPE_SD / sds, means @ mixing))


def default_scales(group: GroupShape, centring: Centring) -> dict[str, PositivePrior]:
    """A prior for each term, on the standard deviation of its centred effects."""
    rows = zip(
        group.terms, centring.sds / group.spread, np.linalg.inv(centring.mixing), strict=True
    )
    return {
        term: HalfStudentTAtMeans(_DF, sd, at)
        if np.count_nonzero(at) > 1
        else HalfStudentT(_DF, sd)
        for term, sd, at in rows
    }


def _outline(group: GroupShape, terms: list[int], has_intercept: bool) -> Outline:
    """Some of a factor's terms, as a design of their own."""
    higher_order = [
        HigherOrder(*(tuple(terms.index(j) for j in part if j in terms) for part in term))
        for term in group.higher_order
    ]
    names = tuple(group.terms[j] for j in terms)
    return Outline(names, has_intercept, higher_order=tuple(filter(all, higher_order)))
