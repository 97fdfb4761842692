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
from pglogit.mcmc.gaussian.surrogate import new_surrogate
from pglogit.mcmc.landscape.route import Route
from pglogit.mcmc.model import Model
from pglogit.mcmc.moves.centred import LOCAL_SCALES
from pglogit.mcmc.moves.gibbs import given_cutpoints
from pglogit.mcmc.rows.query import GRADIENT, LOG_LIKELIHOOD
from pglogit.mcmc.running.driver import Driver, Job, run_here
from pglogit.mcmc.setup.probe import Probe, set_scales
from pglogit.mcmc.tall.expansion import Bounds, n_gaps, surrogate_work
from pglogit.mcmc.tall.free_scales import FreeScales
from pglogit.mcmc.tall.step import WIDEST_ANGLE, new_subsampled
from pglogit.mcmc.tall.supply import Streams
from pglogit.mcmc.tall.warps import KNOTS, fit_warps
from pglogit.mcmc.warmup.assessment import worst_efficiency
from pglogit.mcmc.warmup.plan import Repertoire
from pglogit.priors.state.prior_state import OF_HORSESHOE

_LEAST_ROWS, _LEAST_ROWS_A_PARAMETER = 1000, 25
_LEAST_PASS_WITH_SCALES = 1e5  # nanoseconds; below it a fit takes a second or two anyway
_SURVEY_WORK = 5e-5  # a draw, for each row and pair of parameters
_MOST_PASSES_A_DRAW = 8.0  # about what a draw of the other plans costs
_FIRST_STEPS, _LEAST_STEPS, _STEPS_A_PARAMETER = 300, 600, 12
_MOST_TRIAL_PASSES = 12  # in one run
_NORMAL_RATE, _FAIR_RATE = 0.92, 0.6
# The chance that a draw accepts no proposal, where a step costs next to nothing and elsewhere.
_FREE_STEP, _LEAST_STICKING, _MOST_STICKING = 3000.0, 0.015, 0.06
_WANTED = 1.2  # effective draws a draw, as a short trial sees them
_WANTED_WITH_SURROGATE, _LEAST_WITH_SURROGATE = 0.5, 0.08  # a draw, and a step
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
    if remainder is None or not _may_pay(probe.model, routes):
        return []
    trial = Trial(probe, remainder, len(chains), int(rng.integers(2**63)))
    if not trial.tune():
        return []
    jobs = [trial.job(chain, c, routes) for c, chain in enumerate(chains)]
    driver.ration_threads()
    n_sweeps = _WARMUP if n_sweeps is None else n_sweeps
    driver.run(jobs, int(n_sweeps > 0), max(n_sweeps, 1))
    return jobs


def _may_pay(model: Model, routes: Sequence[Route]) -> bool:
    layout, scope = model.layout, model.quadratics[0].scope
    if scope.is_diagonal or scope.members.size < layout.n_effects:
        return False
    if layout.n_rows < max(_LEAST_ROWS, _LEAST_ROWS_A_PARAMETER * layout.size):
        return False
    if model.n_scales and (
        routes  # which lead far from the one expansion
        or (model.prior.owners == OF_HORSESHOE).any()
        or (len(layout.predictors) > 1 and layout.n_effects > layout.n_coefficients)
        or min(model.pass_work, layout.pass_work) < _LEAST_PASS_WITH_SCALES
    ):
        return False
    # The rows that a step reads if all are alike, against the cost of each; and a survey's share.
    design, gaps = layout.designs[0], n_gaps(model)
    n_columns = layout.n_effects // len(layout.predictors) + gaps
    reads = 0.5 * (n_columns * layout.size) ** 1.5 / math.sqrt(model.summary.columns.weight)
    read = design.order.size + 0.25 * layout.n_coefficients + 20 * (design.group_entries[-1] + gaps)
    survey = _SURVEY_WORK * layout.n_rows * layout.size**2
    return surrogate_work(model) + survey + reads * read < layout.pass_work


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
        set_scales(self.chain, probe.chain.prior.scales)
        self._follows_surrogate = surrogate_work(model) > 0.0
        self._level = float(probe.ask(LOG_LIKELIHOOD, None, centre[None]).values[0])
        self._gradient = model.quadratics[0].gradient
        if model.family.has_cutpoints:  # whose prior has a part in that one
            self._gradient = probe.ask(GRADIENT, model.quadratics[0].scope, centre[None]).gradient
        self.bounds = Bounds.around(model, remainder, probe.root(size, centre))

    def tune(self) -> bool:
        """Say whether a draw by these steps costs less than one that reads all the rows."""
        if not self.bounds.saves_work:
            return False
        self.bring_rows()
        found = self._run(_FIRST_STEPS)
        if self._follows_surrogate:
            if (found := self._run(_LEAST_STEPS)).efficiency < _LEAST_WITH_SURROGATE:
                return False  # a long tail, which the other moves follow better
            self.n_steps = math.ceil(_WANTED_WITH_SURROGATE / found.efficiency)
        elif found.rate < _NORMAL_RATE or found.passes:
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
        self.expansion = self.bounds.expansion(self._rows.heavy, self._level, self._gradient)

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

    def step(self, chain: Chain, number: int, tuning: Tuning) -> Move:
        """The step of one chain."""
        supply, n_predictors = self._rows.supplies[number], len(self._model.layout.predictors)
        move = new_subsampled(self.expansion, supply, n_predictors, self.angle, tuning)
        if self._follows_surrogate:
            surrogate = new_surrogate(self._model.quadratics[0], chain.prior)
            move.state.free = FreeScales(surrogate=surrogate, before=chain.prior.scales.copy())
            move.state.follows_surrogate = True
        vars(move.state)["supplier"] = self._rows  # which must live as long as its callback
        return move

    def job(self, chain: Chain, number: int, routes: Sequence[Route]) -> Job:
        """A chain with the moves of one draw."""
        model, own = self._model, Repertoire(self._model, chain, True, routes)
        step = self.step(chain, number, own.tuning)
        moves = [LOCAL_SCALES] * model.has_locals + [step] * self.n_steps
        moves += [Move(each.run, each.state.replace(distrusts_score=True)) for each in own.leaps]
        if model.family.is_conjugate:
            width = model.layout.designs[0].order.size
            sweep = self.bounds.pass_work + self.bounds.totals.n_rows * (25.0 + 0.1 * width**2)
            interval = math.ceil(sweep / (_SWEEP_SHARE * self.n_steps * self.bounds.step_work))
            interval = max(interval, _LONGEST_INTERVAL // 2) if model.barrier else interval
            interval, turns = min(interval, _LONGEST_INTERVAL), own.conditionals
            # The sweep owes nothing to the expansion, and so frees a chain that is held in a tail.
            for k, move in enumerate(turns):
                when = interval * len(turns), interval * k
                moves[:0] = [Move(m.run, m.state, *when) for m in given_cutpoints(chain, [move])]
        return Job(chain, moves, own.tuning)

    def _run(self, length: int) -> _Findings:
        """It ends early if many steps read all the rows."""
        tuning, trace = Tuning(), Trace.empty([self.chain], length, ["subsampled"])
        step, recorder = (
            self.step(self.chain, 0, tuning),
            new_recorder(trace, 0, [*tuning.tallies.values()], 1),
        )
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
