"""Choose the moves and tune them, by the draws and by counted work, never by the clock."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pglogit.mcmc.chain.state import Chain
from pglogit.mcmc.chain.trace import Trace
from pglogit.mcmc.moves.hamiltonian import MOST_STEPS
from pglogit.mcmc.moves.independence import MOST_PROPOSALS
from pglogit.mcmc.moves.scale_walk import ScaleWalk
from pglogit.mcmc.rows.scope import Scope
from pglogit.mcmc.running.driver import Driver, Job
from pglogit.mcmc.setup.probe import Probe, set_scales
from pglogit.mcmc.setup.quadratics import fit_quadratic
from pglogit.mcmc.setup.start import Mode
from pglogit.mcmc.warmup.assessment import falls_like_a_normal, has_normal_tails, worst_efficiency
from pglogit.mcmc.warmup.plan import Plan, Repertoire

_PLAIN_SWEEPS = 500
_RELAXATION = -0.75
_TRIAL_DRAWS = 100  # over all chains
_LEAST_ACCEPTANCE = 0.65
_MOST_STICKING = 0.04  # the chance that a sweep accepts no independence proposal
_WINDOWS = (25, 40, 60, 50, 75)
_REFITS = 3  # after the first windows
_SURROGATE_POINTS, _SURROGATE_NUMBERS = 256, 2**22
_FREE_WORK, _COSTLY_PASS = 2e5, 1e5  # in the layout's units
_WANTED, _WANTED_WITH_SCALES, _FAIR = 0.4, 0.3, 0.2  # effective draws a sweep
_MOST_ROUNDS = 5
_PREDICTORS_A_SWEEP = 2


class Warmup:
    """The tuning of one fit's chains, which all end with the same settings."""

    def __init__(
        self,
        driver: Driver,
        probe: Probe,
        mode: Mode,
        chains: Sequence[Chain],
        n_sweeps: int | None,
    ) -> None:
        self._driver, self._probe, self._mode, self._given = driver, probe, mode, n_sweeps
        self._model = model = probe.model
        directions = model.quadratics[0].directions
        self._has_normal_auxiliary = not directions.size or falls_like_a_normal(
            probe, mode, directions
        )
        # A slice step follows one long tail well, but several parameters would need one each.
        is_joint = self._has_normal_auxiliary or len(directions) > 1
        self._each = [Repertoire(model, chain, is_joint) for chain in chains]

    def plain(self) -> list[Job]:
        """Run the plain cycle, if the family has one."""
        return (
            self._finish(Plan(), _PLAIN_SWEEPS)
            if self._model.family.is_conjugate
            else self.automatic()
        )

    def automatic(self) -> list[Job]:
        """Use independence steps where the posterior is close to normal, and paths elsewhere."""
        model = self._model
        for sweep in (each.sweep.state for each in self._each if model.family.is_conjugate):
            sweep.relaxation = _RELAXATION
            if not (model.layout.wide or model.n_scales):
                sweep.n_each_sweep = min(sweep.n_each_sweep, _PREDICTORS_A_SWEEP)
        return self._finish(self._try_independence() or self._tune_paths(), 0)

    def _try_independence(self) -> Plan | None:
        model, plan = self._model, Plan(independence=True)
        if model.n_scales or model.has_locals or model.quadratics[0].scope.is_diagonal:
            return None
        if model.layout.n_auxiliary > 1 and not self._has_normal_auxiliary:
            return None
        length = max(_TRIAL_DRAWS // len(self._each), 25)
        length = length if self._given is None else min(length, self._given // 3)
        if length < 4 or not has_normal_tails(self._probe, self._mode):
            return None
        self._refit(
            self._run(plan, length)[length // 5 :]
        )  # which centres the proposals on the mean
        rate = self._run(plan, length).rates["independence"].mean()
        if not rate >= _LEAST_ACCEPTANCE:
            return None
        enough = (n for n in range(2, MOST_PROPOSALS) if (1.0 - rate) ** n < _MOST_STICKING)
        count = next(enough, MOST_PROPOSALS)
        for each in self._each:
            each.independence.state.count = count
        return plan

    def _tune_paths(self) -> Plan:
        model, has_scales = self._model, self._model.n_scales > 0
        plan = Plan(
            sites=model.family.is_conjugate, stretch=has_scales, transport=has_scales, paths=True
        )
        for each in self._each if has_scales else ():
            for move in each.transports:
                self._set_proposals(move.state.walk, move.state.surrogate.gaussian.scope)
            if model.family.is_conjugate and not model.layout.wide:
                for conditional in each.sweep.state.conditionals:
                    self._set_proposals(conditional.walk, conditional.gaussian.scope)
        share = 1.0
        if self._given is not None:
            share = min((self._given - self._driver.n_sweeps) / (sum(_WINDOWS) + _WINDOWS[-1]), 2.0)
        windows = [int(share * length) for length in _WINDOWS]
        if windows[-1] < 6:
            self._adapt(plan, sum(windows), 0)
            return plan
        for w, length in enumerate(windows):
            trace = self._adapt(plan, length, w)
            if 0 < w < len(windows) - 1:
                self._set_path_lengths()
            if w < _REFITS:
                self._refit(trace[length // 3 * (w == 0) :])
            if w == 1 and self._plain_will_do(windows[-1]):
                return Plan()
        wanted = _WANTED_WITH_SCALES if has_scales else _WANTED
        rounds = math.ceil(wanted / worst_efficiency(model.layout, trace))
        steps = max(move.state.length / move.state.step.size for move in self._each[0].paths)
        return replace(plan, n_rounds=min(rounds, _MOST_ROUNDS, max(int(MOST_STEPS / steps), 1)))

    def _set_proposals(self, walk: ScaleWalk, scope: Scope) -> None:
        affordable = (_FREE_WORK + 30.0 * self._model.layout.pass_work) // scope.work
        walk.n_proposals = min(max(int(affordable), 1), 2 * walk.scales.size)

    def _plain_will_do(self, length: int) -> bool:
        """A large group model may mix well on collapsed scales alone, at a third of the cost."""
        model, layout = self._model, self._model.layout
        if not (model.prior.blocks and model.family.is_conjugate):
            return False
        if model.has_locals or layout.pass_work < _COSTLY_PASS:
            return False
        return worst_efficiency(layout, self._adapt(Plan(), length, 2)) > _FAIR

    def _adapt(self, plan: Plan, length: int, window: int) -> Trace:
        """Let each chain tune its step sizes, more gently in later windows, and pool them."""
        jobs = [each.job(plan) for each in self._each]
        alike = list(zip(*(job.tuning.steps for job in jobs), strict=True))
        for step in (step for steps in alike for step in steps):
            step.n_adapted = 1.0 + window
        for path in (move.state for each in self._each for move in each.paths):
            path.n_starts = path.sum_of_starts[:] = path.sum_of_squares[:] = 0.0
        trace = self._driver.run(jobs, length)
        for steps in alike:
            size = math.exp(np.log([step.size for step in steps]).mean())
            for step in steps:
                step.size, step.n_adapted = size, 0.0
        return trace

    def _set_path_lengths(self) -> None:
        """A quarter turn suits a normal; a coordinate that spreads further needs a longer path."""
        for moves in zip(*(each.paths for each in self._each), strict=True):
            paths = [move.state for move in moves]
            count = max(sum(path.n_starts for path in paths), 1.0)
            mean = sum(path.sum_of_starts for path in paths) / count
            variance = sum(path.sum_of_squares for path in paths) / count - mean**2
            widest = math.sqrt(max(np.max(variance), 0.0))
            for path in paths:
                path.length = math.pi / 2 * max(0.8 * widest, 1.0)

    def _refit(self, trace: Trace) -> None:
        n_chains, n_draws, size = trace.x.shape
        count = np.clip(_SURROGATE_NUMBERS // size, 16, _SURROGATE_POINTS)
        picks = np.unique(np.linspace(0, n_chains * n_draws - 1, count).astype(int))
        set_scales(self._probe.chain, np.median(np.concatenate(trace.scales), axis=0))
        for number in range(len(self._model.quadratics)):
            fit_quadratic(self._probe, number, trace.x[picks // n_draws, picks % n_draws])
        for each in self._each:
            each.chain.prior.version += 1

    def _finish(self, plan: Plan, automatic_length: int) -> list[Job]:
        """Spend what is left of the warm-up, with the final settings."""
        left = (automatic_length if self._given is None else self._given) - self._driver.n_sweeps
        self._run(plan, int(left > 0), max(left, 1))
        return [each.job(plan) for each in self._each]

    def _run(self, plan: Plan, n_draws: int, thin: int = 1) -> Trace:
        return self._driver.run([each.job(plan) for each in self._each], n_draws, thin)
