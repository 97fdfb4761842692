"""One design's linear predictors for every draw, with the effects of new levels among them."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pglogit.compiled.jit import Floats
from pglogit.design.structures.times import clock_of
from pglogit.mcmc.draws import Parameters
from pglogit.mcmc.observations import Chunk
from pglogit.priors.structures.autoregression import Autoregression
from pglogit.results.fit import Fit


class Linear:
    """Arrays are (row, predictor, draw), because averages and quantiles run along the draws."""

    def __init__(
        self, fit: Fit, number: int, parameters: Parameters, thin: int, groups: bool
    ) -> None:
        self.fit, self.number, self.design = fit, number, fit.design.designs[number]
        self._thin, self._groups = thin, parameters.groups if groups else ()
        beta = stacked(parameters.beta, thin)
        self.n_draws, self.n_predictors = beta.shape[:2]
        shape = beta.shape[2], self.n_predictors * self.n_draws
        self._beta = np.ascontiguousarray(beta.T).reshape(shape)
        self._roots: dict[int, Floats] = {}

    def eta(self, block: Chunk, draws_new: bool) -> Floats:
        """New levels' effects are drawn given the known ones, or else are at their mean."""
        eta = (block.matrix @ self._beta).reshape(len(block.response), -1, self.n_draws)
        if block.offset is not None:
            eta += block.offset[:, None, None]
        for factor, columns in enumerate(block.groups[: len(self._groups)]):
            codes, inverse = np.unique(columns.codes, return_inverse=True)
            effects = self._effects(factor, codes, columns.new_levels, draws_new)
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
            own = np.square(spread).sum(axis=-1)
            if is_new.any() and (process := self._process(factor)):
                codes, inverse = np.unique(columns.codes[is_new], return_inverse=True)
                labels = [columns.new_levels[code - draws.effects.shape[3]] for code in codes]
                times, rho = self._times(factor, labels), self._rho(factor)
                own *= np.array([process.variance_at(time, rho) for time in times])[inverse]
            variance[is_new] += own
        return variance

    def _effects(
        self, factor: int, codes: np.ndarray, new_levels: Sequence[str], draws_new: bool
    ) -> Floats:
        """The effects of levels in rising order of code, as (level, term, predictor, draw)."""
        n_levels, n_terms = self._groups[factor].effects.shape[3:]
        labels = [new_levels[code - n_levels] for code in codes[codes >= n_levels]]
        effects = np.zeros((len(codes), n_terms, self.n_predictors, self.n_draws))
        known, new = np.split(effects, [len(codes) - len(labels)])
        known[:] = self._known_effects(factor, codes[: len(known)])
        if labels and (process := self._process(factor)):
            effects_at = process.extension(
                self._rho(factor),
                lambda code: self._known_effects(factor, [code])[0],
                partial(self._new_effects, factor) if draws_new else None,
            )
            new[:] = [effects_at(time) for time in self._times(factor, labels)]
        elif labels and draws_new:
            new[:] = [self._new_effects(factor, label) for label in labels]
        return effects

    def _known_effects(self, factor: int, codes: ArrayLike) -> Floats:
        known = self._groups[factor].effects[:, :: self._thin, :, np.asarray(codes)]
        return known.reshape(self.n_draws, *known.shape[2:]).transpose(2, 3, 1, 0)

    def _process(self, factor: int) -> Autoregression | None:
        """Of the structures, only this one has levels beyond those of the fit."""
        structure = self.design.groups[factor].level_structure
        return structure if isinstance(structure, Autoregression) else None

    def _times(self, factor: int, labels: Sequence[str]) -> list[int]:
        group = self.design.groups[factor]
        return list(map(clock_of(group.labels, group.name).time_of, labels))

    def _rho(self, factor: int) -> Floats:
        """As (predictor, draw)."""
        rho = self._groups[factor].rho
        assert rho is not None
        return stacked(rho, self._thin).T

    def _new_effects(self, factor: int, label: str | int) -> Floats:
        """Draw a new level from the population. Its label is the key, not its place in a batch."""
        name = self.design.groups[factor].name
        rng = self.fit.generator(f"level{self.design.name}", name, str(label))
        noise = stacked(rng.standard_normal(self._groups[factor].sd.shape), self._thin)
        return np.einsum("dkij,dkj->ikd", self._root(factor), noise)

    def _root(self, factor: int) -> Floats:
        """Cholesky factors of the covariance of a level's effects, by draw and predictor."""
        group, draws = self.design.outline.groups[factor], self._groups[factor]
        if factor not in self._roots:
            sd = stacked(draws.sd, self._thin)
            # The nudge lets a correlation that rounds to ±1 be factorised. It is tiny, as
            # the intercepts beside slopes in a calendar year have a huge sd, which multiplies it.
            nudged = np.eye(len(group.terms)) * (1 + 1e-15 * len(group.terms))
            corr = np.tile(nudged, (*sd.shape[:2], 1, 1))
            for pair, (i, j) in enumerate(group.pairs):
                corr[..., i, j] = corr[..., j, i] = stacked(draws.corr[..., pair], self._thin)
            self._roots[factor] = sd[..., None] * np.linalg.cholesky(corr)
        return self._roots[factor]


def stacked(draws: Floats, thin: int) -> Floats:
    """Every so-many-th draw of each chain, with the chains one after another."""
    kept = draws[:, ::thin]
    return kept.reshape(len(kept) * kept.shape[1], *draws.shape[2:])
