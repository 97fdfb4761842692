"""Choose the moves, by the draws and by counted work, never by the clock."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pglogit.mcmc.chain.state import Chain
from pglogit.mcmc.chain.trace import Trace
from pglogit.mcmc.landscape.route import Route
from pglogit.mcmc.moves.hamiltonian import MOST_STEPS
from pglogit.mcmc.moves.independence import MOST_PROPOSALS
from pglogit.mcmc.running.driver import Driver, Job
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.scopes import LEAST_COMPETING
from pglogit.mcmc.setup.start import Mode
from pglogit.mcmc.warmup.adaptation import Adaptation
from pglogit.mcmc.warmup.assessment import (
    effect_efficiency,
    falls_like_a_normal,
    has_normal_tails,
    predictor_efficiencies,
    scale_efficiencies,
    worst_efficiency,
)
from pglogit.mcmc.warmup.plan import Plan
from pglogit.mcmc.warmup.spectral import suits_spectrum

_PLAIN_SWEEPS = 500
_RELAXATION = -0.75
_TRIAL_DRAWS = 100  # over all chains
_LEAST_ACCEPTANCE = 0.65
_LEAST_AUXILIARY_RATE = 0.4
_MOST_STICKING = 0.04  # the chance that a sweep accepts no independence proposal
_WINDOWS = (25, 40, 60, 50, 75)
_LEAN_WINDOWS = (20, 25, 50, 25, 50)
_LEAST_WINDOW = 6
_REFITS = 3  # after the first windows
_COSTLY = 6e4  # the nanoseconds of a pass and a factorisation, from which a plan is kept lean
_WANTED, _WANTED_WITH_SCALES = 0.4, 0.3  # effective draws a sweep
_WANTED_LEAN = 0.25  # with fewer, chance alone takes R-hat past its limit in many fits
_WANTED_OF_TURNS = 0.2  # where they are costly; the worst of so many parameters decides
_LEAN_STRETCHES = 4  # which cost little beside a factorisation
_EVEN_HALVES = 0.85  # of a sweep's work, the most that the larger may have
_SWEEP_SHARE, _LONGEST_PERIOD = 0.15, 8  # of the others' work; and in draws
_MOST_ROUNDS = 5
_CHEAP_SWEEP = 7e5  # nanoseconds


class _Aim(NamedTuple):
    """The effective draws a sweep that a costly model should have."""

    wanted: float
    enough_to_halve: float


# Where the run can go on, a try that falls short costs no more than aiming high would have.
_FIRST_TRY, _ONLY_TRY = _Aim(0.12, 0.2), _Aim(_WANTED_LEAN, 2.0 * _WANTED_LEAN)


class Warmup:
    """Each method runs the whole warm-up, and gives the frozen jobs."""

    def __init__(
        self,
        driver: Driver,
        probe: Probe,
        mode: Mode,
        routes: Sequence[Route],
        chains: Sequence[Chain],
        n_sweeps: int | None,
        may_go_on: bool,
    ) -> None:
        self._aim = _FIRST_TRY if may_go_on else _ONLY_TRY
        self._driver, self._probe, self._mode, self._given = driver, probe, mode, n_sweeps
        self._model, directions = probe.model, probe.model.quadratics[0].directions
        self._is_auxiliary_normal = not directions.size or falls_like_a_normal(
            probe, mode, directions
        )
        # A slice step follows one long tail well, but several parameters would need one each.
        moves_auxiliary = self._is_auxiliary_normal or len(directions) > 1
        self._chains = Adaptation(driver, probe, routes, chains, moves_auxiliary)

    def plain(self) -> list[Job]:
        """The plain cycle."""
        return self._finish(Plan(leaps=False), _PLAIN_SWEEPS)

    def automatic(self) -> list[Job]:
        """Independence steps where the posterior is close to normal, and paths elsewhere."""
        model = self._model
        for each in self._chains.repertoires if model.family.is_conjugate else ():
            each.sweep.state.relaxation = _RELAXATION
        if plan := self._try_independence():
            return self._finish(plan, 0)
        self._chains.free_loose_coefficients()
        if not (lean := self._try_lean()):
            return self._finish(self._use_paths(), 0)
        plan, efficiency = lean
        n_times = min(math.ceil(self._aim.wanted / efficiency), _MOST_ROUNDS)
        jobs = self._finish(replace(plan, n_times=n_times), 0)
        return self._halved(jobs) if efficiency >= self._aim.enough_to_halve else jobs

    def again(self, pilot: Trace) -> list[Job]:
        """All the moves, tuned on draws that have seen more of the posterior than the warm-up."""
        self._chains.refit(pilot)
        self._chains.follow_ridge(pilot)
        return self._chains.jobs(self._use_paths(n_refits=0))

    def _try_independence(self) -> Plan | None:
        model, chains, plan = self._model, self._chains, Plan(independence=True)
        if model.n_scales or model.has_locals or model.quadratics[0].scope.is_diagonal:
            return None
        if model.layout.n_auxiliary > 1 and not self._is_auxiliary_normal:
            return None
        length = max(_TRIAL_DRAWS // len(chains.repertoires), 25)
        length = length if self._given is None else min(length, self._given // 3)
        if length < 4 or not has_normal_tails(self._probe, self._mode):
            return None
        chains.refit(chains.run(plan, length)[length // 5 :])  # which centres it on the mean
        rate = chains.run(plan, length).rates["independence"].mean()
        if not rate >= _LEAST_ACCEPTANCE:
            return None
        enough = (n for n in range(2, MOST_PROPOSALS) if (1.0 - rate) ** n < _MOST_STICKING)
        count = next(enough, MOST_PROPOSALS)
        for each in chains.repertoires:
            each.independence.state.count = count
        return self._with_fewer_sweeps(plan)

    def _try_lean(self) -> tuple[Plan, float] | None:
        """For a costly model with effect blocks: the sweep, and then what it is seen to lack.

        The plan comes with its effective draws a sweep.
        """
        model, chains, every = self._model, self._chains, range(self._model.n_scales)
        work = model.pass_work + sum(scope.work for scope in model.conditional_scopes)
        if not (model.prior.blocks and model.family.is_conjugate) or model.has_locals:
            return None
        if suits_spectrum(model) or model.takes_turns:
            return None
        if work < _COSTLY or (windows := self._windows(_LEAN_WINDOWS))[0] < _LEAST_WINDOW:
            return None
        least = Plan(auxiliary_jumps=self._is_auxiliary_normal)
        # Far from their mean, paths move the auxiliary parameters where jumps would stick.
        paths = model.layout.n_auxiliary > 0 and self._is_auxiliary_normal
        plan = Plan(stretch=True, transport=True, paths=paths)
        chains.collapse(every, 1)
        chains.transport(every, 1)
        for w in (0, 1):
            chains.refit((early := chains.adapt(plan, windows[w], w))[windows[w] // 3 :])
        chains.collapse(every, 2, once=True)
        trace, wanted = chains.adapt(least, windows[2], 2), self._aim.wanted
        if (
            least.auxiliary_jumps
            and np.mean(trace.rates.get("auxiliary", 1.0)) < _LEAST_AUXILIARY_RATE
        ):
            least = Plan()
        of_effects, of_scales = effect_efficiency(model.layout, trace), scale_efficiencies(trace)
        # So short a window flatters a slow scale, which thinning would be a dear way to mend.
        if min(of_effects, of_scales.min()) >= _WANTED_LEAN:
            return least, min(of_effects, of_scales.min())
        chains.refit(trace)
        slow = np.flatnonzero(of_scales < _WANTED_LEAN).tolist()
        chains.transport(slow, 2, once=True)
        chains.fit_jumps(seen := np.concatenate([early.scales, trace.scales], axis=1))
        for each in chains.repertoires:
            each.stretch.state.n_proposals = _LEAN_STRETCHES
        chains.collapse(every, 1 if slow else 2, once=True)
        # Coefficients follow a slow scale, but from afar.
        paths = of_effects < min(wanted, 2.0 * of_scales.min())
        plan = replace(least, stretch=bool(slow), transport=bool(slow), paths=paths)
        trace = chains.adapt(plan, windows[3], 0 if paths else 3)
        chains.fit_jumps(np.concatenate([seen, trace.scales], axis=1))
        if paths:
            chains.set_path_lengths()
        return plan, worst_efficiency(model.layout, chains.adapt(plan, windows[4], 3))

    def _use_paths(self, n_refits: int = _REFITS) -> Plan:
        model, chains, has_scales = self._model, self._chains, self._model.n_scales > 0
        plan = Plan(
            sweeps=not (suits_spectrum(model) or model.takes_turns),
            sites=model.family.is_conjugate,
            stretch=has_scales,
            transport=has_scales,
            paths=True,
        )
        windows = self._windows(_WINDOWS)
        self._propose_all_scales(once=False)
        if windows[-1] < _LEAST_WINDOW:
            chains.adapt(plan, sum(windows), 0)
            return plan
        traces = []
        for w, length in enumerate(windows):
            traces.append(trace := chains.adapt(plan, length, w))
            if 0 < w < len(windows) - 1:
                chains.set_path_lengths()
            if w < n_refits:
                chains.refit(trace[length // 3 * (w == 0) :])
            if w == 1:
                self._propose_all_scales(once=True)
                plan = self._with_fewer_sweeps(plan)
            if w and has_scales:
                chains.fit_jumps(np.concatenate([each.scales for each in traces[1:]], axis=1))
        if model.takes_turns:
            slowest = predictor_efficiencies(model, trace)
            wanted = _WANTED_WITH_SCALES if chains.sweep_work < _CHEAP_SWEEP else _WANTED_OF_TURNS
            n_turns = np.minimum(np.ceil(wanted / slowest), _MOST_ROUNDS).astype(int)
            return replace(plan, n_turns=dict(enumerate(n_turns.tolist())))
        return self._with_rounds(self._with_fewer_sweeps(plan), trace)

    def _with_fewer_sweeps(self, plan: Plan) -> Plan:
        """Without scales to collapse, the Pólya-Gamma sweep only backs up the other moves."""
        if self._model.n_scales:
            return plan
        own = self._chains.repertoires[0]
        works, n_sweep = self._chains.works(own.job(plan).moves), len(own.gibbs)
        period = math.ceil(sum(works[:n_sweep]) / (_SWEEP_SHARE * sum(works[n_sweep:])))
        return replace(plan, sweep_period=min(max(period, 1), _LONGEST_PERIOD))

    def _halved(self, jobs: list[Job]) -> list[Job]:
        """Half a sweep for each draw, if its moves fall into two parts of like work."""
        done = np.cumsum(self._chains.works(jobs[0].moves))
        cut = int(np.argmin(np.abs(done - done[-1] / 2)))
        is_uneven = max(done[cut], done[-1] - done[cut]) > _EVEN_HALVES * done[-1]
        if is_uneven or self._model.family.n_predictors >= LEAST_COMPETING:  # visits stay whole
            return jobs
        return [
            job._replace(
                moves=[m._replace(period=2, phase=i > cut) for i, m in enumerate(job.moves)]
            )
            for job in jobs
        ]

    def _propose_all_scales(self, once: bool) -> None:
        if every := range(self._model.n_scales):
            self._chains.collapse(every, 2, once)
            self._chains.transport(every, 2, once)

    def _with_rounds(self, plan: Plan, trace: Trace) -> Plan:
        """As many as the last window calls for."""
        model, chains = self._model, self._chains
        paths = (move.state for move in chains.repertoires[0].paths)
        n_steps = min(max(max(path.length / path.step.size, 1.0) for path in paths), MOST_STEPS)
        wanted = _WANTED_WITH_SCALES if model.n_scales else _WANTED
        wanted = self._aim.wanted if chains.sweep_work > _CHEAP_SWEEP else wanted
        rounds = math.ceil(wanted / worst_efficiency(model.layout, trace))
        rounds = min(rounds, _MOST_ROUNDS, int(MOST_STEPS / n_steps))
        # Each change of a scale calls for a factorisation, which may be most of the work.
        factorisations = sum(quadratic.scope.work for quadratic in model.moving)
        if (
            rounds == 1
            and model.prior.blocks
            and factorisations > max(_CHEAP_SWEEP, chains.sweep_work / 8)
        ):
            period = min(scale_efficiencies(trace).min() / (1.5 * wanted), 4)
            return replace(plan, scale_period=max(int(period), 1))
        return replace(plan, n_rounds=rounds)

    def _windows(self, usual: Sequence[int]) -> list[int]:
        """Their lengths, which follow that of a given warm-up."""
        share = 1.0
        if self._given is not None:
            share = min((self._given - self._driver.n_sweeps) / sum(usual), 2.0)
        return [int(share * length) for length in usual]

    def _finish(self, plan: Plan, automatic_length: int) -> list[Job]:
        """Spend what is left of the warm-up, with the final settings."""
        left = (automatic_length if self._given is None else self._given) - self._driver.n_sweeps
        self._chains.run(plan, int(left > 0), max(left, 1))
        return self._chains.jobs(plan)
