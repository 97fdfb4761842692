"""One design's linear predictors for every draw, with the effects of new levels among them."""

from collections.abc import Sequence

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.draws import Parameters
from pglogit.mcmc.observations import Chunk
from pglogit.results.fit import Fit

# For each factor, the labels of the codes that follow those of its known levels.
NewLevels = Sequence[Sequence[str]]


class Linear:
    """Arrays are (row, predictor, draw), because averages and quantiles run along the draws."""

    def __init__(
        self, fit: Fit, number: int, parameters: Parameters, thin: int, groups: bool
    ) -> None:
        self.fit, self.number, self.design = fit, number, fit.design.designs[number]
        self._thin, self._groups = thin, parameters.groups if groups else ()
        beta = stacked(parameters.beta, thin)
        self.n_draws, self.n_predictors = beta.shape[:2]
        self._beta = np.ascontiguousarray(beta.T).reshape(beta.shape[2], -1)
        self._roots: dict[int, Floats] = {}

    def eta(self, block: Chunk, new_levels: NewLevels | None) -> Floats:
        """New levels' effects are drawn from the population, or are 0 if they are not listed."""
        eta = (block.matrix @ self._beta).reshape(len(block.response), -1, self.n_draws)
        if block.offset is not None:
            eta += block.offset[:, None, None]
        for factor, columns in enumerate(block.groups[: len(self._groups)]):
            codes, inverse = np.unique(columns.codes, return_inverse=True)
            effects = self._effects(factor, codes, new_levels[factor] if new_levels else ())
            for term, values in enumerate(columns.values.T):
                eta += values[:, None, None] * effects[inverse, term]
        return eta

    def in_new_level(self, block: Chunk) -> np.ndarray:
        """Which rows are in a level that the fit has not seen."""
        is_new = np.zeros(len(block.response), bool)
        for columns, draws in zip(block.groups, self._groups, strict=False):
            is_new |= columns.codes >= draws.effects.shape[3]
        return is_new

    def new_variance(self, block: Chunk) -> Floats:
        """The variance of what new levels add to η."""
        variance = np.zeros((len(block.response), self.n_predictors, self.n_draws))
        for factor, (columns, draws) in enumerate(zip(block.groups, self._groups, strict=False)):
            is_new = columns.codes >= draws.effects.shape[3]
            spread = np.einsum("ri,dkij->rkdj", columns.values[is_new], self._root(factor))
            variance[is_new] += np.square(spread).sum(axis=-1)
        return variance

    def _effects(self, factor: int, codes: np.ndarray, new_labels: Sequence[str]) -> Floats:
        """The effects of some levels, by rising code, as (level, term, predictor, draw)."""
        every = self._groups[factor].effects
        n_levels, n_terms = every.shape[3:]
        known = every[:, :: self._thin, :, codes[codes < n_levels]]
        n_known = known.shape[3]
        effects = np.zeros((len(codes), n_terms, self.n_predictors, self.n_draws))
        effects[:n_known] = known.reshape(self.n_draws, *known.shape[2:]).transpose(2, 3, 1, 0)
        for i in range(n_known, len(codes)) if new_labels else ():
            effects[i] = self._new_effects(factor, new_labels[codes[i] - n_levels])
        return effects

    def _new_effects(self, factor: int, label: str) -> Floats:
        """Draw a new level from the population. Its label is the key, not its place in a batch."""
        name = self.design.groups[factor].name
        rng = self.fit.generator(f"level{self.design.name}", name, label)
        noise = stacked(rng.standard_normal(self._groups[factor].sd.shape), self._thin)
        return np.einsum("dkij,dkj->ikd", self._root(factor), noise)

    def _root(self, factor: int) -> Floats:
        """Cholesky factors of the covariance of a level's effects, by draw and predictor."""
        group, draws = self.design.structure.groups[factor], self._groups[factor]
        if factor not in self._roots:
            sd = stacked(draws.sd, self._thin)
            # The nudge lets a correlation that rounds to ±1 be factorised.
            corr = np.tile(np.eye(len(group.terms)) * (1 + 1e-12), (*sd.shape[:2], 1, 1))
            for pair, (i, j) in enumerate(group.pairs):
                corr[..., i, j] = corr[..., j, i] = stacked(draws.corr[..., pair], self._thin)
            self._roots[factor] = sd[..., None] * np.linalg.cholesky(corr)
        return self._roots[factor]


def stacked(draws: Floats, thin: int) -> Floats:
    """Every so-many-th draw of each chain, with the chains one after another."""
    return draws[:, ::thin].reshape(-1, *draws.shape[2:])
