"""Choose by counted work which effects are drawn jointly.

One joint draw mixes best, but the Cholesky factor of two large crossed factors is dense. Then each
leads a scope of its own, which also has the coefficients and every smaller factor that is cheap to
add (Papaspiliopoulos, Roberts and Zanella 2020). Nested factors cause no fill, so they stay joined.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import accumulate, combinations
from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Integers
from pglogit.compiled.lanes import padded
from pglogit.mcmc.rows.layout import Layout, Predictor
from pglogit.mcmc.rows.scope import Part, Pattern, Scope
from pglogit.mcmc.setup.sparsity import factor_pattern
from pglogit.priors.outline import GroupShape, Outline

# With so many predictors on one design, each one's group effects and scales move on their own.
LEAST_COMPETING = 4
_LARGEST_FULL = 1500  # coefficients of several predictors whose joint curvature is kept
_FREE_WORK = 6e4  # in nanoseconds, as all work here
_SPARE_PASSES = 4.0  # that joining factors may cost, over all the scales' factorisations
_MOST_GROWTH = 1.6  # of a factorisation's work, for which another factor joins in any case
_ENTRY_WORK = 6.0
# Pairs of levels that meet. In one scope each has a sum, which a cluster sends in every trip.
_FREE_PAIRS, _MOST_PAIRS_A_LEVEL = 4096, 8


class _Factor(NamedTuple):
    design: int
    number: int  # among the design's


class _Split(NamedTuple):
    """Factors from the largest down, of which the first few are in the sparse part."""

    factors: tuple[_Factor, ...]
    n_sparse: int
    pattern: Pattern
    work: float


class Scopes:
    """Makes the scopes of one model. Group terms need a store's `meetings`, or their like."""

    def __init__(
        self,
        layout: Layout,
        outline: Outline,
        is_separable: bool,
        meetings: Callable[..., Integers | None] | None = None,
        trip_work: float = 0.0,
    ) -> None:
        self._layout, self._designs, self._pairs_met = layout, outline.designs, meetings
        self._is_separable, self._is_remote = is_separable, trip_work > 0.0
        self._pass_work = layout.pass_work + trip_work
        counts = (len(d.groups) + len(d.smooths) for d in map(self._design, layout.predictors))
        self._first_blocks = list(accumulate(counts, initial=0))
        self._meetings = cache(self._find_meetings)
        self._coefficients = cache(self._of_coefficients)
        self.of_predictor = cache(self._of_predictor)

    def of_coefficients(self, predictors: Sequence[Predictor], is_diagonal: bool = False) -> Scope:
        """The scope without any group effect."""
        return self._coefficients(tuple(predictors), is_diagonal)

    def of_all(self) -> list[Scope]:
        """Scopes that cover the effects, across the predictors where that is affordable."""
        layout, predictors = self._layout, self._layout.predictors
        factors = self._factors(predictors)
        is_large = len(predictors) > 1 and layout.n_coefficients > _LARGEST_FULL
        if layout.wide or (is_large and not factors and not self._first_blocks[-1]):
            return [self.of_coefficients(predictors, is_diagonal=True)]
        if len(predictors) > 1 and not is_large:
            most = _FREE_WORK + 2 * _SPARE_PASSES * self._pass_work
            is_cheap = len(predictors) < LEAST_COMPETING and self._best(
                predictors, factors[:1], most
            )
            if not factors or len(self._designs) > 1 or is_cheap:
                return self._cover(predictors)
        alone = [scope for k in range(len(predictors)) for scope in self.of_predictor(k)]
        # One at a time, predictors that compete would be slow to move all in the same direction.
        return (
            alone
            if len(predictors) == 1 or is_large
            else [*alone, self.of_coefficients(predictors)]
        )

    def _of_coefficients(self, predictors: Sequence[Predictor], is_diagonal: bool) -> Scope:
        return self._scope(predictors, self._split(predictors, (), 0, math.inf), is_diagonal)

    def _of_predictor(self, k: int) -> list[Scope]:
        """Scopes that cover one predictor's effects."""
        one = self._layout.predictors[k : k + 1]
        return (
            [self.of_coefficients(one, is_diagonal=True)] if self._layout.wide else self._cover(one)
        )

    def _cover(self, predictors: Sequence[Predictor]) -> list[Scope]:
        factors, splits = self._factors(predictors), list[_Split]()
        n_scales = sum(len(self._shape(f).terms) + len(self._shape(f).pairs) for f in factors)
        slack = (_FREE_WORK + _SPARE_PASSES * self._pass_work) / max(n_scales, 1)
        for at, lead in enumerate(factors):
            if any(lead in split.factors for split in splits):
                continue
            split = self._best(predictors, (lead,), math.inf)
            assert split
            for other in reversed(factors[at + 1 :]):
                joined = tuple(f for f in factors if f == other or f in split.factors)
                split = self._best(predictors, joined, _MOST_GROWTH * split.work + slack) or split
            splits.append(split)
        return [self._scope(predictors, split) for split in splits] or [
            self.of_coefficients(predictors)
        ]

    def _best(
        self, predictors: Sequence[Predictor], factors: Sequence[_Factor], most: float
    ) -> _Split | None:
        """The cheapest way to factor these together, unless even that costs more than `most`."""
        if self._is_remote and not all(self._meetings(*two) for two in combinations(factors, 2)):
            return None
        best = None
        for n_sparse in range(len(factors) + 1):
            split = self._split(predictors, factors, n_sparse, most)
            if split is None:
                break
            if split.work < most:
                best, most = split, split.work
        return best

    def _split(
        self,
        predictors: Sequence[Predictor],
        factors: Sequence[_Factor],
        n_sparse: int,
        most: float,
    ) -> _Split | None:
        sizes = [self._effects(predictors, factor).size for factor in factors]
        n, dense = sum(sizes[:n_sparse]), sum(sizes[n_sparse:])
        dense += sum(len(self._design(each).coefficients) for each in predictors)
        pattern = self._pattern(predictors, factors[:n_sparse], most / _ENTRY_WORK)
        if pattern is None:
            return None
        counts, width = np.diff(pattern.starts).astype(float), padded(dense)
        work = n * (10.0 + 0.4 * width + 0.03 * width**2) + dense**2 * (2.0 + 0.015 * dense)
        work += counts.sum() * (_ENTRY_WORK + 0.25 * width) + 0.5 * counts @ counts
        return _Split(tuple(factors), n_sparse, pattern, work + 15.0 * dense)

    def _pattern(
        self, predictors: Sequence[Predictor], factors: Sequence[_Factor], most: float
    ) -> Pattern | None:
        members = self._in_order(predictors, factors)
        places = np.zeros(self._layout.size, np.int64)
        places[members] = np.arange(members.size)
        by_level, links = {}, []  # each link joins all of a row of one array to all of the other's
        for factor in factors:
            own, shape = places[self._effects(predictors, factor)], self._shape(factor)
            by_level[factor] = own.reshape(-1, shape.n_levels).T
            links.append((by_level[factor], by_level[factor]))
            if shape.structure:
                rows, columns, _ = shape.structure.entries()
                links.append((own.T[rows], own.T[columns]))
        for first, second in combinations(factors, 2):
            if first.design == second.design or not self._is_separable:
                levels, others = self._meetings(first, second)
                links.append((by_level[first][levels], by_level[second][others]))
        if sum(a.size * b.shape[1] for a, b in links) > 2 * most + members.size:
            return None
        ends = [np.broadcast_arrays(a[:, :, None], b[:, None, :]) for a, b in links]
        firsts, seconds = (_joined([end[side].ravel() for end in ends]) for side in (0, 1))
        return factor_pattern(members.size, firsts, seconds, most)

    def _scope(
        self, predictors: Sequence[Predictor], split: _Split | None, is_diagonal: bool = False
    ) -> Scope:
        assert split
        sparse = self._in_order(predictors, split.factors[: split.n_sparse])
        parts, coefficients, blocks, column, width = [], [], [], 0, 0
        for predictor in predictors:
            design, layout = self._design(predictor), self._layout.designs[predictor.design]
            numbers = sorted(f.number for f in split.factors if f.design == predictor.design)
            entries = _joined([np.arange(*layout.group_entries[g : g + 2]) for g in numbers])
            parts.append(Part(predictor=predictor, column=column, entries=entries))
            coefficients.append(predictor.first + np.arange(layout.order.size))
            first, smooths = self._first_blocks[predictor.number], range(len(design.smooths))
            blocks += [first + b for b in (*numbers, *(len(design.groups) + s for s in smooths))]
            width, column = column + padded(layout.n_dense), column + layout.order.size
        small = self._in_order(predictors, split.factors[split.n_sparse :])
        members = _joined([sparse, *coefficients, small])
        places = np.zeros(self._layout.size, np.uint32)
        places[members] = np.arange(members.size)
        is_alone = is_diagonal or self._is_separable
        pairs = [(k, j) for k in range(len(parts)) for j in range(k if is_alone else 0, k + 1)]
        n_sparse = members.size if is_diagonal else sparse.size
        later = split.pattern.rows
        return Scope(
            members=members.astype(np.uint32),
            places=places,
            parts=parts,
            pairs=np.array(pairs, np.int64),
            blocks=np.array(blocks, np.int64),
            n_sparse=n_sparse,
            n_leaves=later.min() if later.size else n_sparse,
            width=0 if is_diagonal else padded(max(width, members.size - n_sparse)),
            pattern=split.pattern,
            is_diagonal=is_diagonal,
            work=15.0 * members.size if is_diagonal else split.work,
        )

    def _design(self, predictor: Predictor) -> Outline:
        return self._designs[predictor.design]

    def _shape(self, factor: _Factor) -> GroupShape:
        return self._designs[factor.design].groups[factor.number]

    def _factors(self, predictors: Sequence[Predictor]) -> list[_Factor]:
        """From the largest down."""
        designs = sorted({predictor.design for predictor in predictors})
        every = [_Factor(d, g) for d in designs for g in range(len(self._designs[d].groups))]
        return sorted(every, key=lambda factor: -self._shape(factor).size)

    def _effects(self, predictors: Sequence[Predictor], factor: _Factor) -> Integers:
        """Their places in x, as (predictor and term, copy and level)."""
        start, end = self._layout.designs[factor.design].group_starts[factor.number :][:2]
        firsts = [each.first_effect for each in predictors if each.design == factor.design]
        shape = self._shape(factor)
        return np.add.outer(firsts, np.arange(start, end)).reshape(
            -1, shape.n_copies * shape.n_levels
        )

    def _in_order(self, predictors: Sequence[Predictor], factors: Sequence[_Factor]) -> Integers:
        ordered = []
        for factor in factors:
            effects, structure = self._effects(predictors, factor), self._shape(factor).structure
            ordered.append(
                (effects.T[structure.elimination_order()] if structure else effects).ravel()
            )
        return _joined(ordered)

    def _find_meetings(self, first: _Factor, second: _Factor) -> tuple[Integers, ...]:
        """The two levels of each pair that shares a row; nothing if they are too many to send."""
        assert self._pairs_met
        entries, starts, most = [], [], _FREE_PAIRS if self._is_remote else math.inf
        for factor in (first, second):
            layout = self._layout.designs[factor.design]
            entries.append((factor.design, layout.group_entries[factor.number]))
            starts.append(layout.group_starts[factor.number])
            most += _MOST_PAIRS_A_LEVEL * self._shape(factor).n_levels
        pairs = self._pairs_met(*entries, most)
        return () if pairs is None else ((pairs >> 32) - starts[0], pairs % 2**32 - starts[1])


def _joined(parts: Sequence[np.ndarray]) -> Integers:
    return np.concatenate([np.zeros(0, np.int64), *parts])
