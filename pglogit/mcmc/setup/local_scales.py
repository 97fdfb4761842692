"""Heavy-tailed priors in the search for a mode: normals whose scales follow the coefficients."""

from collections import defaultdict

import numpy as np

from pglogit.compiled.jit import Floats, Integers
from pglogit.mcmc.model import Model
from pglogit.priors.state.coefficients import HORSESHOE, STUDENT_T
from pglogit.priors.state.prior_state import PriorState

_LARGE_EFFECT = 5.0  # on η, of one standard deviation of a column
_NARROW = 10.0  # a prior that is so much narrower than that can make a mode of its own


class HeavyTails:
    """The coefficients whose prior has a t's tail. A horseshoe has that of its slab.

    Each array is by coefficient, in the order of x. A local scale is given as the logarithm of its
    ratio to the one that a new chain has.
    """

    def __init__(self, model: Model) -> None:
        self._prior = prior = model.prior
        self._means, self._dfs, self._widths, kinds = (
            np.concatenate([getattr(own, name) for own in prior.coefficients])
            for name in ("mean", "dfs", "widths", "kinds")
        )
        if prior.has_cutpoints:  # whose prior the intercept's stands in for
            each, k = prior.cutpoints.each, prior.cutpoints.reference
            kinds[0], self._dfs[0], self._widths[0] = each.kinds[k], each.dfs[k], each.widths[k]
        self._is_t, self._horseshoes = kinds == STUDENT_T, defaultdict[int, list[int]](list)
        is_shrunk = (kinds == HORSESHOE) & (not model.quadratics[0].scope.is_diagonal)
        self.large = np.zeros(kinds.size)  # deviations that the data could still call for
        self.is_narrow = np.zeros(kinds.size, bool)
        for predictor, own in zip(model.layout.predictors, prior.coefficients, strict=True):
            part = slice(own.first, own.first + own.mean.size)
            if not (self._is_t | is_shrunk)[part].any():
                continue
            order = model.layout.designs[predictor.design].order
            large = _LARGE_EFFECT / model.summary.designs[predictor.design].columns.spread[order]
            self.large[part] = np.r_[np.linalg.norm(own.contrast * large), large[1:]]
            if (places := own.first + np.flatnonzero(is_shrunk[part])).size:
                shape, rate = prior.scale_priors[own.log_global + 1, :2]
                self._dfs[places], self._widths[places] = 2.0 * shape, np.sqrt(rate / shape)
            self.is_narrow[part] = self.large[part] > _NARROW * self._widths[part]
            for place in places[self.is_narrow[places]]:
                self._horseshoes[own.log_global].append(place)
        self.is_narrow &= self._is_t | is_shrunk
        self.of_t = np.flatnonzero(self._is_t)
        self.exist = bool(self.of_t.size or self._horseshoes)

    def deviations(self, x: Floats) -> Floats:
        """Those of the coefficients from their priors' centres."""
        values = x[: self._means.size].copy()
        for own in (each for each in self._prior.coefficients if each.mean.size):
            values[own.first] = own.contrast @ x[own.first :][: own.contrast.size]
        return values - self._means

    def excess(self, places: Integers, near: Floats, far: Floats) -> Floats:
        """By how much less the log prior falls between two deviations than it does at one scale."""
        dfs, widths = self._dfs[places], self._widths[places]
        ratios = (dfs + (far / widths) ** 2) / (dfs + (near / widths) ** 2)
        return 0.5 * (dfs + 1.0) * (ratios - 1.0 - np.log(ratios))

    def suited(self, deviations: Floats, scales: Floats) -> tuple[Floats, Floats]:
        """The shared and the local scales that go with these deviations, by a step of EM."""
        scales, log_locals, t = scales.copy(), np.zeros(deviations.size), self.of_t
        ratios = (self._dfs + (deviations / self._widths) ** 2) / (self._dfs + 1.0)
        log_locals[t] = 0.5 * np.log(ratios[t])
        for log_global, places in self._horseshoes.items():
            scales[log_global + 1] = np.log(self._widths[places] * np.sqrt(ratios[places])).max()
            sizes = np.maximum(np.abs(deviations[places]), np.exp(scales[log_global]))
            log_locals[places] = np.log(sizes) - scales[log_global]
        return scales, log_locals


def combination(prior: PriorState, place: int, size: int) -> Floats:
    """The weights on x that give a coefficient as its prior sees it."""
    weights = np.zeros(size)
    weights[place] = 1.0
    for own in prior.coefficients:
        if own.first == place:
            weights[place : place + own.contrast.size] = own.contrast
    return weights
