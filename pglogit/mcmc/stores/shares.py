"""A partition's rows as a model of their own, which has only the effects that they meet.

So neither the messages of a round trip nor a worker's sums grow with the levels of all the data.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats, Integers
from pglogit.compiled.lanes import PADDING, padded
from pglogit.families import Family
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD, Request
from pglogit.mcmc.rows.scope import Pattern, Scope
from pglogit.mcmc.stores.threads import Piece, answer_pieces

# For each request and each array of its answer: the flat places that are not zero, and the values.
Additions = list[list[tuple[Integers, Floats]]]


class Share(NamedTuple):
    """Packed rows whose effects are numbered among those that they meet."""

    pieces: list[Piece]
    met: list[np.ndarray]  # by design: the places of those among a predictor's effects

    @classmethod
    def of(cls, pieces: list[Piece], layout: Layout) -> "Share":
        """The pieces are renumbered in place."""
        met = []
        for d, design in enumerate(layout.designs):
            is_met = np.zeros(design.group_starts[-1], bool)
            for _, rows in pieces:
                is_met[rows.designs[d].effects] = True
            numbers = is_met.cumsum() - 1
            for _, rows in pieces:
                rows.designs[d].effects[...] = numbers[rows.designs[d].effects]
            met.append(np.flatnonzero(is_met).astype(np.uint32))
        return cls(pieces, met)

    def as_packed(self) -> Iterator[Piece]:
        """The pieces with the whole model's numbers."""
        for number, rows in self.pieces:
            designs = zip(rows.designs, self.met, strict=True)
            restored = [columns.replace(effects=met[columns.effects]) for columns, met in designs]
            yield number, rows.replace(designs=restored)

    def places(self, layout: Layout) -> Integers:
        """The part of x that the rows depend on."""
        effects = (each.first_effect + self.met[each.design] for each in layout.predictors)
        auxiliary = np.arange(layout.n_effects, layout.size)
        return np.concatenate([np.arange(layout.n_coefficients), *effects, auxiliary])


class Submodel:
    """Answers for a share, in the whole model's terms. It does not hold the rows."""

    def __init__(self, share: Share, family: Family, layout: Layout) -> None:
        sizes = (share.met[each.design].size for each in layout.predictors)
        firsts = list(accumulate(sizes, initial=layout.n_coefficients))
        predictors = tuple(p.replace(first_effect=firsts[p.number]) for p in layout.predictors)
        self._family, self._places = family, share.places(layout)
        self._layout = replace(layout, predictors=predictors, n_effects=firsts[-1])
        self._scopes: dict[Scope | None, tuple[Scope | None, list[Integers]]] = {None: (None, [])}

    def answer(self, pieces: Iterable[Piece], requests: Sequence[Request]) -> Additions:
        """The requests have the whole model's scopes, but only the share's `places` of x."""
        for scope in (each.scope for each in requests):
            if scope and scope not in self._scopes:
                self._scopes[scope] = self._restricted(scope)
        own = [each._replace(scope=self._scopes[each.scope][0]) for each in requests]
        answers, additions = answer_pieces(pieces, self._family, self._layout, own), []
        for request, arrays in zip(requests, answers, strict=True):
            is_by_point = request.kind == LOG_LIKELIHOOD
            first = np.arange(len(request.points)) if is_by_point else self._places
            additions.append(list(map(_entries, arrays, [first, *self._scopes[request.scope][1]])))
        return additions

    def _restricted(self, scope: Scope) -> tuple[Scope, list[Integers]]:
        """The members that are met, and where each entry of their `Symmetric` is in the scope's."""
        is_kept, pattern = np.isin(scope.members, self._places), scope.pattern
        kept, numbers = np.flatnonzero(is_kept), (is_kept.cumsum() - 1).astype(np.uint32)
        n_sparse = int(is_kept[: scope.n_sparse].sum())
        members = np.searchsorted(self._places, scope.members[kept]).astype(np.uint32)
        places = np.zeros(self._layout.size, np.uint32)
        places[members] = np.arange(members.size)
        below = np.flatnonzero(is_kept[pattern.rows] & is_kept[pattern.columns])
        starts = np.searchsorted(numbers[pattern.columns[below]], np.arange(n_sparse + 1))
        predictors = self._layout.predictors
        own = scope.replace(
            members=members,
            places=places,
            parts=[
                each.replace(predictor=predictors[each.predictor.number]) for each in scope.parts
            ],
            n_sparse=n_sparse,
            # Each part's columns are written with their padding.
            width=min(scope.width, padded(members.size - n_sparse) + PADDING),
            pattern=Pattern(starts=starts.astype(np.uint32), rows=numbers[pattern.rows[below]]),
        )
        border = np.add.outer(kept * scope.width, kept[n_sparse:] - scope.n_sparse)
        return own, [kept[:n_sparse], below, border]


def _entries(array: Floats, targets: Integers) -> tuple[Integers, Floats]:
    values = array[..., : targets.shape[-1]]  # without padding
    is_sent = values != 0.0
    places = targets[is_sent]
    return places.astype(np.min_scalar_type(places.max(initial=0))), values[is_sent]
