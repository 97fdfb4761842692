"""One design's linear predictors for every draw, with the effects of new levels among them."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pglogit.compiled.jit import Floats
from pglogit.design.terms.groups import Cell, cell_text
from pglogit.mcmc.draws import Parameters
from pglogit.mcmc.observations import Chunk
from pglogit.priors.structures.level_structure import Extension, Known, LevelStructure
from pglogit.results.fit import Fit

_MOST_KEPT = 16  # units whose extensions are kept for the next block of rows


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
        self._extensions: dict[tuple[int, Cell, bool], Extension] = {}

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
            if is_new.any() and self.design.groups[factor].structure:
                codes, inverse = np.unique(columns.codes[is_new], return_inverse=True)
                cells = [columns.new_levels[code - draws.effects.shape[3]] for code in codes]
                own *= self._structured_variances(factor, cells)[inverse]
            variance[is_new] += own
        return variance

    def _effects(
        self, factor: int, codes: np.ndarray, new_levels: Sequence[Cell], draws_new: bool
    ) -> Floats:
        """The effects of levels in rising order of code, as (level, term, predictor, draw)."""
        n_levels, n_terms = self._groups[factor].effects.shape[3:]
        cells = [new_levels[code - n_levels] for code in codes[codes >= n_levels]]
        effects = np.zeros((len(codes), n_terms, self.n_predictors, self.n_draws))
        known, new = np.split(effects, [len(codes) - len(cells)])
        known[:] = self._known_effects(factor, codes[: len(known)])
        if cells and (group := self.design.groups[factor]).structure:
            positions = group.positions(cells)
            for unit, at in group.by_unit(cells).items():
                new[at] = self._extension(factor, unit, draws_new)(positions[at].tolist())
        elif cells and draws_new:
            new[:] = [self._new_effects(factor, cell_text(cell)) for cell in cells]
        return effects

    def _known_effects(self, factor: int, codes: ArrayLike) -> Floats:
        known = self._groups[factor].effects[:, :: self._thin, :, np.asarray(codes)]
        return known.reshape(self.n_draws, *known.shape[2:]).transpose(2, 3, 1, 0)

    def _structured_variances(self, factor: int, cells: Sequence[Cell]) -> Floats:
        """At unit scale, as (cell, predictor, draw)."""
        group, rho = self.design.groups[factor], stacked(self._rho(factor), self._thin).T
        variances, positions = np.empty((len(cells), *rho.shape)), group.positions(cells)
        for unit, at in group.by_unit(cells).items():
            law, codes = group.copy_in(unit)
            of_law = law.prior_variances if codes is None else law.variances_at
            variances[at] = of_law(positions[at].tolist(), rho)
        return variances

    def _extension(self, factor: int, unit: Cell, draws_new: bool) -> Extension:
        """A unit's effects anywhere, given those of its levels. A new unit's are drawn first."""
        if kept := self._extensions.get(key := (factor, unit, draws_new)):
            return kept
        law, codes = self.design.groups[factor].copy_in(unit)
        keys = [cell_text(unit)] if unit else []
        drawn = self._new_copy(factor, law, *keys) if codes is None and draws_new else None

        def of_levels(levels: ArrayLike) -> Floats:
            if codes is not None:
                return self._known_effects(factor, codes[np.asarray(levels)])
            if drawn is not None:
                return drawn[np.asarray(levels)]
            return np.zeros((np.size(levels), 1, self.n_predictors, self.n_draws))

        noise_at = partial(self._new_effects, factor, *keys) if draws_new else None
        extension = law.extension(
            Known(stacked(self._rho(factor), self._thin).T, of_levels, noise_at)
        )
        if len(self._extensions) >= _MOST_KEPT:
            self._extensions = {}
        return self._extensions.setdefault(key, extension)

    def _rho(self, factor: int) -> Floats:
        """As (chain, draw, predictor); 0 where the structure has none."""
        draws = self._groups[factor]
        return np.zeros(draws.sd.shape[:3]) if draws.rho is None else draws.rho

    def _generator(self, factor: int, *keys: str | int) -> np.random.Generator:
        """A level's label is the key, not its place in a batch."""
        name = self.design.groups[factor].name
        return self.fit.generator(f"level{self.design.name}", name, *map(str, keys))

    def _new_effects(self, factor: int, *keys: str | int) -> Floats:
        """Draw a new level from the population."""
        noise = self._generator(factor, *keys).standard_normal(self._groups[factor].sd.shape)
        return np.einsum("dkij,dkj->ikd", self._root(factor), stacked(noise, self._thin))

    def _new_copy(self, factor: int, law: LevelStructure, *keys: str) -> Floats:
        """The same for all the levels of a new unit."""
        *shape, n_terms = self._groups[factor].sd.shape
        noise = law.draw(self._generator(factor, *keys), self._rho(factor).ravel(), n_terms)
        noise = stacked(noise.reshape(*shape, -1, n_terms), self._thin)
        return np.einsum("dkij,dklj->likd", self._root(factor), noise)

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
