"""Try the step on a chain of its own, and tune it or give it up, by counted work."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.families.remainders import remainder_of
from pglogit.families.remainders.remainder import Remainder
from pglogit.mcmc.chain.state import Chain, Move
from pglogit.mcmc.chain.trace import Trace, new_recorder, record
from pglogit.mcmc.chain.tuning import Tuning
from pglogit.mcmc.landscape.route import Route
from pglogit.mcmc.model import Model
from pglogit.mcmc.moves.centred import LOCAL_SCALES
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD
from pglogit.mcmc.running.driver import Driver, Job, run_here
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.tall.expansion import Bounds
from pglogit.mcmc.tall.step import WIDEST_ANGLE, new_subsampled
from pglogit.mcmc.tall.supply import Streams
from pglogit.mcmc.tall.warps import KNOTS, fit_warps
from pglogit.mcmc.warmup.assessment import worst_efficiency
from pglogit.mcmc.warmup.plan import Repertoire

_LEAST_ROWS, _LEAST_ROWS_A_PARAMETER = 1000, 25
_MOST_PASSES_A_DRAW = 8.0  # about what a draw of the other plans costs
_FIRST_STEPS, _LEAST_STEPS, _STEPS_A_PARAMETER = 300, 600, 12
_MOST_TRIAL_PASSES = 12  # in one run
_NORMAL_RATE, _FAIR_RATE = 0.92, 0.6
# The chance that a draw accepts no proposal, where a step costs next to nothing and elsewhere.
_FREE_STEP, _LEAST_STICKING, _MOST_STICKING = 3000.0, 0.015, 0.06
_WANTED = 1.2  # effective draws a draw, as a short trial sees them
_SPARE_PASSES = 0.025  # a draw; over a whole fit, a few times the set-up
_SWEEP_SHARE, _LONGEST_INTERVAL = 0.2, 512
_WARMUP = 20


def tall_jobs(
    driver: Driver,
    probe: Probe,
    routes: Sequence[Route],
    chains: Sequence[Chain],
    n_sweeps: int | None,
    rng: np.random.Generator,
) -> list[Job]:
    """Warm the chains up, if the step pays. Otherwise leave them, and the driver, as they were."""
    remainder = remainder_of(probe.model.family)
    if remainder is None or not _may_pay(probe.model):
        return []
    trial = Trial(probe, remainder, len(chains), int(rng.integers(2**63)))
    if not trial.tune():
        return []
    jobs = [trial.job(chain, c, routes) for c, chain in enumerate(chains)]
    driver.ration_threads()
    n_sweeps = _WARMUP if n_sweeps is None else n_sweeps
    driver.run(jobs, int(n_sweeps > 0), max(n_sweeps, 1))
    return jobs


def _may_pay(model: Model) -> bool:
    layout, scope = model.layout, model.quadratics[0].scope
    if model.n_scales or scope.n_sparse or scope.members.size < layout.n_effects:
        return False
    if layout.n_rows < max(_LEAST_ROWS, _LEAST_ROWS_A_PARAMETER * layout.size):
        return False
    # The rows that a step reads if all are alike, against the cost of each.
    n_columns = layout.designs[0].order.size
    reads = 0.5 * (n_columns * layout.size) ** 1.5 / math.sqrt(model.summary.columns.weight)
    return reads * (n_columns + 0.25 * layout.size) < layout.pass_work


@dataclass(frozen=True)
class _Findings:
    e: Floats  # (step, coordinate)
    rate: float
    efficiency: float
    passes: float  # a step


class Trial:
    """The step's settings, while they are found."""

    def __init__(self, probe: Probe, remainder: Remainder, n_chains: int, seed: int) -> None:
        self._model = model = probe.model
        self._probe, self._n_chains = probe, n_chains
        self._rng, size = np.random.default_rng(seed), model.layout.size
        self.chain, centre = (
            model.new_chain(np.random.SeedSequence(seed)),
            model.quadratics[0].centre,
        )
        self.chain.x[:], self.angle, self.n_steps = centre, WIDEST_ANGLE, 1
        self._level = float(probe.ask(LOG_LIKELIHOOD, None, centre[None]).values[0])
        self.bounds = Bounds.around(model, remainder, probe.root(size, centre))

    def tune(self) -> bool:
        """Say whether a draw by these steps costs less than one that reads all the rows."""
        if not self.bounds.saves_work:
            return False
        self.bring_rows()
        found = self._run(_FIRST_STEPS)
        if found.rate < _NORMAL_RATE or found.passes:
            if not self.allow_for_skew():
                return False
            length = max(_LEAST_STEPS, _STEPS_A_PARAMETER * self.chain.x.size)
            for _ in range(2):
                self._recentre(found := self._run(length))
                if found.rate > _FAIR_RATE:
                    break
            # A short trial misses the stays in a long tail, so take more steps if they are cheap.
            needed = _WANTED / found.efficiency
            affordable = _SPARE_PASSES * self.bounds.pass_work / self.bounds.step_work
            self.n_steps = math.ceil(np.clip(affordable, needed, 2.0 * needed))
        sticking = _LEAST_STICKING if self.bounds.step_work < _FREE_STEP else _MOST_STICKING
        enough = math.log(sticking) / math.log(np.clip(1.0 - found.rate, 1e-9, 0.99))
        self.n_steps = max(self.n_steps, math.ceil(enough))
        if isinstance(self._rows, Streams):
            self._rows.length = self.bounds.stream_length(self.n_steps)
        passes = self.bounds.step_work / self.bounds.pass_work + 2.0 * found.passes
        return self.n_steps * passes < _MOST_PASSES_A_DRAW

    def bring_rows(self) -> None:
        """Those that the bounds call for, and with them the expansion."""
        self._rows = self.bounds.bring_rows(self._n_chains, int(self._rng.integers(2**63)))
        self.expansion = self.bounds.expansion(self._rows.heavy, self._level)

    def allow_for_skew(self) -> bool:
        """Warp the proposals and lengthen their tails. Say whether a step still saves work."""
        survey = self.bounds.survey
        root, warps = fit_warps(self._probe, survey.centre, survey.root)
        if warps.size:
            self.bounds = Bounds.around(self._model, survey.remainder, root)
            if not self.bounds.saves_work:
                return False
            self.bring_rows()
        self.expansion.warps, self.expansion.degrees = warps, 3.0 * len(root) + 4.0
        self.angle = WIDEST_ANGLE
        return True

    def step(self, number: int, tuning: Tuning) -> Move:
        """The step of one chain."""
        supply, n_predictors = self._rows.supplies[number], len(self._model.layout.predictors)
        move = new_subsampled(self.expansion, supply, n_predictors, self.angle, tuning)
        vars(move.state)["supplier"] = self._rows  # which must live as long as its callback
        return move

    def job(self, chain: Chain, number: int, routes: Sequence[Route]) -> Job:
        """A chain with the moves of one draw."""
        model, own = self._model, Repertoire(self._model, chain, True, routes)
        moves = [LOCAL_SCALES] * model.has_locals + [self.step(number, own.tuning)] * self.n_steps
        moves += [Move(each.run, each.state.replace(distrusts_score=True)) for each in own.leaps]
        if model.family.is_conjugate:
            n_columns = self.bounds.survey.n_columns
            sweep = self.bounds.pass_work + self.bounds.totals.n_rows * (25.0 + 0.1 * n_columns**2)
            interval = math.ceil(sweep / (_SWEEP_SHARE * self.n_steps * self.bounds.step_work))
            interval = max(interval, _LONGEST_INTERVAL // 2) if model.barrier else interval
            interval, turns = min(interval, _LONGEST_INTERVAL), own.conditionals
            # The sweep owes nothing to the expansion, and so frees a chain that is held in a tail.
            for k, move in enumerate(turns):
                moves.insert(0, move._replace(period=interval * len(turns), phase=interval * k))
        return Job(chain, moves, own.tuning)

    def _run(self, length: int) -> _Findings:
        """It ends early if many steps read all the rows."""
        tuning, trace = Tuning(), Trace.empty([self.chain], length, ["subsampled"])
        step, recorder = self.step(0, tuning), new_recorder(trace, 0, [*tuning.tallies.values()], 1)
        moves = [*[LOCAL_SCALES] * self._model.has_locals, step, Move(record, recorder)]
        step.state.angle.n_adapted = 20.0
        while (done := recorder.n_sweeps) < length and step.state.n_passes < _MOST_TRIAL_PASSES:
            run_here(self.chain, moves, min(length - done, _FIRST_STEPS))
        trace, self.angle = trace[:done], step.state.angle.size
        return _Findings(
            (trace.x[0] - self.expansion.centre) @ self.expansion.whitener,
            float(trace.rates["subsampled"].mean()),
            worst_efficiency(self._model.layout, trace),
            step.state.n_passes / done,
        )

    def _recentre(self, found: _Findings) -> None:
        """Move the proposals' mean towards that of the draws, by James and Stein's rule."""
        u, expansion = found.e.copy(), self.expansion
        for j, knots in enumerate(expansion.warps):
            u[:, j] = np.interp(u[:, j], knots, KNOTS)
        shift, noise = u.mean(axis=0) - expansion.mean, u.shape[1] / (len(u) * found.efficiency)
        expansion.mean += shift * max(1.0 - 0.5 * noise / max(shift @ shift, 1e-9), 0.0)
