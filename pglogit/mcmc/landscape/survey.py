"""Find the chief mode and the routes away from it, and start the chains all over them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from pglogit.mcmc.chain.state import Chain
from pglogit.mcmc.landscape.route import Parameter, Route, Station
from pglogit.mcmc.landscape.summits import Search, Summit, integrated_mode
from pglogit.mcmc.landscape.tails import suspects, walk_out
from pglogit.mcmc.setup.probe import Probe, set_locals, set_scales
from pglogit.mcmc.setup.start import Mode, ascend, scatter

_COMPETING = -12.0  # a mode's log mass, which leaves room for the error of Laplace's method
_LONG_TAIL = math.log(5e-4)  # the mass beyond four standard deviations; a normal has 6e-5


@np.errstate(all="ignore")  # far out, densities vanish and overflow, and count as -inf
def survey(probe: Probe, mode: Mode) -> tuple[Mode, list[Route]]:
    """The chief mode, at which the probe is left, and the routes."""
    model, stations = probe.model, dict[Parameter, list[Station]]()
    if found := Search(probe).summits(mode):
        home, rivals = found
        for parameter, rival in rivals.items():
            if rival.log_mass - home.log_mass > _COMPETING:
                stations[parameter] = [
                    _station(probe, each, home, parameter) for each in (home, rival)
                ]
        mode = _return(probe, home.mode)
    routes = {
        p: Route(p, np.zeros(0) if p.is_scale else p.weights(model), pair, has_two_modes=True)
        for p, pair in stations.items()
    }
    for parameter, floor in suspects(probe, mode).items():
        number, weights = parameter.scope_number(model), parameter.weights(model)
        spot = float(mode.x @ weights), probe.follow(number, weights[None])[0] @ weights
        first = Station(*spot, 0.0, mode.scales, mode.log_locals, model.quadratics[number].copy())
        near, far = list[Station](), list[Station]()
        for side in (1, -1):
            walked = list(walk_out(probe, mode, parameter, first, side, floor))
            near, far, mode = near + walked[:1], far + walked[1:], _return(probe, mode)
        if far and logsumexp([each.log_mass for each in far]) > _LONG_TAIL:
            route = routes.get(parameter, Route(parameter, weights, [first], has_two_modes=False))
            routes[parameter] = replace(route, stations=[*route.stations, *near, *far])
    return mode, list(routes.values())


def _return(probe: Probe, mode: Mode) -> Mode:
    probe.set_prior(mode.scales, mode.log_locals)
    return ascend(probe, mode.x)


def _station(probe: Probe, summit: Summit, home: Summit, parameter: Parameter) -> Station:
    """A leap carries one scope's effects, so the scales of all others stay as they are at home."""
    probe.set_prior(summit.mode.scales, summit.mode.log_locals)
    mode, model = integrated_mode(probe, summit.mode.x), probe.model
    quadratic, scales = model.quadratics[parameter.scope_number(model)], home.mode.scales.copy()
    own, (at, width) = model.scales_of(quadratic.scope), summit.spots[parameter]
    scales[own] = mode.scales[own]
    if parameter.is_scale:
        scales[parameter.place] = at
    log_mass = summit.log_mass - home.log_mass
    return Station(at, width, log_mass, scales, mode.log_locals, quadratic.copy())


def start_chains(
    probe: Probe,
    mode: Mode,
    routes: Sequence[Route],
    chains: Sequence[Chain],
    rng: np.random.Generator,
) -> None:
    """Widely around the chief mode, but every other chain at the routes' outposts."""
    for c, chain in enumerate(chains):
        if not (routes and c % 2):
            scatter(probe, mode, chain, rng)
            continue
        # Parameters that switch together have a route each, and must not be moved twice.
        x, scales, log_locals = mode.x.copy(), mode.scales.copy(), mode.log_locals.copy()
        for route in (*routes[c // 2 :], *routes[: c // 2]):
            home, there = route.stations[0], route.outpost
            now = scales[route.parameter.place] if route.parameter.is_scale else x @ route.weights
            trial = x + there.quadratic.centre - home.quadratic.centre
            if abs(now - home.at) < 0.5 * abs(there.at - home.at):
                x, scales = trial, scales + there.scales - home.scales
                log_locals = log_locals + there.log_locals - home.log_locals
        chain.x[:] = x
        set_scales(chain, scales)
        set_locals(chain, np.zeros_like(log_locals), log_locals)
