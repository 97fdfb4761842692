"""The linear predictor of every draw, a block of rows at a time."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.mcmc.draws import Parameters
from pglogit.mcmc.observations import Chunk, GroupColumns
from pglogit.mcmc.settings import Settings
from pglogit.results.fit import Fit

_CELLS_AT_ONCE = 1 << 17  # rows × draws × predictors
_LEAST_ROWS = 16


class Predictor:
    """Evaluate η for the draws of all chains, stacked: the posterior's, unless others are given."""

    def __init__(
        self, fit: Fit, thin: int = 1, *, groups: bool = True, parameters: Parameters | None = None
    ) -> None:
        Settings(thin=thin)  # checks it
        self.fit, self._thin, self.has_groups = fit, thin, groups
        self._parameters = parameters or fit.parameters
        beta, name = self._stacked(self._parameters.beta), fit.family.auxiliary_name
        self.n_chains, self.n_draws = len(self._parameters.beta), len(beta)
        self.auxiliary = self._stacked(self._parameters.auxiliary[name]) if name else None
        self._beta = np.ascontiguousarray(beta.T).reshape(beta.shape[2], -1)
        self._roots: dict[int, Floats] = {}
        self._draws_new_levels = True

    def lacks_mean(self, rows: Rows) -> bool:
        """Whether some row is a count in a new level, whose posterior mean need not exist.

        Given the scale sd, exp(u) averages exp(sd²/2), which outgrows the tail of sd's posterior.
        """
        return self.has_groups and self.fit.design.response.kind == "count" and any(rows.new_levels)

    @cached_property
    def over_new_levels(self) -> "Predictor":
        """The same, but exp(η) is averaged over all the effects that a new level could have."""
        averaging = copy(self)
        averaging._draws_new_levels = False
        return averaging

    def sketch(self) -> "Predictor":
        """A few draws of each chain: enough to see how η depends on a variable."""
        parameters = self._parameters
        thin = max(1, parameters.beta.shape[1] // 2)
        return Predictor(self.fit, thin, groups=self.has_groups, parameters=parameters)

    def in_new_level(self, block: Chunk) -> np.ndarray:
        """Which rows are in a level that the fit has not seen."""
        is_new = np.zeros(len(block.response), bool)
        for columns, draws in zip(block.groups, self._parameters.groups, strict=False):
            is_new |= columns.codes >= draws.effects.shape[3]
        return is_new

    def blocks(self, rows: Rows) -> Iterator[tuple[slice, Chunk, Floats]]:
        """Yield each block's place among the used rows, its data, and its η."""
        done = 0
        for block in self.cut(rows):
            place = slice(done, done := done + len(block.response))
            yield place, block, self.eta(block, rows.new_levels)

    def cut(self, rows: Rows) -> Iterator[Chunk]:
        """Cut rows into blocks whose η stays in cache."""
        size = max(_LEAST_ROWS, _CELLS_AT_ONCE // self._beta.shape[1])
        for chunk in rows.chunks():
            for start in range(0, len(chunk.response), size):
                yield chunk.take(slice(start, start + size))

    def eta(self, block: Chunk, new_levels: Sequence[Sequence[str]]) -> Floats:
        """One block's η, as (draw, row, predictor)."""
        eta = self._linear(block, new_levels)
        return eta if self._draws_new_levels else eta + self._half_variance(block)

    def change(self, low: Chunk, high: Chunk, new_levels: Sequence[Sequence[str]]) -> Floats:
        """The η of `high` less that of `low`, the same rows, without the rounding of either."""
        offset = None if low.offset is None or high.offset is None else high.offset - low.offset
        pairs = zip(low.groups, high.groups, strict=True)
        groups = tuple(GroupColumns(a.codes, b.values - a.values) for a, b in pairs)
        moved = Chunk(high.matrix - low.matrix, low.response, offset=offset, groups=groups)
        change = self._linear(moved, new_levels)
        if self._draws_new_levels:
            return change
        return change + (self._half_variance(high) - self._half_variance(low))

    def _linear(self, block: Chunk, new_levels: Sequence[Sequence[str]]) -> Floats:
        # Draws lie side by side in memory, because averages and quantiles run along them.
        eta = (block.matrix @ self._beta).reshape(len(block.response), -1, self.n_draws)
        if block.offset is not None:
            eta += block.offset[:, None, None]
        for factor, columns in enumerate(block.groups if self.has_groups else ()):
            codes, inverse = np.unique(columns.codes, return_inverse=True)
            effects = self._effects(factor, codes, new_levels[factor])
            for term, values in enumerate(columns.values.T):
                eta[:, 0] += values[:, None] * effects[inverse, term]
        return eta.transpose(2, 0, 1)

    def _half_variance(self, block: Chunk) -> Floats:
        """Of what new levels add to η: the log of the mean of a log-normal factor."""
        variance = np.zeros((self.n_draws, len(block.response), 1))
        for factor, columns in enumerate(block.groups if self.has_groups else ()):
            is_new = columns.codes >= self._parameters.groups[factor].effects.shape[3]
            spread = np.einsum("ri,dij->drj", columns.values[is_new], self._root(factor))
            variance[:, is_new, 0] += np.square(spread).sum(axis=2)
        return variance / 2

    def _effects(self, factor: int, codes: np.ndarray, new_labels: Sequence[str]) -> Floats:
        """The effects of some levels, in rising order of code, as (level, term, draw)."""
        every = self._parameters.groups[factor].effects[:, :, 0]
        n_levels = every.shape[2]
        known = every[:, :: self._thin, codes[codes < n_levels]]
        effects = np.zeros((len(codes), every.shape[3], self.n_draws))
        effects[: known.shape[2]] = known.reshape(self.n_draws, *known.shape[2:]).transpose(1, 2, 0)
        for i in range(known.shape[2], len(codes)) if self._draws_new_levels else ():
            effects[i] = self._new_effects(factor, new_labels[codes[i] - n_levels])
        return effects

    def _new_effects(self, factor: int, label: str) -> Floats:
        """Draw a new level from the population. Its label is the key, not its place in a batch."""
        group, draws = self.fit.design.structure.groups[factor], self._parameters.groups[factor]
        noise = self.fit.generator("level", group.name, label).standard_normal(
            draws.sd[:, :, 0].shape
        )
        return np.einsum("dij,dj->id", self._root(factor), self._stacked(noise))

    def _root(self, factor: int) -> Floats:
        """Each draw's Cholesky factor of the covariance of a level's effects."""
        group, draws = self.fit.design.structure.groups[factor], self._parameters.groups[factor]
        if factor not in self._roots:
            # The nudge lets a correlation that rounds to ±1 be factorised.
            corr = np.tile(np.eye(len(group.terms)) * (1 + 1e-12), (self.n_draws, 1, 1))
            for pair, (i, j) in enumerate(group.pairs):
                corr[:, i, j] = corr[:, j, i] = self._stacked(draws.corr[..., 0, pair])
            self._roots[factor] = self._stacked(draws.sd)[:, 0, :, None] * np.linalg.cholesky(corr)
        return self._roots[factor]

    def _stacked(self, draws: Floats) -> Floats:
        return draws[:, :: self._thin].reshape(-1, *draws.shape[2:])
