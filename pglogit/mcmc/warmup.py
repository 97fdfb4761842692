"""Choose the moves and tune them. Choices rest on the draws and on counted work, never the clock."""

import math
import os

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc import tuning
from pglogit.mcmc.driver import Driver, Moves
from pglogit.mcmc.gaussian.system import FRESH
from pglogit.mcmc.model import Model
from pglogit.mcmc.moves.centred import local_scales, shared_scales
from pglogit.mcmc.moves.dispersion import slice_own
from pglogit.mcmc.moves.gibbs import gibbs
from pglogit.mcmc.moves.hamiltonian import hamiltonian
from pglogit.mcmc.moves.independence import MOST_PROPOSALS, independence
from pglogit.mcmc.moves.transport import transport_scales
from pglogit.mcmc.moves.wide_gibbs import wide_gibbs
from pglogit.mcmc.probe import Probe
from pglogit.mcmc.start import Mode
from pglogit.mcmc.trace import FIRST_RATE, LOG_OWN
from pglogit.priors.state import FIRST_SCALE, TERMS

_PLAIN_SWEEPS = 500
_TRIAL_SWEEPS = 25
_WINDOWS = (25, 50, 75, 100)
_SURROGATE_POINTS = 96
E = lambda k, d: float(os.environ.get(k, d))


def plain_moves(model: Model) -> Moves:
    """The Gibbs cycle, with a conditional update for every other parameter."""
    return [
        wide_gibbs if model.layout.wide else gibbs,
        *[local_scales] * model.has_locals,
        *[shared_scales] * (model.n_scales > 0),
        *[slice_own] * (model.family.own_name is not None),
    ]


class Warmup:
    """The tuning of one fit's chains, which all end with the same settings."""

    def __init__(self, driver: Driver, probe: Probe, mode: Mode, n_sweeps: int | None) -> None:
        self._driver, self._probe, self._mode, self._given = driver, probe, mode, n_sweeps
        self._model = driver.model
        self._tuning = tuning.new_tuning(self._model.n_scales)
        self._tuning.settings[tuning.OWN_WIDTH] = min(3.0 * mode.own_spread, 3.0)

    def plain(self) -> Moves:
        """Run the plain cycle."""
        moves = plain_moves(self._model)
        self._finish(moves, _PLAIN_SWEEPS)
        return moves

    def automatic(self) -> Moves:
        """Use independence steps where the posterior is close to normal, and paths elsewhere."""
        self._tuning.settings[tuning.RELAXATION] = -0.5
        moves = self._try_independence() or self._tune_hamiltonian()
        self._finish(moves, 0)
        return moves

    def _try_independence(self) -> Moves | None:
        model, mode, settings = self._model, self._mode, self._tuning.settings
        if model.n_scales or model.has_locals or model.layout.diagonal_metric:
            return None
        if not self._has_normal_tails():
            return None
        moves = [gibbs, independence]
        if model.family.own_name and self._is_normal_along(0.0, mode.own_spread):
            settings[[tuning.OWN_CENTRE, tuning.OWN_SPREAD]] = mode.own, mode.own_spread
        elif model.family.own_name:
            moves.append(slice_own)
        self._tuning.repeats[tuning.INDEPENDENCE] = 2
        length = _TRIAL_SWEEPS if self._given is None else min(2 * _TRIAL_SWEEPS, self._given // 4)
        if length < 4:
            return None
        self._run(moves, length // 2)
        rate = self._run(moves, length)[..., FIRST_RATE + tuning.INDEPENDENCE].mean()
        if rate < 0.65:
            self._tuning.repeats[tuning.INDEPENDENCE] = 0
            return None
        count = math.ceil(math.log(0.04) / math.log(max(1.0 - rate, 0.04)))
        self._tuning.repeats[tuning.INDEPENDENCE] = min(max(count, 2), MOST_PROPOSALS)
        return moves

    def _has_normal_tails(self) -> bool:
        if self._mode.x.size > 200:
            return False
        self._probe.set_scales(self._mode.scales)
        self._probe.around_surrogate(0.0)
        inverse = np.linalg.inv(np.tril(self._probe.chain.surrogate.first.head))
        covariance = inverse.T @ inverse
        directions = covariance / np.sqrt(covariance.diagonal())[:, None]
        return all(self._is_normal_along(direction, 0.0) for direction in directions)

    def _is_normal_along(self, x_step: Floats | float, own_step: float) -> bool:
        mode = self._mode
        heights = (
            self._probe.log_posterior(mode.x + t * x_step, mode.own + t * own_step) for t in (-3, 3)
        )
        return all(mode.log_posterior - height > 3.0 for height in heights)

    def _tune_hamiltonian(self) -> Moves:
        model, state = self._model, self._tuning
        moves = [*plain_moves(model), *[transport_scales] * (model.n_scales > 0), hamiltonian]
        state.repeats[tuning.TRANSPORTED] = model.n_scales * E("TR", 1)
        state.repeats[tuning.COLLAPSED] = 0 if model.layout.wide else model.n_scales * E("CO", 1)
        for factor in model.prior.factors:
            sds = slice(factor[FIRST_SCALE], factor[FIRST_SCALE] + factor[TERMS])
            state.on_logs[sds] = E("LOG", 0)
            state.steps[tuning.COLLAPSED :, sds] *= np.exp(self._mode.scales[sds])
        windows = list(_WINDOWS)
        if self._given is not None:
            left = self._given - self._driver.n_sweeps
            windows = [min(length, length * left // sum(_WINDOWS)) for length in _WINDOWS]
        for w, length in enumerate(windows):
            if length < 2:
                continue
            state.adaptations[1:] = 1.0 + w
            trace = self._run(moves, length)
            steps = [chain.tuning.steps for chain in self._driver.chains]
            state.steps[:] = np.exp(np.log(steps).mean(axis=0))
            if w < len(windows) - 1:
                self._refit(trace[:, length // 3 :])
        state.adaptations[:] = 0.0
        if E("NOH", 0):
            moves.remove(hamiltonian)
        if not E("TR", 1):
            moves.remove(transport_scales)
        moves += [hamiltonian] * int(E("MOREH", 0))
        state.settings[tuning.PATH_LENGTH] *= E("LEN", 1)
        state.settings[tuning.RELAXATION] = E("AL", -0.5)
        if E("V", 0):
            print(state.steps, state.settings)
        return moves

    def _refit(self, trace: Floats) -> None:
        n_chains, n_draws, _ = trace.shape
        picks = np.unique(np.linspace(0, n_chains * n_draws - 1, _SURROGATE_POINTS).astype(int))
        draws = trace[picks // n_draws, picks % n_draws]
        self._probe.fit_surrogate(draws[:, : self._mode.x.size], draws[:, LOG_OWN])
        for chain in self._driver.chains:
            chain.surrogate.flags[FRESH] = False
        if self._model.family.own_name:
            self._tuning.settings[tuning.OWN_WIDTH] = max(3.0 * draws[:, LOG_OWN].std(), 1e-4)

    def _finish(self, moves: Moves, automatic_length: int) -> None:
        """Spend what is left of the warm-up, and hand over the final settings."""
        left = (automatic_length if self._given is None else self._given) - self._driver.n_sweeps
        self._run(moves, 1, left) if left > 0 else self._share()

    def _run(self, moves: Moves, n_draws: int, thin: int = 1) -> Floats:
        self._share()
        return self._driver.run(moves, n_draws, thin)

    def _share(self) -> None:
        for chain in self._driver.chains:
            for own, shared in zip(chain.tuning, self._tuning, strict=True):
                own[...] = shared
