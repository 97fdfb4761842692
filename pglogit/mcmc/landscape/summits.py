"""Search for competing modes of the scales and of the coefficients with heavy-tailed priors.

Given those, the posterior is one bump, so each mode is found by Newton's method and weighed by
Laplace's. The search climbs from the other side too, where the likelihood has its way.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from pglogit.compiled.jit import Floats
from pglogit.mcmc.landscape.route import Parameter
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.quadratics import fit_quadratic
from pglogit.mcmc.setup.start import Mode, ascend

_STEPS = np.union1d(np.arange(-8.0, 12.5, 0.5), np.arange(-0.375, 0.4, 0.125))  # of a log scale
_HERE, _LOG_GAPS = int(np.argmax(_STEPS == 0.0)), np.log(np.gradient(_STEPS))
_VALLEY = 2.0  # in the log density, that parts two peaks
_FREE_SMOOTH = 7.0  # added to its log scale, so that it follows whatever its basis can
_MOST_CLIMBS = 6
_FURTHEST = 5.0  # standard deviations
_APART = 1.5  # on a log scale


@dataclass(frozen=True)
class Summit:
    """A mode, with the scales at theirs too."""

    mode: Mode
    log_mass: float
    spots: dict[Parameter, tuple[float, float]]  # each one's mean and standard deviation

    def differs(self, other: "Summit", parameter: Parameter) -> bool:
        """Whether the two are different modes of this parameter."""
        (mine, width), (theirs, more) = self.spots[parameter], other.spots[parameter]
        return abs(mine - theirs) > (_APART if parameter.is_scale else width + more)


class Search:
    """It moves the probe about, and leaves it anywhere."""

    def __init__(self, probe: Probe) -> None:
        self._probe, model = probe, probe.model
        is_block_sd = (model.prior.owners >= 0) & (model.prior.is_log > 0)
        narrow = probe.heavy_tails.is_narrow & (not model.quadratics[0].scope.is_diagonal)
        self._scales = [Parameter(h, True) for h in np.flatnonzero(is_block_sd).tolist()]
        self._narrow = [Parameter(j, False) for j in np.flatnonzero(narrow).tolist()]
        self._numbers = {each: each.scope_number(model) for each in self._scales + self._narrow}

    def summits(self, mode: Mode) -> tuple[Summit, dict[Parameter, Summit]] | None:
        """The chief summit, and the other mode of each parameter that has one.

        Without a reason to look for any, the probe stays at this mode.
        """
        if not (starts := list(self._other_starts(mode))):
            return None
        ends = []
        for start in [(mode.x, mode.scales, mode.log_locals), *starts]:
            with suppress(ValueError):  # set so free, the precision may be singular to rounding
                ends.append(self._settle(*start))
        if not ends:
            return Summit(mode, 0.0, {}), {}
        home, rivals = max(ends, key=lambda each: each.log_mass), dict[Parameter, Summit]()
        for _ in range(2):  # as the rivals that were found before the chief are not its own
            first, rivals = home, {}
            for parameter in self._numbers:
                if other := next((each for each in ends if each.differs(home, parameter)), None):
                    rival = self._switch(home, other, parameter)
                    home, rivals[parameter] = sorted([home, rival], key=lambda s: -s.log_mass)
            if home is first or len(rivals) == 1:
                break
        return home, {p: rival for p, rival in rivals.items() if rival.differs(home, p)}

    def _other_starts(self, mode: Mode) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Each further peak that a scale shows, and then all smooths and narrow priors set free."""
        model, tails = self._probe.model, self._probe.heavy_tails
        for parameter in self._scales:
            heights = self._scan(parameter)
            for top in _other_peaks(heights):
                step = _STEPS[top] * (np.arange(mode.scales.size) == parameter.place)
                yield mode.x, mode.scales + step, mode.log_locals
        blocks = (b for b in model.prior.blocks if b.first < model.layout.n_coefficients)
        smooths = [b.first_scale + h for b in blocks for h in range(b.n_scales)]
        if smooths or self._narrow:
            deviations = np.where(tails.is_narrow, tails.large, tails.deviations(mode.x))
            scales, log_locals = tails.suited(deviations, mode.scales)
            scales[smooths] += _FREE_SMOOTH
            self._probe.set_prior(scales, log_locals)
            is_held = model.prior.has_cutpoints and tails.is_narrow[0]
            yield self._free_cutpoints(mode.x) if is_held else mode.x, scales, log_locals

    def _free_cutpoints(self, x: Floats) -> Floats:
        """Climb under a wider t prior, since theirs has no local scales to set free."""
        prior = self._probe.chain.prior.cutpoints.each
        widths, prior.widths = prior.widths, prior.widths + self._probe.heavy_tails.large[0]
        with suppress(ValueError):
            x = ascend(self._probe, x).x
        prior.widths = widths
        return x

    def _switch(self, home: Summit, other: Summit, parameter: Parameter) -> Summit:
        """The mode in which only this parameter is as in the other, or else the other itself."""
        tails, at = self._probe.heavy_tails, parameter.place
        scales, deviations = home.mode.scales.copy(), tails.deviations(home.mode.x)
        if parameter.is_scale:
            scales[at] = other.mode.scales[at]
        else:
            deviations[at] = tails.deviations(other.mode.x)[at]
        with suppress(ValueError):
            found = self._settle(home.mode.x, *tails.suited(deviations, scales))
            return found if found.differs(home, parameter) else other
        return other

    def _settle(self, x: Floats, scales: Floats, log_locals: Floats) -> Summit:
        """Climb in x and in each scale, by turns."""
        probe, model, spots, log_mass = self._probe, self._probe.model, {}, 0.0
        probe.set_prior(scales, log_locals)
        for _ in range(_MOST_CLIMBS):
            mode = integrated_mode(probe, x)
            x, scales, log_mass = mode.x, mode.scales.copy(), mode.log_posterior
            log_mass += sum(map(probe.log_volume, range(len(model.moving))))
            for parameter in self._scales:
                heights = self._scan(parameter)
                top, basin = _basin(heights, _HERE)
                logs = heights[basin] + _LOG_GAPS[basin]
                shares, steps = np.exp(logs - logsumexp(logs)), _STEPS[basin]
                spread = math.sqrt(max(shares @ (steps - shares @ steps) ** 2, 0.06**2))
                spots[parameter] = scales[parameter.place] + shares @ steps, spread
                log_mass += logsumexp(logs) - heights[_HERE]
                scales[parameter.place] += _STEPS[top]
                probe.set_prior(scales, mode.log_locals)
            if not np.abs(scales - mode.scales).max(initial=0.0) > 0.2:
                break
        for parameter in self._narrow:
            weights = parameter.weights(model)
            step = probe.follow(self._numbers[parameter], weights[None])[0]
            spots[parameter] = x @ weights, step @ weights
        return Summit(mode, log_mass if math.isfinite(log_mass) else -math.inf, spots)

    def _scan(self, parameter: Parameter) -> Floats:
        return self._probe.scan(self._numbers[parameter], parameter.place, _STEPS)


