"""The worst R-hat and effective sample size of a fit, by which the sampler goes on or stops."""

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Design
from pglogit.mcmc.draws import LEAST_ESS_A_CHAIN, Convergence, Parameters
from pglogit.results.posterior.diagnostics import diagnose
from pglogit.results.posterior.names import Named, named_variables

_EFFECTS_CHECKED = 3  # of each factor; all of them could take longer than the sampling


def worst_diagnostics(design: Design, parameters: Parameters) -> Convergence:
    """A parameter without diagnostics counts as the worst."""
    checked = [(each, _to_check(each)) for each in named_variables(design, parameters)]
    parts = [diagnose(each.columns[:, :, columns]) for each, columns in checked]
    r_hat = np.concatenate([part.r_hat for part in parts])
    ess = np.concatenate([np.minimum(part.ess_bulk, part.ess_tail) for part in parts])
    least_ess = LEAST_ESS_A_CHAIN * len(parameters.beta)
    found = Convergence(float(r_hat.max()), "", float(ess.min()), "", least_ess)
    if found.shortfall == 1.0:  # the labels of a million levels take a while to make
        return found
    labels = np.concatenate([np.array(each.labels)[columns] for each, columns in checked])
    return found._replace(r_hat_of=labels[r_hat.argmax()], ess_of=labels[ess.argmin()])


def _to_check(variable: Named) -> slice | np.ndarray:
    """Every parameter, but of many effects only those on which the chains differ most."""
    if not (variable.is_group_effect or variable.of_smooths == "weights"):
        return slice(None)
    return np.argsort(_disagreement(variable.columns))[-_EFFECTS_CHECKED:]


def _disagreement(draws: Floats) -> Floats:
    """The share of the variance that lies between half chains, from some 64 draws a chain."""
    few = draws[:, :: max(1, draws.shape[1] // 64)]
    halves = np.array_split(few, min(2, few.shape[1]), axis=1)
    between = np.concatenate([half.mean(axis=1) for half in halves]).var(axis=0)
    return between / (few.var(axis=(0, 1)) + np.finfo(float).tiny)
