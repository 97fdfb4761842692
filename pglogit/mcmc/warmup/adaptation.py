"""The warm-up's means: windows that tune step sizes, path lengths and the surrogates."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.chain.state import Chain, Move
from pglogit.mcmc.chain.trace import Trace
from pglogit.mcmc.chain.tuning import Tally
from pglogit.mcmc.landscape.route import Parameter, Route
from pglogit.mcmc.moves.hamiltonian import hold
from pglogit.mcmc.moves.loose import new_loose
from pglogit.mcmc.moves.scale_jump import fit_jumps
from pglogit.mcmc.moves.scale_walk import ScaleWalk, choose_scales, chosen_scales
from pglogit.mcmc.moves.trade import new_trade
from pglogit.mcmc.rows.scope import Scope
from pglogit.mcmc.running.driver import Driver, Job, run_here
from pglogit.mcmc.setup.probe import Probe, set_scales
from pglogit.mcmc.setup.quadratics import fit_quadratic
from pglogit.mcmc.warmup.loose import find_loose
from pglogit.mcmc.warmup.plan import Plan, Repertoire
from pglogit.mcmc.warmup.spectral import diagonalise, suits_spectrum

_LEAST_POINTS, _MOST_POINTS = 16, 256  # that a surrogate is fitted to
_REFIT_WORK, _REFIT_NUMBERS = 3e7, 2**22
_RIDGE = -0.5  # a correlation
_JUMPS, _LEAST_JUMP_RATE, _TALLIED = 2, 0.25, ("chances", "count")
_VANISHING = 1.2  # by which a log scale's lowest twentieth falls short of its median
_CENTRAL = 5.0  # median distances from the median
_LOOSE_PASSES = 3  # in a round; they cost little beside a path
_FREE_WORK, _PASSES_FOR_SCALES = 2e5, 30.0  # what a walk's factorisations may cost


class Adaptation:
    """The chains of one fit, which all get the same settings."""

    def __init__(
        self,
        driver: Driver,
        probe: Probe,
        routes: Sequence[Route],
        chains: Sequence[Chain],
        moves_auxiliary: bool,
    ) -> None:
        self._driver, self._probe, self._model = driver, probe, probe.model
        self.repertoires = [
            Repertoire(probe.model, chain, moves_auxiliary, routes) for chain in chains
        ]
        self._routes = routes
        self.sweep_work = 0.0  # in the last window

    def free_loose_coefficients(self) -> None:
        """Take them out of the paths, and give them steps of their own."""
        bundles = find_loose(self._probe)
        places = [place for bundle in bundles for place in bundle.places]
        for each in self.repertoires:
            each.loose = [new_loose(bundle.rows, bundle.directions) for bundle in bundles]
            each.loose *= _LOOSE_PASSES
            for move in each.paths if places else ():
                hold(move.state, places)

    def follow_ridge(self, trace: Trace) -> None:
        """Give a move to the scale whose variance falls most plainly as 1/r rises, if any does."""
        model = self._model
        scales = np.flatnonzero((model.prior.owners >= 0) & (model.prior.is_log > 0))
        if model.layout.n_auxiliary != 1 or model.family.has_cutpoints or not scales.size:
            return
        series = np.exp(np.dstack([-trace.x[..., -1:], 2.0 * trace.scales[..., scales]]))
        covariance = np.cov(np.concatenate(series), rowvar=False)
        with np.errstate(all="ignore"):
            correlations = covariance[0, 1:] / np.sqrt(covariance[0, 0] * covariance.diagonal()[1:])
        if correlations[k := np.argmin(correlations)] < _RIDGE:
            scale, rate = int(scales[k]), -covariance[0, 1 + k] / covariance[0, 0]
            quadratic = model.quadratics[Parameter(scale, True).scope_number(model)]
            for each in self.repertoires:
                each.trades = [new_trade(each.chain, quadratic, scale, rate, each.tuning)]

    @property
    def work(self) -> float:
        """What a chain has done so far."""
        return float(np.mean([each.chain.effort for each in self.repertoires]))

    def jobs(self, plan: Plan) -> list[Job]:
        """What the driver runs."""
        return [each.job(plan) for each in self.repertoires]

    def works(self, moves: Sequence[Move]) -> list[float]:
        """That of each of the first chain's moves, which are run once for this."""
        chain, marks = self.repertoires[0].chain, []
        for move in moves:
            marks.append(chain.effort)
            run_here(chain, [Move(move.run, move.state)])
        return np.diff([*marks, chain.effort]).tolist()

    def run(self, plan: Plan, n_draws: int, thin: int = 1) -> Trace:
        """Run a plan as it is tuned."""
        return self._driver.run(self.jobs(plan), n_draws, thin)

    def adapt(self, plan: Plan, length: int, window: int) -> Trace:
        """Let each chain tune its step sizes, more gently in later windows, and pool them."""
        jobs = self.jobs(plan)
        alike = list(zip(*(job.tuning.steps for job in jobs), strict=True))
        for step in (step for steps in alike for step in steps):
            step.n_adapted = 1.0 + window
        for path in (move.state for each in self.repertoires if plan.paths for move in each.paths):
            path.n_starts = path.sum_of_starts[:] = path.sum_of_squares[:] = 0.0
        before, trace = self.work, self._driver.run(jobs, length)
        self.sweep_work = (self.work - before) / max(length, 1)
        for steps in alike:
            size = math.exp(np.log([step.size for step in steps]).mean())
            for step in steps:
                step.size, step.n_adapted = size, 0.0
        return trace

    def set_path_lengths(self) -> None:
        """A quarter turn suits a normal; a coordinate that spreads further needs a longer path."""
        for moves in zip(*(each.paths for each in self.repertoires), strict=True):
            paths = [move.state for move in moves]
            count = max(sum(path.n_starts for path in paths), 1.0)
            mean = sum(path.sum_of_starts for path in paths) / count
            variance = sum(path.sum_of_squares for path in paths) / count - mean**2
            widest = math.sqrt(max(np.max(variance), 0.0))
            for path in paths:
                path.length = math.pi / 2 * max(0.8 * widest, 1.0)

    def refit(self, trace: Trace) -> None:
        """Fit the surrogates to evenly spaced draws, but for those far out in a tail."""
        model, (_, n_draws, size) = self._model, trace.x.shape
        is_central = np.ones(trace.x.shape[:2], bool)
        for route in (each for each in self._routes if not each.has_two_modes):
            distances = np.abs((values := route.values(trace)) - np.median(values))
            is_central &= distances <= _CENTRAL * np.median(distances)
        central = np.flatnonzero(is_central if is_central.any() else ~is_central)
        work = model.pass_work * len(model.moving)
        count = np.clip(min(_REFIT_NUMBERS / size, _REFIT_WORK / work), _LEAST_POINTS, _MOST_POINTS)
        picks = central[np.unique(np.linspace(0, central.size - 1, int(count)).astype(int))]
        set_scales(self._probe.chain, np.median(np.concatenate(trace.scales), axis=0))
        if model.n_scales and model.layout.n_auxiliary:
            low, usual = np.quantile(np.concatenate(trace.scales), [0.05, 0.5], axis=0)
            vanishes = (
                (usual - low > _VANISHING) & (model.prior.is_log > 0) & (model.prior.owners >= 0)
            )
            self._probe.vanishing_blocks |= set(model.prior.owners[vanishes].tolist())
        for number in range(len(model.moving)):
            fit_quadratic(self._probe, number, trace.x[picks // n_draws, picks % n_draws])
        if suits_spectrum(model):
            diagonalise(self._probe, (each.surrogates[0].gaussian for each in self.repertoires))
        for each in self.repertoires:
            each.chain.prior.version += 1

    def collapse(self, scales: Collection[int], each: int, once: bool = False) -> None:
        """Give these scales so many proposals in the sweep: in all their scopes, or in one."""
        self._choose([own.collapsed_walks for own in self.repertoires], scales, each, once)

    def transport(self, scales: Collection[int], each: int, once: bool = False) -> None:
        """Likewise in the transport."""
        self._choose([own.transported_walks for own in self.repertoires], scales, each, once)

    def fit_jumps(self, scales: Floats) -> None:
        """Fit the transport's joint proposals to these draws, and keep those that have done well.

        Then one step of its walk is enough, to reach what they miss; or none, if that is dear.
        """
        draws = np.concatenate(scales)
        for alike in zip(*(each.transports for each in self.repertoires), strict=True):
            jumps, walks = [m.state.jump for m in alike], [m.state.walk for m in alike]
            if not np.isin(jumps[0].scales, list(chosen_scales(walks[0]))).any():
                continue
            fit_jumps(jumps, self._model.prior, draws)
            chances, count = (sum(getattr(j.own_tally, n) for j in jumps) for n in _TALLIED)
            is_good = chances >= _LEAST_JUMP_RATE * count
            for jump, walk in zip(jumps, walks, strict=True):
                jump.n_proposals = min(_JUMPS, walk.n_allowed) * is_good
                walk.n_proposals = int(walk.n_allowed > 1) if count and is_good else walk.n_allowed
                if is_good:
                    jump.own_tally = Tally()

    def _choose(
        self,
        walks: list[list[tuple[ScaleWalk, Scope]]],
        scales: Collection[int],
        each: int,
        once: bool,
    ) -> None:
        """A scale takes its longest steps where factors nested in its own are integrated out."""
        worth = np.zeros((len(walks[0]), self._model.n_scales))
        for row, (walk, scope) in zip(worth, walks[0], strict=True):
            row[walk.scales] = np.array([step.size for step in walk.steps]) * scope.work**-0.1
        affordable = _FREE_WORK + _PASSES_FOR_SCALES * self._model.pass_work
        for number, alike in enumerate(zip(*walks, strict=True)):
            own = [h for h in scales if not once or worth[:, h].argmax() == number]
            for walk, scope in alike:
                choose_scales(walk, own, each, affordable / scope.work)
