"""A row of the ordinal logit is a failure on each side of its category: two binomial terms.

Their log odds are linear in the gaps between cutpoints, which therefore count as columns.
"""

import numpy as np
from scipy.special import expit

from pglogit.compiled.jit import Floats
from pglogit.families.remainders.binomial import BinomialRemainder
from pglogit.families.remainders.remainder import Terms, logistic_slopes


class OrdinalRemainder(BinomialRemainder):
    """The facts are the size, and the log odds that the latent value is beyond the cutpoint."""

    def terms(self, rows: Terms) -> Terms:
        columns, places, offset, (categories,), sizes = rows
        gaps, reference = np.arange(self.family.n_categories - 2)[:, None], self.family.constants[0]
        have_upper, have_lower = np.flatnonzero(categories <= gaps.size), np.flatnonzero(categories)
        own = np.r_[have_upper, have_lower]
        signs = np.repeat([1.0, -1.0], [have_upper.size, have_lower.size])
        cutpoints = categories[own] - (signs < 0.0)
        of_gaps = 1.0 * (gaps < reference) - (gaps < cutpoints)
        table = signs * np.vstack([columns[:, own], of_gaps])
        places = np.vstack([places[:, own], np.tile(len(columns) + gaps, own.size)])
        return Terms(table, places, signs * offset[own], categories[None, own], sizes[own])

    def auxiliary_derivatives(self, facts: Floats, columns: Floats) -> tuple[Floats, Floats]:
        (sizes, eta), of_gaps = facts, columns[len(columns) + 2 - self.family.n_categories :]
        return -of_gaps @ (sizes * expit(eta)), -of_gaps * (
            sizes * logistic_slopes(eta)
        ) @ columns.T
