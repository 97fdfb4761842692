"""Choose the moves and tune them, by the draws and by counted work, never by the clock."""

import math

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.chain import tuning
from pglogit.mcmc.chain.trace import FIRST_RATE, LOG_OWN
from pglogit.mcmc.gaussian.system import FRESH
from pglogit.mcmc.moves.hamiltonian import MOST_STEPS
from pglogit.mcmc.moves.independence import MOST_PROPOSALS
from pglogit.mcmc.running.driver import Driver, Moves
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.start import Mode
from pglogit.mcmc.warmup import plan
from pglogit.mcmc.warmup.assessment import falls_like_a_normal, has_normal_tails, worst_efficiency
from pglogit.priors.state import FIRST_SCALE, TERMS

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


class Warmup:
    """The tuning of one fit's chains, which all end with the same settings."""

    def __init__(self, driver: Driver, probe: Probe, mode: Mode, n_sweeps: int | None) -> None:
        self._driver, self._probe, self._mode, self._given = driver, probe, mode, n_sweeps
        self._model = driver.model
        self._tuning = tuning.new_tuning(self._model.n_scales)
        self._tuning.settings[tuning.OWN_WIDTH] = min(3.0 * mode.own_spread, 3.0)

    def plain(self) -> Moves:
        """Run the plain cycle."""
        return self._finish(plan.plain(self._model), _PLAIN_SWEEPS)

    def automatic(self) -> Moves:
        """Use independence steps where the posterior is close to normal, and paths elsewhere."""
        self._tuning.settings[tuning.RELAXATION] = _RELAXATION
        return self._finish(self._try_independence() or self._tune_paths(), 0)

    def _try_independence(self) -> Moves | None:
        model, mode, state = self._model, self._mode, self._tuning
        if model.n_scales or model.has_locals or model.layout.diagonal_metric:
            return None
        length = max(_TRIAL_DRAWS // len(self._driver.chains), 25)
        length = length if self._given is None else min(length, self._given // 3)
        if length < 4 or not has_normal_tails(self._probe, mode):
            return None
        has_own = model.family.own_name is not None
        is_joint = has_own and falls_like_a_normal(self._probe, mode, 0.0, mode.own_spread)
        state.settings[[tuning.OWN_CENTRE, tuning.OWN_SPREAD]] = (
            mode.own,
            mode.own_spread * is_joint,
        )
        state.repeats[tuning.INDEPENDENCE] = 2
        moves = plan.with_independence(slices_own=has_own and not is_joint)
        trace = self._run(moves, length)[:, length // 5 :]
        self._refit(trace)  # which centres the proposals on the mean, where they were on the mode
        state.settings[tuning.OWN_CENTRE] = trace[..., LOG_OWN].mean()
        rate = self._run(moves, length)[..., FIRST_RATE + tuning.INDEPENDENCE].mean()
        if rate < _LEAST_ACCEPTANCE:
            return None
        enough = (n for n in range(2, MOST_PROPOSALS) if (1.0 - rate) ** n < _MOST_STICKING)
        state.repeats[tuning.INDEPENDENCE] = next(enough, MOST_PROPOSALS)
        return moves

    def _tune_paths(self) -> Moves:
        model, state = self._model, self._tuning
        affordable = (_FREE_WORK + 30.0 * model.layout.pass_work) // model.factor_work
        state.repeats[tuning.SCALE_MOVES] = min(max(affordable, 1), 2 * model.n_scales)
        for factor in model.prior.factors:
            sds = slice(factor[FIRST_SCALE], factor[FIRST_SCALE] + factor[TERMS])
            state.on_values[sds] = True
            state.steps[tuning.SCALE_MOVES, sds] *= np.exp(self._mode.scales[sds])
        state.steps[tuning.STRETCH] = 1.0 / math.sqrt(model.summary.n_rows)
        share = 1.0
        if self._given is not None:
            share = min((self._given - self._driver.n_sweeps) / (sum(_WINDOWS) + _WINDOWS[-1]), 2.0)
        windows = [int(share * length) for length in _WINDOWS]
        if windows[-1] < 6:
            self._adapt(plan.with_paths(model), sum(windows), 0)
            return plan.with_paths(model)
        for w, length in enumerate(windows):
            trace = self._adapt(plan.with_paths(model), length, w)
            if 0 < w < len(windows) - 1:
                self._set_path_length()
            if w < _REFITS:
                self._refit(trace[:, length // 3 * (w == 0) :])
            if w == 1 and self._plain_will_do(windows[-1]):
                return plan.plain(model)
        wanted = _WANTED_WITH_SCALES if model.n_scales else _WANTED
        rounds = math.ceil(wanted / worst_efficiency(model, trace))
        steps = state.settings[tuning.PATH_LENGTH] / state.steps[tuning.HAMILTONIAN, 0]
        return plan.with_paths(model, min(rounds, _MOST_ROUNDS, max(int(MOST_STEPS / steps), 1)))

    def _plain_will_do(self, length: int) -> bool:
        """A large group model may mix well on collapsed scales alone, at a third of the cost."""
        model = self._model
        if model.layout.lead is None or model.has_locals or model.layout.pass_work < _COSTLY_PASS:
            return False
        return worst_efficiency(model, self._adapt(plan.plain(model), length, 2)) > _FAIR

    def _adapt(self, moves: Moves, length: int, window: int) -> Floats:
        """Let each chain tune its step sizes, more gently in later windows, and pool them."""
        state, chains = self._tuning, self._driver.chains
        state.adaptations[:] = 1.0 + window
        for chain in chains:
            chain.moments[:] = 0.0
        trace = self._run(moves, length)
        state.steps[:] = np.exp(np.log([chain.tuning.steps for chain in chains]).mean(axis=0))
        state.adaptations[:] = 0.0
        return trace

    def _set_path_length(self) -> None:
        """A quarter turn suits a normal; a coordinate that spreads further needs a longer path."""
        count, total, squares = np.sum([chain.moments for chain in self._driver.chains], axis=0)
        count = np.maximum(count, 1.0)
        widest = math.sqrt(max((squares / count - (total / count) ** 2).max(), 0.0))
        self._tuning.settings[tuning.PATH_LENGTH] = math.pi / 2 * max(0.8 * widest, 1.0)

    def _refit(self, trace: Floats) -> None:
        (n_chains, n_draws, _), size = trace.shape, self._mode.x.size
        count = np.clip(_SURROGATE_NUMBERS // size, 16, _SURROGATE_POINTS)
        picks = np.unique(np.linspace(0, n_chains * n_draws - 1, count).astype(int))
        draws = trace[picks // n_draws, picks % n_draws]
        self._probe.fit_surrogate(draws[:, :size], draws[:, LOG_OWN])
        for chain in self._driver.chains:
            chain.surrogate.flags[FRESH] = False
        self._tuning.settings[tuning.OWN_WIDTH] = max(3.0 * draws[:, LOG_OWN].std(), 1e-3)

    def _finish(self, moves: Moves, automatic_length: int) -> Moves:
        """Spend what is left of the warm-up, with the final settings."""
        left = (automatic_length if self._given is None else self._given) - self._driver.n_sweeps
        self._run(moves, int(left > 0), max(left, 1))
        return moves

    def _run(self, moves: Moves, n_draws: int, thin: int = 1) -> Floats:
        for chain in self._driver.chains:
            for own, shared in zip(chain.tuning, self._tuning, strict=True):
                own[...] = shared
        return self._driver.run(moves, n_draws, thin)
