"""What the warm-up measures: how normal the posterior is, and how well a plan mixes."""

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.chain.trace import LOG_OWN
from pglogit.mcmc.model import Model
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.start import Mode

_MOST_PROBED = 200
_MOST_WATCHED_EFFECTS = 200


def has_normal_tails(probe: Probe, mode: Mode) -> bool:
    """Follow each coefficient's marginal out, as a heavy tail would trap independence steps."""
    if mode.x.size > _MOST_PROBED:
        return False
    probe.around_surrogate(0.0)
    inverse = np.linalg.inv(np.tril(probe.chain.surrogate.first.head))
    covariance = inverse.T @ inverse
    directions = covariance / np.sqrt(covariance.diagonal())[:, None]
    return all(falls_like_a_normal(probe, mode, direction, 0.0) for direction in directions)


def falls_like_a_normal(probe: Probe, mode: Mode, step: Floats | float, own_step: float) -> bool:
    """Whether the log density falls by at least 3, where a normal's falls by 4.5, on both sides."""
    heights = (probe.log_posterior(mode.x + t * step, mode.own + t * own_step) for t in (-3, 3))
    return all(mode.log_posterior - height > 3.0 for height in heights)


def worst_efficiency(model: Model, trace: Floats) -> float:
    """Effective draws a sweep, were the slowest parameter a first-order autoregression.

    Lag 2 and distances from the mean expose what over-relaxation hides at lag 1. Group effects are
    many and alike, so their noisiest tenth is left out.
    """
    size, n_coefficients = model.layout.size, model.family.n_predictors * model.layout.order.size
    named = np.r_[:n_coefficients, size : size + model.n_scales]
    named = np.append(named, LOG_OWN) if model.family.own_name else named
    worst = _autocorrelations(trace[..., named]).max()
    if size > n_coefficients:
        stride = -(-(size - n_coefficients) // _MOST_WATCHED_EFFECTS)
        effects = trace[..., n_coefficients:size:stride]
        worst = max(worst, np.quantile(_autocorrelations(effects), 0.9))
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
