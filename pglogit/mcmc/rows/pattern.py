"""Which rows of the head each level of the largest factor meets.

Under nesting, or where crossed factors meet sparsely, those are few, and eliminating the leaves
need visit only them.
"""

from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.signatures import IntegerVector, Positions
from pglogit.mcmc.rows.layout import Layout

_SPARSE_SHARE = 0.25


class Pattern(NamedTuple):
    """By level, in the manner of a CSR matrix. It is empty where dense loops are quicker."""

    starts: IntegerVector
    places: Positions


def no_pattern() -> Pattern:
    """The pattern that stands for dense loops."""
    return Pattern(np.zeros(0, np.int64), np.zeros(0, np.uint32))


def may_be_sparse(layout: Layout) -> bool:
    """Whether a pattern is worth looking for."""
    return layout.lead is not None and layout.n_dense < _SPARSE_SHARE * layout.width


def find_pattern(layout: Layout, cross: Floats) -> Pattern:
    """Read it from a cross block with random weights, in which no sum cancels to zero."""
    meets = (cross != 0.0).reshape(layout.width, layout.leaf_terms, -1).any(axis=1).T
    if meets.mean() > _SPARSE_SHARE:
        return no_pattern()
    return Pattern(np.r_[0, meets.sum(axis=1).cumsum()], meets.nonzero()[1].astype(np.uint32))
