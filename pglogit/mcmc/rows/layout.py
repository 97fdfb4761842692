"""Where each column and group effect sits in the sampler's vector of effects, x.

x holds each predictor's coefficients, dense columns first; then the smaller factors' effects, as
sparse columns; and last those of the largest factor. Its block of the precision is block-diagonal:
the leaves of an arrow matrix, whose head is all that comes before.
"""

from dataclasses import dataclass

import numpy as np

from pglogit.compiled.jit import Floats, Integers
from pglogit.mcmc.rows.summary import Summary
from pglogit.priors.structure import Structure

_DENSE_SHARE = 0.25  # of non-zeros, from which a sparse matrix's column is quicker held dense
_LEAST_WIDE = 128
_LARGEST_FULL_METRIC = 1500


@dataclass(frozen=True)
class Layout:
    """The sizes and places that packing, the reductions and the priors agree on."""

    n_rows: int
    n_predictors: int
    order: Integers  # the design matrix's column for each coefficient in x
    n_dense: int
    centre: Floats  # taken off each column, in that order
    n_sparse_entries: int
    starts: tuple[int, ...]  # of each factor's effects
    lead: int | None  # the largest factor
    width: int  # of one predictor's head
    leaf_terms: int
    leaf_levels: int
    wide: bool  # effects are drawn through a system with one equation for each row

    @property
    def size(self) -> int:
        """The length of x."""
        return self.n_predictors * self.width + self.leaf_terms * self.leaf_levels

    @property
    def diagonal_metric(self) -> bool:
        """Whether the likelihood's curvature is too large to keep but for its diagonal."""
        is_large = self.n_predictors * self.width > _LARGEST_FULL_METRIC
        return self.wide or (self.n_predictors > 1 and is_large)

    @property
    def pass_work(self) -> float:
        """Roughly the nanoseconds that the log-likelihood of one point takes."""
        per_row = 1.0 + self.n_predictors * (2.0 + 0.12 * self.n_dense) + 1.5 * self.leaf_terms
        return self.n_rows * per_row + 1.5 * self.n_predictors * self.n_sparse_entries


def lay_out(summary: Summary, structure: Structure, n_predictors: int, may_be_wide: bool) -> Layout:
    """Choose the layout. Dense columns are centred if there is an intercept to absorb that."""
    n, groups = summary.n_rows, structure.groups
    is_dense = summary.stored >= _DENSE_SHARE * n
    order = np.argsort(~is_dense, kind="stable")
    centre = np.where(is_dense & structure.has_intercept, summary.columns.mean, 0.0)[order]
    centre[:1] = 0.0
    sizes = [group.n_levels * len(group.terms) for group in groups]
    lead = int(np.argmax(sizes)) if groups else None
    starts, width, entries = [0] * len(groups), order.size, int(summary.stored[~is_dense].sum())
    for g, group in enumerate(groups):
        if g != lead:
            starts[g], width, entries = width, width + sizes[g], entries + n * len(group.terms)
    if lead is not None:
        starts[lead] = width
    return Layout(
        n_rows=n,
        n_predictors=n_predictors,
        order=order,
        n_dense=int(is_dense.sum()),
        centre=centre,
        n_sparse_entries=entries,
        starts=tuple(starts),
        lead=lead,
        width=width,
        leaf_terms=0 if lead is None else len(groups[lead].terms),
        leaf_levels=0 if lead is None else groups[lead].n_levels,
        wide=may_be_wide and not groups and order.size > max(n, _LEAST_WIDE),
    )
