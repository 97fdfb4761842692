"""Walk out from the chief mode along a coefficient that may have a shelf or a long tail."""

import math
from collections.abc import Iterator

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.landscape.route import Parameter, Station
from pglogit.mcmc.setup.probe import Probe, Tether
from pglogit.mcmc.setup.quadratics import fit_quadratic
from pglogit.mcmc.setup.start import Mode, ascend

_MOST_SUSPECTS, _MOST_STATIONS = 16, 20  # the latter on each side
_FIRST, _GROWTH, _WIDTH = 3.0, 1.6, 0.25  # standard deviations out; and of the distance
_TAUT = 0.2  # of a station's width, while the other parameters settle
_NORMAL_FALL = 3.5  # at three standard deviations, where a normal's log density has fallen by 4.5
_LEAST_SWING = 0.15  # of η, for a standard deviation of a coefficient and one of its column
_NEGLIGIBLE, _REGAINED = -8.0, 2.0  # a log mass; and what a coefficient gains as a shelf frees it


def suspects(probe: Probe, mode: Mode) -> dict[Parameter, float]:
    """The coefficients to walk along, each with the log mass at which its walk ends.

    They have a t prior and fall off slowly, or belong to a part that the likelihood can do without.
    """
    model, tails, found = probe.model, probe.heavy_tails, dict[Parameter, float]()
    if model.quadratics[0].scope.is_diagonal:
        return found
    for predictor in model.layout.predictors if not model.family.is_separable else ():
        if predictor.design and model.layout.designs[predictor.design].order.size:
            order = model.layout.designs[predictor.design].order
            spreads = model.summary.designs[predictor.design].columns.spread[order]
            n_free = order.size - sum(
                len(s.columns) for s in model.outline.designs[predictor.design].smooths
            )
            places = predictor.first + np.flatnonzero(order < n_free)
            sds = _steps(probe, places)[1]
            for j in places[sds * spreads[order < n_free] > _LEAST_SWING].tolist():
                found[Parameter(j, False)] = _NEGLIGIBLE - _REGAINED * (n_free - 1) * (
                    j == places[0]
                )
    if (places := tails.of_t).size:
        steps, sds = _steps(probe, places)
        near, falls = tails.deviations(mode.x)[places], []
        for side in (_FIRST, -_FIRST):
            heights = probe.log_posteriors(mode.x + side * steps)
            falls.append(
                mode.log_posterior - heights - tails.excess(places, near, near + side * sds)
            )
        least = np.minimum(*falls)
        for k in np.argsort(least)[: np.count_nonzero(least < _NORMAL_FALL)]:
            found.setdefault(Parameter(int(places[k]), False), _NEGLIGIBLE)
    return dict(list(found.items())[:_MOST_SUSPECTS])


def _steps(probe: Probe, places: np.ndarray) -> tuple[Floats, Floats]:
    """How x moves with a standard deviation of each coefficient, and those."""
    model, parameters = probe.model, [Parameter(j, False) for j in places.tolist()]
    weights = np.array([each.weights(model) for each in parameters])
    numbers, steps = np.array([p.scope_number(model) for p in parameters]), np.empty_like(weights)
    for number in np.unique(numbers):
        steps[numbers == number] = probe.follow(number, weights[numbers == number])
    return steps, (steps * weights).sum(axis=1)


def walk_out(
    probe: Probe, mode: Mode, parameter: Parameter, home: Station, side: int, floor: float
) -> Iterator[Station]:
    """Stations ever further from the mode, where the probe is, down to a log mass of `floor`."""
    number, weights = parameter.scope_number(probe.model), parameter.weights(probe.model)
    of_home, x = mode.log_posterior + probe.log_volume(number), mode.x
    for k in range(_MOST_STATIONS):
        distance = _FIRST * _GROWTH**k * home.width
        centre, width = home.at + side * distance, _WIDTH * distance
        probe.tether = Tether(weights, centre, (_TAUT * width) ** -2.0)
        try:
            found = ascend(probe, x, [number])
            x, at = found.x, float(found.x @ weights)
            slack = centre - at
            # The mass of the slice that the tether holds, widened to the gap between stations.
            log_mass = found.log_posterior + 0.5 * probe.tether.precision * slack**2 - of_home
            log_mass += probe.log_volume(number)
            log_mass += math.log(math.log(_GROWTH) / (_WIDTH * _TAUT * math.sqrt(2.0 * math.pi)))
            if not log_mass > floor:
                return
            probe.tether = Tether(weights, at + slack / _TAUT**2, width**-2.0)
            fit_quadratic(probe, number, x[None])
            spread = probe.follow(number, weights[None])[0] @ weights
        except ValueError:  # so far out, the precision is singular to rounding
            return
        finally:
            probe.tether = None
        quadratic = probe.model.quadratics[number].copy()
        yield Station(at, spread, log_mass, found.scales, found.log_locals, quadratic)
