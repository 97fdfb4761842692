"""Where the counts leave one part of a zero-inflated or hurdle model nothing to learn from."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.families import Hurdle
from pglogit.families.excess_zeros import ExcessZeros
from pglogit.mcmc.setup.identification import aliased_in
from pglogit.results.predictions.predictor import Predictor
from pglogit.results.warnings.evidence import Evidence, Finding

_DRAWS_TRIED = 24
_VAGUE_SHARE = 10.0  # the ratio of a share's 90% quantile to its 10% quantile
_MOST_COLUMNS = 300
_NEARLY_ALIASED = 1e-7  # as an uncentred column is, which fewer rows could tip over


def idle_parts(evidence: Evidence) -> Iterator[Finding]:
    """No zeros, nothing else, no excess of them, or kinds of row that have nothing else."""
    fit, family = evidence.fit, evidence.fit.family
    if not (isinstance(family, ExcessZeros) and fit.design.response.whole_counts):
        return
    name, option, is_hurdle = (
        fit.design.response.name,
        family.part.option,
        isinstance(family, Hurdle),
    )
    of_counts, of_zeros = evidence.columns_of(0), evidence.columns_of(len(family.parts) - 1)
    n_zeros, n_positive = np.sum(evidence.over_rows(_count_zeros), axis=0)
    if not n_positive:
        message = f"{name!r} is 0 in every row, so the prior decides the coefficients."
        yield Finding(message, [*of_counts, *of_zeros])
        return
    if not n_zeros:
        remedy = "Read part='count' if none can occur, or drop" if is_hurdle else "Drop"
        yield Finding(
            f"{name!r} has no zeros, so the prior decides the zero part's coefficients. "
            f"{remedy} {option}=.",
            of_zeros,
        )
        return
    if not is_hurdle and _is_excess_vague(evidence):
        yield Finding(
            "The counts show no clear excess of zeros, so the prior largely decides the zero "
            f"part's coefficients. The model without {option}= may do as well: compare loo().",
            of_zeros,
        )
    if len(of_counts) <= _MOST_COLUMNS and (unseen := _unseen(evidence)):
        has_baseline = fit.design.has_intercept and unseen[0] == 0
        yield Finding(
            f"The positive counts do not determine {evidence.names(unseen)}, as where "
            f"{'the baseline' if has_baseline else 'a'} level has only zeros. So the prior decides "
            "those coefficients, and the mean counts that depend on them. Merge such levels, or "
            "set prior= to what you believe.",
            unseen,
        )


def _count_zeros(rows: Rows) -> np.ndarray:
    return np.bincount(rows.response > 0, minlength=2)


def _is_excess_vague(evidence: Evidence) -> bool:
    predictor = evidence.predictor(_DRAWS_TRIED, evidence.fit.family.parts[-1].name)
    expected = np.sum(evidence.over_rows(partial(_expected_total, predictor)), axis=0)
    low, high = np.quantile(expected, [0.1, 0.9])
    return high > _VAGUE_SHARE * low


def _expected_total(predictor: Predictor, rows: Rows) -> Floats:
    totals = (
        predictor.mean(block, eta) @ block.weights for _, block, eta in predictor.blocks(rows)
    )
    return sum(totals, np.zeros(predictor.n_draws))


def _unseen(evidence: Evidence) -> list[int]:
    """The columns of the counts' design in a combination that is 0 on the positive rows alone."""
    columns = evidence.fit.design.outline.unpenalised
    products = np.sum(evidence.over_rows(_products), axis=0)
    on_all, on_positive = (each[np.ix_(columns, columns)] for each in products)
    is_aliased = aliased_in(on_positive)
    is_unseen = is_aliased & ~aliased_in(on_all, _NEARLY_ALIASED)
    kept, sizes = np.flatnonzero(~is_aliased), np.sqrt(on_positive.diagonal())
    for j in np.flatnonzero(is_unseen & (sizes > 0)):  # the last of several that cancel
        shares = np.linalg.solve(on_positive[np.ix_(kept, kept)], on_positive[kept, j])
        is_unseen[kept] |= np.abs(shares) * sizes[kept] > 1e-3 * sizes[j]
    return np.array(columns, int)[is_unseen].tolist()


def _products(rows: Rows) -> Floats:
    """X'X on all rows, and on those with a positive count."""
    width = len(rows.design.layout.names)
    products = np.zeros((2, width, width))
    for chunk in rows.chunks():
        for total, x in zip(
            products, (chunk.matrix, chunk.matrix[chunk.response > 0]), strict=True
        ):
            own = x.T @ x
            total += own.toarray() if isinstance(own, sparse.sparray) else own
    return products
