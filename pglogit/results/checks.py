"""The groups that model checks need, each with a value for every draw and training row."""

from typing import TYPE_CHECKING

import numpy as np

from pglogit.distribution.arguments import Seed
from pglogit.mcmc import draw_prior
from pglogit.mcmc.settings import Settings
from pglogit.results.datasets import parameter_group, row_group
from pglogit.results.fit import Fit
from pglogit.results.predictions import allocate, quantity
from pglogit.results.predictor import Predictor

if TYPE_CHECKING:
    import xarray as xr

_LARGEST_COUNT = 2.0**62


def log_likelihood(fit: Fit, thin: int, copies: int = 1) -> dict[str, "xr.Dataset"]:
    """Each row's normalised log density, times its weight. The caller may need `copies` of it."""
    rows, predictor = fit.training_rows(), Predictor(fit, thin)
    values = allocate(predictor, rows.n_used, copies=copies)
    for place, block, eta in predictor.blocks(rows):
        density = fit.family.log_density(block.response, eta, block.trials, predictor.auxiliary)
        values[:, place] = density if block.weight is None else density * block.weight
    return {"log_likelihood": row_group(rows, values, predictor.n_chains, thin)}


def posterior_predictive(fit: Fit, thin: int, random_state: Seed) -> dict[str, "xr.Dataset"]:
    """Responses simulated from the posterior."""
    return {"posterior_predictive": _simulated(Predictor(fit, thin), thin, random_state)}


def prior_predictive(fit: Fit, draws: int, random_state: Seed) -> dict[str, "xr.Dataset"]:
    """Parameters drawn from the priors in force, and responses simulated from them."""
    Settings(draws=draws)  # checks it
    rng = fit.generator("prior", random_state=random_state)
    parameters = draw_prior(fit.priors, fit.design.structure, fit.family, rng, draws)
    return {
        "prior": parameter_group(fit.design, parameters),
        "prior_predictive": _simulated(Predictor(fit, parameters=parameters), 1, rng),
    }


def _simulated(predictor: Predictor, thin: int, random_state: Seed) -> "xr.Dataset":
    rows, draw = predictor.fit.training_rows(), quantity(predictor, "response", random_state)
    values = allocate(predictor, rows.n_used).view(np.int64)
    for place, block, eta in predictor.blocks(rows):
        values[:, place] = np.minimum(draw(block, eta), _LARGEST_COUNT)
    return row_group(rows, values, predictor.n_chains, thin)
