"""What the search finds: routes along single parameters, with stations to leap between."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.chain.state import Chain, Move
from pglogit.mcmc.chain.trace import Trace
from pglogit.mcmc.chain.tuning import Tuning
from pglogit.mcmc.gaussian.surrogate import Quadratic, new_surrogate
from pglogit.mcmc.model import Model
from pglogit.mcmc.moves.leap import Leap, Stop, leap
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD, new_query
from pglogit.mcmc.setup.local_scales import combination

_LEAST_CROSSINGS = 40  # over all chains
_LEAST_SHARE = 0.01  # of the draws or the estimated mass, for a mode to matter


@dataclass(frozen=True)
class Parameter:
    """A scale or a coefficient, by its place among the scales or in x."""

    place: int
    is_scale: bool

    def scope_number(self, model: Model) -> int:
        """Of the largest scope that it belongs to."""
        sizes = [
            scope.members.size
            * (self.place in (model.scales_of(scope) if self.is_scale else scope.members))
            for scope in (quadratic.scope for quadratic in model.moving)
        ]
        return int(np.argmax(sizes))

    def name(self, model: Model) -> str:
        """In words."""
        for d, outline in enumerate(model.outline.designs):
            suffix = f" in the {outline.name} part" * (d > 0)
            names = [g.name for g in outline.groups] + [s.name for s in outline.smooths]
            for name, blocks in zip(names, model.blocks_of(d), strict=True):
                if self.is_scale and any(
                    0 <= self.place - b.first_scale < b.n_scales for b in blocks
                ):
                    return f"the scale of {name}{suffix}"
            order = model.layout.designs[d].order
            for each in (each for each in model.layout.predictors if each.design == d):
                if not self.is_scale and 0 <= (j := self.place - each.first) < order.size:
                    return f"the coefficient of {outline.coefficients[order[j]]}{suffix}"
        raise IndexError(self.place)

    def weights(self, model: Model) -> Floats:
        """Those on x that give a coefficient."""
        return combination(model.prior, self.place, model.layout.size)


@dataclass(frozen=True)
class Station:
    """A normal approximation to one stretch of the posterior."""

    at: float  # the parameter's mean
    width: float  # and its standard deviation
    log_mass: float  # over that of the chief mode
    scales: Floats
    log_locals: Floats
    quadratic: Quadratic


@dataclass(frozen=True)
class Route:
    """The stations along one parameter. The chief mode is first, and any other mode second."""

    parameter: Parameter
    weights: Floats  # on x, or empty for a scale
    stations: Sequence[Station]
    has_two_modes: bool

    @cached_property
    def outpost(self) -> Station:
        """Where some chains start, so that R-hat sees whether they come back."""
        home = self.stations[0]
        if self.has_two_modes:
            return self.stations[1]
        likely = [each for each in self.stations if each.log_mass > math.log(_LEAST_SHARE)]
        return max(likely, key=lambda each: abs(each.at - home.at))

    def values(self, trace: Trace) -> Floats:
        """The parameter's draws."""
        if self.parameter.is_scale:
            return trace.scales[..., self.parameter.place]
        places = np.flatnonzero(self.weights)
        return trace.x[..., places] @ self.weights[places]

    def is_unweighed(self, values: Floats) -> bool:
        """Whether these draws cross too seldom between two modes to tell their shares."""
        if not self.has_two_modes:
            return False
        # Only draws near a mode count, since either may have a tail that reaches towards the other.
        at_home, away = (np.abs(values - each.at) < each.width for each in self.stations[:2])
        sides = [own[near] for own, near in zip(away, at_home != away, strict=True)]
        share = np.concatenate(sides).mean() if any(map(len, sides)) else 0.0
        share = min(share, 1.0 - share)
        if len(values) == 1:  # no chain started there
            share = max(share, 1.0 / (1.0 + math.exp(-self.stations[1].log_mass)))
        crossings = sum(np.count_nonzero(np.diff(each)) for each in sides)
        needed = min(_LEAST_CROSSINGS, share * values.size / 8)
        return bool(share > _LEAST_SHARE and crossings < needed)

    def new_leap(self, chain: Chain, tuning: Tuning) -> Move:
        """One chain's move between the stations."""
        is_scale, quadratic = self.parameter.is_scale, self.stations[0].quadratic
        stops = [
            Stop(
                surrogate=new_surrogate(each.quadratic, chain.prior),
                log_volume=each.quadratic.log_auxiliary_volume + is_scale * math.log(each.width),
                **{k: v for k, v in vars(each).items() if k != "quadratic"},
            )
            for each in self.stations
        ]
        state = Leap(
            stops=stops,
            scale=self.parameter.place if is_scale else -1,
            combination=self.weights,
            query=new_query(LOG_LIKELIHOOD, None, np.zeros((1, chain.x.size))),
            e=np.zeros(quadratic.n_coordinates),
            tally=tuning.tallies["leap"],
        )
        return Move(leap, state)
