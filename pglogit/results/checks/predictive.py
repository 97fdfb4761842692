"""The groups that model checks need, each with a value for every draw and training row."""

from typing import TYPE_CHECKING

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.distribution.arguments import Seed
from pglogit.mcmc import draw_prior
from pglogit.mcmc.settings import Settings
from pglogit.results.fit import Fit
from pglogit.results.inference_data.datasets import parameter_group, row_group
from pglogit.results.predictions.by_row import allocate, quantity
from pglogit.results.predictions.predictor import Predictor
from pglogit.results.refits import Subset

if TYPE_CHECKING:
    import xarray as xr

_LARGEST_COUNT = 2.0**62


def log_likelihood(fit: Fit, thin: int, defer: bool = False) -> dict[str, "xr.Dataset"]:
    """Each row's normalised log density, times its weight: now, or whenever it is read."""
    rows, predictor = fit.training_rows(), Predictor(fit, thin)

    def of_rows(is_wanted: np.ndarray) -> Floats:
        values = allocate(predictor, int(is_wanted.sum()))
        for place, block, eta in predictor.blocks(Subset(fit.training_rows(), is_wanted)):
            values[:, place] = predictor.log_likelihood(block, eta)
        return values

    if defer:
        from pglogit.results.inference_data.on_demand import deferred

        chains = predictor.n_chains
        values = deferred((chains, predictor.n_draws // chains, rows.n_used), of_rows)
    else:
        values = of_rows(np.ones(rows.n_used, bool))
    return {"log_likelihood": row_group(rows, values, predictor.n_chains, thin)}


def posterior_predictive(fit: Fit, thin: int, random_state: Seed) -> dict[str, "xr.Dataset"]:
    """Responses simulated from the posterior."""
    return {"posterior_predictive": _simulated(Predictor(fit, thin), thin, random_state)}


def prior_predictive(fit: Fit, draws: int, random_state: Seed) -> dict[str, "xr.Dataset"]:
    """Parameters drawn from the priors in force, and responses simulated from them."""
    Settings(draws=draws)  # checks it
    rng = fit.generator("prior", random_state=random_state)
    parameters = draw_prior(fit.priors, fit.design.outline, fit.family, rng, draws)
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
