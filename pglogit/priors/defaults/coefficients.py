"""The default prior on coefficients, which does not depend on any covariate's origin or unit.

Each slope is Normal(0, 2.5/sd), as in rstanarm, and the intercept's prior is on η at the columns'
means. A power or an interaction, such as year², is mostly a mix of its lower-order terms, in
amounts that depend on the origin. So the rule is applied to what those terms leave of it.
Where a column has a long tail, its far rows are left out of all these moments.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from pglogit.compiled.jit import Floats
from pglogit.priors.defaults.bulk import MOST_WIDENING, Bulk
from pglogit.priors.defaults.row_sample import RowSample
from pglogit.priors.distributions.normal import Normal, NormalAtMeans, NormalOnResiduals
from pglogit.priors.distributions.prior import CoefficientPrior
from pglogit.priors.outline import HigherOrder, Outline

Entry = tuple[list[int], CoefficientPrior]

_SLOPE_SD = 2.5
_INTERCEPT_SD = 5.0
_MOST_JOINT_COLUMNS = 2000
ALIASED = 1e-11  # the share of a column's squares below which nothing is left of it


@dataclass(frozen=True)
class DataScales:
    """What the default priors need to know of the rows."""

    n_trials: float
    means: Floats  # of the columns
    spreads: Floats  # their standard deviations, or a constant column's size
    intercept: float  # a typical η, less the offset
    group_spreads: Sequence[Floats]  # for each factor, of its terms
    # The mean products of columns, about their means if there is an intercept. It costs a pass.
    products: Callable[[], Floats] | None
    sample: RowSample


def default_entries(columns: list[int], outline: Outline, data: DataScales) -> list[Entry]:
    """Priors for the columns that the user has left."""
    if not columns:
        return []
    entries: list[Entry] = []
    bulk = _bulk(outline, data)
    if outline.has_intercept and 0 in columns:
        centre = bulk.means() if bulk.tails else data.means
        entries.append(([0], NormalAtMeans(data.intercept, _INTERCEPT_SD, centre[1:])))
        columns = columns[1:]
    p, sds = data.means.size, _SLOPE_SD / bulk.spreads
    is_plain = outline.has_intercept and not outline.higher_order
    if is_plain or not columns or data.products is None or p >= _MOST_JOINT_COLUMNS:
        return entries + [([j], Normal(0.0, sds[j])) for j in columns]
    products, mixing, means = data.products(), np.eye(p), np.zeros(p)
    terms = list(outline.higher_order)
    if not outline.has_intercept:
        constant = _constant_combination(products, data.means)
        terms = _with_constant(terms, np.flatnonzero(constant).tolist(), p)
        means = data.intercept * constant
    for term in terms:
        unaliased = _residualise(term, products, mixing, sds)
        _residualise_in_bulk(unaliased, bulk, outline.has_intercept, products, mixing, sds)
    mixing, free = mixing[np.ix_(columns, columns)], np.array(columns)
    n_sets, labels = connected_components(mixing != 0.0, directed=False)
    for members in (labels == label for label in range(n_sets)):
        at = free[members]
        root = mixing[np.ix_(members, members)] * sds[at]
        is_joint = at.size > 1
        prior = NormalOnResiduals(means[at], root) if is_joint else Normal(means[at[0]], sds[at[0]])
        entries.append((at.tolist(), prior))
    return entries


def _bulk(outline: Outline, data: DataScales) -> Bulk:
    """Products and splines have tails that their variables lack, so they are not plain columns."""
    wide = [columns for columns in outline.terms.values() if len(columns) > 1]
    derived = [term.columns for term in outline.higher_order]
    plain = set(range(data.means.size)).difference(*wide, *derived)
    return Bulk(data.sample, data.spreads, sorted(plain), wide)


def _residualise(term: HigherOrder, products: Floats, mixing: Floats, sds: Floats) -> HigherOrder:
    """Make X·mixing hold what the lower-order columns leave of the term, and scale its priors.

    Returns the columns of which something is left.
    """
    own, lower = np.array(term.columns, int), np.array(term.lower, int)
    between = products[np.ix_(lower, own)]
    slopes = _regress(products[np.ix_(lower, lower)], between)
    left = products[own, own] - (slopes * between).sum(axis=0)
    is_left = left > ALIASED * products[own, own]
    mixing[np.ix_(lower, own[is_left])] = -slopes[:, is_left]
    sds[own[is_left]] = _SLOPE_SD / np.sqrt(left[is_left])
    return term._replace(columns=tuple(own[is_left].tolist()))


def _residualise_in_bulk(
    term: HigherOrder, bulk: Bulk, centred: bool, products: Floats, mixing: Floats, sds: Floats
) -> None:
    """Do it again without the far rows, for the columns that are built on a long tail."""
    lower, k = list(term.lower), len(term.lower)
    if any(j in bulk.tails for j in lower):
        batches = [list(term.columns)]
    else:
        batches = [[j] for j in term.columns if j in bulk.tails]
    for own in batches:
        at = lower + own
        block, local = np.ix_(at, at), HigherOrder(tuple(range(k, len(at))), tuple(range(k)))
        near = bulk.products(at, centred) + products[block] / MOST_WIDENING**2
        its_mixing, its_sds = mixing[block], sds[at]
        _residualise(local, near, its_mixing, its_sds)
        mixing[block], sds[at] = its_mixing, its_sds


def _constant_combination(products: Floats, means: Floats) -> Floats:
    """The weights that add columns up to 1, as for a factor with all its levels; else zeros."""
    weights = _regress(products, means[:, None])[:, 0]
    matters = np.abs(weights) * np.sqrt(products.diagonal()) > 1e-4
    return weights * matters * (1.0 - weights @ means < ALIASED)


def _with_constant(terms: list[HigherOrder], constant: list[int], p: int) -> list[HigherOrder]:
    """Let the columns that stand in for an intercept be lower in order than all the others."""
    if not constant:
        return terms
    rest = set(range(p)).difference(*(term.columns for term in terms))
    return [
        HigherOrder(tuple(sorted({*own} - {*constant})), tuple(sorted({*lower, *constant})))
        for own, lower in [(rest, ()), *terms]
    ]


def _regress(products: Floats, targets: Floats) -> Floats:
    sizes = np.sqrt(np.maximum(products.diagonal(), 0.0))[:, None]
    sizes[sizes == 0.0] = 1.0
    return np.linalg.lstsq(products / (sizes * sizes.T), targets / sizes, rcond=1e-13)[0] / sizes
