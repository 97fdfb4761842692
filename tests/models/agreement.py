"""Whether two fits have one posterior, to Monte Carlo error."""

import numpy as np

from pglogit.results.posterior.diagnostics import diagnose

BOUND = 4.5


def draws_of(fit):
    """Coefficients, and log r, as (chain, draw, parameter)."""
    posterior = fit.idata_.posterior
    beta = posterior["beta"].values
    columns = [beta.reshape(*beta.shape[:2], -1)]
    columns += [np.log(posterior["r"].values)[..., None]] if "r" in posterior else []
    return np.concatenate(columns, axis=2)


def distance(first, second):
    """The largest difference of a mean or a variance, in Monte Carlo errors."""
    estimates, errors = [], []
    for draws in (first, second):
        both = np.concatenate([draws, (draws - draws.mean(axis=(0, 1))) ** 2], axis=2)
        estimates.append(both.mean(axis=(0, 1)))
        errors.append(both.std(axis=(0, 1)) / np.sqrt(diagnose(both).ess_mean))
    return np.max(np.abs(estimates[0] - estimates[1]) / np.hypot(*errors))
