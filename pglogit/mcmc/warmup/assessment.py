"""What the warm-up measures: how normal the posterior is, and how well a plan mixes."""

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.chain.trace import Trace
from pglogit.mcmc.model import Model
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.start import Mode

_MOST_PROBED = 200
_MOST_WATCHED_EFFECTS = 200
_BATCH, _LEAST_BATCHES = 25, 8
_NORMAL_FALL = 3.0  # at three standard deviations, where a normal's log density has fallen by 4.5


def has_normal_tails(probe: Probe, mode: Mode) -> bool:
    """Follow each coefficient's marginal out, as a heavy tail would trap independence steps."""
    n = probe.model.layout.n_effects
    if n > _MOST_PROBED:
        return False
    root = probe.root(n, mode.x)
    covariance = root[:, :n].T @ root
    return falls_like_a_normal(probe, mode, covariance / np.sqrt(covariance.diagonal())[:, None])


def falls_like_a_normal(probe: Probe, mode: Mode, directions: Floats) -> bool:
    """Whether the log density does so on both sides, along directions of one standard deviation."""
    heights = probe.log_posteriors(mode.x + 3.0 * np.vstack([directions, -directions]))
    return bool((mode.log_posterior - heights > _NORMAL_FALL).all())


def worst_efficiency(layout: Layout, trace: Trace) -> float:
    """Effective draws a sweep, were the slowest parameter a first-order autoregression."""
    return min(effect_efficiency(layout, trace), scale_efficiencies(trace).min(initial=np.inf))


def effect_efficiency(layout: Layout, trace: Trace) -> float:
    """That of all but the scales. Group effects are many, so their noisiest tenth is left out."""
    coefficients, effects, auxiliary = np.split(
        trace.x, [layout.n_coefficients, layout.n_effects], -1
    )
    worst = _efficiencies(np.concatenate([coefficients, auxiliary], -1)).min(initial=1.0)
    if effects.size:
        stride = -(-effects.shape[-1] // _MOST_WATCHED_EFFECTS)
        worst = min(worst, np.quantile(_efficiencies(effects[..., ::stride]), 0.1))
    return float(worst)


def predictor_efficiencies(model: Model, trace: Trace) -> Floats:
    """That of each predictor's slowest coefficient or scale, where each has scopes of its own."""
    of_coefficients = _efficiencies(trace.x[..., : model.layout.n_coefficients])
    slowest = of_coefficients.reshape(model.family.n_predictors, -1).min(axis=1)
    of_scales = scale_efficiencies(trace)
    for scope in (quadratic.scope for quadratic in model.moving):
        k = scope.parts[0].predictor.number
        slowest[k] = of_scales[model.scales_of(scope)].min(initial=slowest[k])
    return slowest


def scale_efficiencies(trace: Trace) -> Floats:
    """That of each scale."""
    return _efficiencies(trace.scales)


def _efficiencies(draws: Floats) -> Floats:
    """That of the draws or of their distances from the mean, whichever is less, up to 1.

    Over-relaxation hides a slow part at lag 1, so the decay of sums of two lags counts too.
    """
    centred = draws - draws.mean(axis=(0, 1))
    distances = np.abs(centred)
    series = np.concatenate([centred, distances - distances.mean(axis=(0, 1))], axis=-1)
    variance = np.maximum((series * series).mean(axis=(0, 1)), 1e-300)
    first, second, third = (
        (series[:, lag:] * series[:, :-lag]).mean(axis=(0, 1)) / variance for lag in (1, 2, 3)
    )
    # The worst of many series looks worse than it is.
    noise = 1.0 / np.sqrt(np.prod(draws.shape[:2]))
    luck = noise * max(np.sqrt(2.0 * np.log(max(first.size, 1))) - 1.5, 0.0) * (1.0 - first**2)
    pair = np.maximum(1.0 + first, 1e-3)
    decay = np.clip((second + third - 1.5 * (noise + luck)) / pair, 0.0, 0.999)
    times = np.maximum(
        (pair - luck) / np.maximum(1.0 - first + luck, 1e-3), 2.0 * pair / (1.0 - decay) - 1.0
    )
    if (n_batches := draws.shape[1] // _BATCH) >= _LEAST_BATCHES:  # which see long, rare spells
        shape = len(series), n_batches, _BATCH, first.size
        means = series[:, : n_batches * _BATCH].reshape(shape).mean(axis=2)
        times = np.maximum(times, 0.8 * _BATCH * (means * means).mean(axis=(0, 1)) / variance)
    return 1.0 / np.maximum(*np.split(times, 2)).clip(1.0)