def integrated_mode(probe: Probe, x: Floats) -> Mode:
    """The mode, but with the auxiliary parameters at theirs when the effects are integrated out.

    Beside many effects r is much lower there, as a variance is under restricted likelihood.
    """
    mode = ascend(probe, x, numbers := range(len(probe.model.moving)))
    if not (directions := probe.model.quadratics[0].directions.copy()).size:
        return mode

    def log_volume(x: Floats) -> float:
        for number in numbers:
            fit_quadratic(probe, number, x[None], with_directions=False)
        return sum(map(probe.log_volume, numbers))

    slopes = [log_volume(mode.x + half) - log_volume(mode.x - half) for half in directions / 2]
    x = mode.x + np.clip(slopes, -_FURTHEST, _FURTHEST) @ directions
    log_volume(x)
    return replace(mode, x=x, log_posterior=probe.log_posterior(x))


def _basin(heights: Floats, start: int) -> tuple[int, slice]:
    """The top that lies uphill from a place, and the stretch that falls away from it."""
    top = start
    for side in (1, -1):
        while 0 <= top + side < heights.size and heights[top + side] > heights[top]:
            top += side
    low = high = top
    while low > 0 and heights[low - 1] <= heights[low]:
        low -= 1
    while high + 1 < heights.size and heights[high + 1] <= heights[high]:
        high += 1
    return top, slice(low, high + 1)


def _other_peaks(heights: Floats) -> list[int]:
    """Those that a valley parts from the nearest. Rounding makes none, as it ends in -inf."""
    nearest, middle = _basin(heights, _HERE)[0], heights[1:-1]
    tops = 1 + np.flatnonzero((middle > heights[:-2]) & (middle > heights[2:]))
    return [
        top
        for top in tops.tolist()
        if top != nearest
        and -math.inf
        < heights[min(top, nearest) : max(top, nearest)].min()
        < heights[top] - _VALLEY
    ]
