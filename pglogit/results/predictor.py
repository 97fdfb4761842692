"""The linear predictor of every draw, a block of rows at a time."""

from collections.abc import Iterator, Sequence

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
        self.fit, self._thin, self._has_groups = fit, thin, groups
        self._parameters = parameters or fit.parameters
        beta, own_name = self._stacked(self._parameters.beta), fit.family.own_name
        self.n_chains, self.n_draws = len(self._parameters.beta), len(beta)
        self.own = self._stacked(self._parameters.own[own_name]) if own_name else None
        self._beta = np.ascontiguousarray(beta.T).reshape(beta.shape[2], -1)
        self._roots: dict[int, Floats] = {}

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
                yield _part(chunk, slice(start, start + size))

    def eta(self, block: Chunk, new_levels: Sequence[Sequence[str]]) -> Floats:
        """One block's η, as (draw, row, predictor)."""
        # Draws lie side by side in memory, because averages and quantiles run along them.
        eta = (block.matrix @ self._beta).reshape(len(block.response), -1, self.n_draws)
        if block.offset is not None:
            eta += block.offset[:, None, None]
        for factor, columns in enumerate(block.groups if self._has_groups else ()):
            codes, inverse = np.unique(columns.codes, return_inverse=True)
            effects = self._effects(factor, codes, new_levels[factor])
            for term, values in enumerate(columns.values.T):
                eta[:, 0] += values[:, None] * effects[inverse, term]
        return eta.transpose(2, 0, 1)

    def _effects(self, factor: int, codes: np.ndarray, new_labels: Sequence[str]) -> Floats:
        """The effects of some levels, in rising order of code, as (level, term, draw)."""
        every = self._parameters.groups[factor].effects
        n_levels = every.shape[2]
        known = every[:, :: self._thin, codes[codes < n_levels]]
        effects = np.empty((len(codes), every.shape[3], self.n_draws))
        effects[: known.shape[2]] = known.reshape(self.n_draws, *known.shape[2:]).transpose(1, 2, 0)
        for i in range(known.shape[2], len(codes)):
            effects[i] = self._new_effects(factor, new_labels[codes[i] - n_levels])
        return effects

    def _new_effects(self, factor: int, label: str) -> Floats:
        """Draw a new level from the population. Its label is the key, not its place in a batch."""
        group, draws = self.fit.design.structure.groups[factor], self._parameters.groups[factor]
        if factor not in self._roots:
            # The nudge lets a correlation that rounds to ±1 be factorised.
            corr = np.tile(np.eye(len(group.terms)) * (1 + 1e-12), (self.n_draws, 1, 1))
            for pair, (i, j) in enumerate(group.pairs):
                corr[:, i, j] = corr[:, j, i] = self._stacked(draws.corr[..., pair])
            self._roots[factor] = self._stacked(draws.sd)[:, :, None] * np.linalg.cholesky(corr)
        noise = self.fit.generator("level", group.name, label).standard_normal(draws.sd.shape)
        return np.einsum("dij,dj->id", self._roots[factor], self._stacked(noise))

    def _stacked(self, draws: Floats) -> Floats:
        return draws[:, :: self._thin].reshape(-1, *draws.shape[2:])


def _part(chunk: Chunk, rows: slice) -> Chunk:
    vectors = (chunk.trials, chunk.offset, chunk.weight)
    trials, offset, weight = (None if vector is None else vector[rows] for vector in vectors)
    groups = tuple(GroupColumns(group.codes[rows], group.values[rows]) for group in chunk.groups)
    return Chunk(chunk.matrix[rows], chunk.response[rows], trials, offset, weight, groups)
