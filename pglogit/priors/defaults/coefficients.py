"""The default prior on coefficients, which does not depend on any covariate's origin or unit.

Each slope is Normal(0, 2.5/sd), as in rstanarm, and the intercept's prior is on η at the columns'
means. For a power or an interaction the rule is applied to what its lower-order terms leave of it.
Where a column has a long tail, its far rows are left out of all these moments.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from pglogit.compiled.jit import Floats
from pglogit.priors.defaults.group_terms import Centring
from pglogit.priors.defaults.residuals import SLOPE_SD, bulk_of, residualise
from pglogit.priors.defaults.row_sample import RowSample
from pglogit.priors.distributions.normal import Normal, NormalAtMeans, NormalOnResiduals
from pglogit.priors.distributions.prior import CoefficientPrior
from pglogit.priors.distributions.student_t import StudentT
from pglogit.priors.outline import Outline

Entry = tuple[list[int], CoefficientPrior]

_INTERCEPT_SD = 5.0
_MOST_JOINT_COLUMNS = 2000


@dataclass(frozen=True)
class DataScales:
    """What the default priors need to know of the rows."""

    n_trials: float
    means: Floats  # of the columns
    spreads: Floats  # their standard deviations, or a constant column's size
    # The mean products of columns, about their means if there is an intercept. It costs a pass.
    products: Callable[[], Floats] | None
    sample: RowSample
    intercept: float  # a typical η, less the offset
    groups: Sequence[Centring]  # by factor
    unit: float = 1.0  # the change in η that is as large as 1 in log odds


def default_entries(
    columns: list[int], outline: Outline, data: DataScales, given: Sequence[Entry] = ()
) -> list[Entry]:
    """Priors for the columns that the user has left."""
    if not columns:
        return []
    entries: list[Entry] = []
    bulk = bulk_of(outline, data.spreads, data.sample)
    if outline.has_intercept and 0 in columns:
        centre = bulk.means() if bulk.tails else data.means.copy()
        # At an indicator's mean, the intercept's prior would cut off the tail of a given t prior.
        for j in (j for own, prior in given if isinstance(prior, StudentT) for j in own):
            centre[j] = centre[j] if (usual := bulk.usual(j)) is None else usual
        entries.append(([0], NormalAtMeans(data.intercept, data.unit * _INTERCEPT_SD, centre[1:])))
        columns = columns[1:]
    p, sds = data.means.size, data.unit * SLOPE_SD / bulk.spreads
    is_plain = outline.has_intercept and not outline.higher_order
    if is_plain or not columns or data.products is None or p >= _MOST_JOINT_COLUMNS:
        return entries + [([j], Normal(0.0, sds[j])) for j in columns]
    mixing, sds, constant = residualise(outline, data.means, data.products(), bulk)
    sds, means = data.unit * sds, data.intercept * constant + 0.0  # which turns -0.0 into 0.0
    mixing, free = mixing[np.ix_(columns, columns)], np.array(columns)
    n_sets, labels = connected_components(mixing != 0.0, directed=False)
    for members in (labels == label for label in range(n_sets)):
        at = free[members]
        root = mixing[np.ix_(members, members)] * sds[at]
        is_joint = at.size > 1
        prior = NormalOnResiduals(means[at], root) if is_joint else Normal(means[at[0]], sds[at[0]])
        entries.append((at.tolist(), prior))
    return entries
