"""Where each coefficient and group effect sits in the sampler's vector, x.

x holds each predictor's coefficients, dense columns first; then each predictor's group effects; and
last the family's auxiliary parameters.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from pglogit.compiled.jit import Floats, Integers
from pglogit.compiled.structs import Struct
from pglogit.families import Family
from pglogit.mcmc.rows.summary import Moments, Summary
from pglogit.priors.defaults.group_terms import Centring, centre_terms
from pglogit.priors.defaults.row_sample import RowSample
from pglogit.priors.outline import GroupShape, Outline

_DENSE_SHARE = 0.25  # of non-zeros, from which a sparse matrix's column is quicker held dense
_LEAST_WIDE = 128


class Predictor(Struct):
    """One linear predictor: a design's columns, with effects of its own."""

    number: int
    design: int
    first: int  # of its coefficients in x
    first_effect: int  # of its group effects


@dataclass(frozen=True)
class DesignLayout:
    """The order of one design's columns and effects."""

    order: Integers  # the design matrix's column for each coefficient in x
    n_dense: int
    centre: Floats  # taken off each column, in that order
    n_sparse_entries: int
    group_starts: tuple[int, ...]  # of each factor among a predictor's effects, and their end
    group_entries: tuple[int, ...]  # of each factor among a row's entries, and their end
    n_copies: tuple[int, ...]  # by factor
    centrings: tuple[Centring, ...]  # by factor: the terms that x holds the effects of


@dataclass(frozen=True)
class Layout:
    """The sizes and places that packing, the reductions and the priors agree on."""

    n_rows: int
    designs: tuple[DesignLayout, ...]
    predictors: tuple[Predictor, ...]
    n_coefficients: int  # of all predictors
    n_effects: int  # with the coefficients
    n_auxiliary: int
    wide: bool  # effects are drawn through a system with one equation for each row

    @property
    def size(self) -> int:
        """The length of x."""
        return self.n_effects + self.n_auxiliary

    @cached_property
    def pass_work(self) -> float:
        """Roughly the nanoseconds that the log-likelihood of one point takes."""
        work = float(self.n_rows)
        for design in (self.designs[predictor.design] for predictor in self.predictors):
            per_row = 2.0 + 0.12 * design.n_dense + 1.0 * design.group_entries[-1]
            work += self.n_rows * per_row + 1.5 * design.n_sparse_entries
        return work


def lay_out(summary: Summary, outline: Outline, family: Family, may_be_wide: bool) -> Layout:
    """Choose the layout."""
    designs = tuple(map(_lay_out_design, summary.designs, outline.designs))
    used = [0] * family.n_predictors + list(range(1, len(designs)))
    firsts = list(accumulate((designs[d].order.size for d in used), initial=0))
    effects = list(accumulate((designs[d].group_starts[-1] for d in used), initial=firsts[-1]))
    is_plain = family.is_conjugate and not (outline.groups or outline.smooths)
    return Layout(
        n_rows=summary.n_rows,
        designs=designs,
        predictors=tuple(
            Predictor(number=k, design=d, first=firsts[k], first_effect=effects[k])
            for k, d in enumerate(used)
        ),
        n_coefficients=firsts[-1],
        n_effects=effects[-1],
        n_auxiliary=len(family.auxiliary_start),
        wide=may_be_wide and is_plain and firsts[1] > max(summary.n_rows, _LEAST_WIDE),
    )


def _lay_out_design(summary: Summary, outline: Outline) -> DesignLayout:
    """Dense columns are centred if there is an intercept to absorb that."""
    is_dense, groups = summary.stored >= _DENSE_SHARE * summary.n_rows, outline.groups
    for smooth in outline.smooths:  # an effect block's columns stay together
        is_dense[smooth.columns] = is_dense[smooth.columns].any()
    order = np.argsort(~is_dense, kind="stable")
    centre = np.where(is_dense & outline.has_intercept, summary.columns.mean, 0.0)[order]
    centre[:1] = 0.0
    return DesignLayout(
        order=order,
        n_dense=int(is_dense.sum()),
        centre=centre,
        n_sparse_entries=int(summary.stored[~is_dense].sum()),
        group_starts=tuple(accumulate((group.size for group in groups), initial=0)),
        group_entries=tuple(accumulate((len(g.terms) * g.n_copies for g in groups), initial=0)),
        n_copies=tuple(group.n_copies for group in groups),
        centrings=tuple(map(_centring, groups, summary.groups, summary.samples[1:])),
    )


def _centring(group: GroupShape, terms: Moments, sample: RowSample) -> Centring:
    assert terms.products is not None
    return centre_terms(group, terms.mean, terms.spread, terms.products / terms.weight, sample)
