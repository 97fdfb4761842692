"""What the warm-up measures: how normal the posterior is, and how well a plan mixes."""

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.chain.trace import Trace
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.start import Mode

_MOST_PROBED = 200
_MOST_WATCHED_EFFECTS = 200
_NORMAL_FALL = 3.0  # at three standard deviations, where a normal's log density has fallen by 4.5


def has_normal_tails(probe: Probe, mode: Mode) -> bool:
    """Follow each coefficient's marginal out, as a heavy tail would trap independence steps."""
    (quadratic,), n = probe.model.quadratics, probe.model.layout.n_effects
    if n > _MOST_PROBED:
        return False
    points = probe.place(0, np.eye(n + 1, quadratic.n_coordinates, -1), mode.x)
    root = points[1:] - points[0]
    covariance = root[:, :n].T @ root
    return falls_like_a_normal(probe, mode, covariance / np.sqrt(covariance.diagonal())[:, None])


def falls_like_a_normal(probe: Probe, mode: Mode, directions: Floats) -> bool:
    """Whether the log density does so on both sides, along directions of one standard deviation."""
    heights = probe.log_posteriors(mode.x + 3.0 * np.vstack([directions, -directions]))
    return bool((mode.log_posterior - heights > _NORMAL_FALL).all())


def worst_efficiency(layout: Layout, trace: Trace) -> float:
    """Effective draws a sweep, were the slowest parameter a first-order autoregression.

    Lag 2 and distances from the mean expose what over-relaxation hides at lag 1. Group effects are
    many and alike, so their noisiest tenth is left out.
    """
    coefficients, effects, auxiliary = np.split(
        trace.x, [layout.n_coefficients, layout.n_effects], -1
    )
    worst = _autocorrelations(np.concatenate([coefficients, auxiliary, trace.scales], -1)).max()
    if effects.size:
        stride = -(-effects.shape[-1] // _MOST_WATCHED_EFFECTS)
        worst = max(worst, np.quantile(_autocorrelations(effects[..., ::stride]), 0.9))
    return float(max((1.0 - worst) / (1.0 + worst), 1e-3))


def _autocorrelations(draws: Floats) -> Floats:
    centred = draws - draws.mean(axis=(0, 1))
    distances = np.abs(centred)
    series = np.concatenate([centred, distances - distances.mean(axis=(0, 1))], axis=-1)
    variance = np.maximum((series * series).mean(axis=(0, 1)), 1e-300)
    first, second = (
        (series[:, lag:] * series[:, :-lag]).mean(axis=(0, 1)) / variance for lag in (1, 2)
    )
    noise = 2.0 / np.sqrt(draws[..., 0].size)
    return np.maximum(first, np.sqrt(np.maximum(second - noise, 0.0)))
