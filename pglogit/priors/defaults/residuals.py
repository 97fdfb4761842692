"""What is left of each column once all that depends on a variable's origin is taken out.

A power or an interaction, such as year², is mostly a mix of its lower-order terms, in amounts that
depend on the origin. Without an intercept, columns that add up to 1 are lower in order than any.
"""

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.priors.defaults.bulk import MOST_WIDENING, Bulk
from pglogit.priors.defaults.row_sample import RowSample
from pglogit.priors.outline import HigherOrder, Outline

SLOPE_SD = 2.5  # of a default prior, on a column whose standard deviation is 1
ALIASED = 1e-11  # the share of a column's squares below which nothing is left of it


def bulk_of(outline: Outline, spreads: Floats, sample: RowSample) -> Bulk:
    """Products and splines have tails that their variables lack, so they are not plain columns."""
    wide = [columns for columns in outline.terms.values() if len(columns) > 1]
    derived = [term.columns for term in outline.higher_order]
    plain = set(range(spreads.size)).difference(*wide, *derived)
    return Bulk(sample, spreads, sorted(plain), wide)


def residualise(
    outline: Outline, means: Floats, products: Floats, bulk: Bulk
) -> tuple[Floats, Floats, Floats]:
    """The mixing by which X·mixing holds the residuals, and the default prior's scale for each.

    Last come the weights of the columns that stand in for a missing intercept.
    """
    p, terms = means.size, list(outline.higher_order)
    mixing, sds, constant = np.eye(p), SLOPE_SD / bulk.spreads, np.zeros(p)
    if not outline.has_intercept:
        constant = _constant_combination(products, means)
        terms = _with_constant(terms, np.flatnonzero(constant).tolist(), p)
    for term in terms:
        unaliased = _residualise(term, products, mixing, sds)
        _residualise_in_bulk(unaliased, bulk, outline.has_intercept, products, mixing, sds)
    return mixing, sds, constant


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
    sds[own[is_left]] = SLOPE_SD / np.sqrt(left[is_left])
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
