"""Each case's posterior written in PyMC, as an expert would, and sampled by nutpie.

NUTS sees standardised columns, with the prior carried over exactly, and non-centred group effects
and shrinkage. nutpie keeps its defaults, and each chain gets one BLAS thread.
"""

import formulaic
import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from threadpoolctl import ThreadpoolController

from benchmarks import cases
from benchmarks.cases import Case

NUTPIE_TUNE = 400  # nutpie's default, cut only for runs shorter than that


class Peer:
    """A compiled model. PyTensor keeps most of its machine code on disk for the next run."""

    def __init__(self, case: Case, frame: pd.DataFrame, cores: int) -> None:
        self.cores = cores
        self.compiled = nutpie.compile_pymc_model(_model(case, frame))
        self.pools = ThreadpoolController()  # finding the libraries is slow, so it is not timed

    def sample(self, draws: int, seed: int) -> xr.Dataset:
        with self.pools.limit(limits=1):
            trace = nutpie.sample(
                self.compiled,
                draws=draws,
                tune=min(draws, NUTPIE_TUNE),
                chains=4,
                cores=self.cores,
                seed=seed,
                save_warmup=False,
                progress_bar=False,
            )
        return trace.posterior.assign_attrs(divergences=int(trace.sample_stats["diverging"].sum()))


def _model(case: Case, frame: pd.DataFrame) -> pm.Model:
    response, terms = case.model.split(" ~ ")
    design = formulaic.model_matrix(terms, frame)
    x, y = design.to_numpy(float), frame[response].to_numpy()
    coords = {"coef": list(design.columns)}
    if case.family != "negbin" and not case.trials:
        y, labels = pd.factorize(y, sort=True)
        if case.family == "multinomial":
            coords = {"category": list(labels[1:]), **coords}

    with pm.Model(coords=coords) as model:
        eta, beta = _horseshoe(case, x) if case.signals else _normal(case, x, tuple(coords))
        pm.Deterministic("beta", beta, dims=tuple(coords))
        for group in case.groups:
            level, levels = pd.factorize(frame[group])
            scale = pm.HalfNormal(f"sd_{group}", cases.GROUP_SCALE)
            eta += (scale * pm.Normal(f"z_{group}", shape=len(levels)))[level]
        if case.exposure:
            eta += np.log(frame[case.exposure].to_numpy(float))
        pm.Potential("y", _log_likelihood(case, frame, y, eta))
    return model


def _log_likelihood(
    case: Case, frame: pd.DataFrame, y: np.ndarray, eta: pt.TensorVariable
) -> pt.TensorVariable:
    """Write it out without constants or checks: up to twice as fast as PyMC's distributions."""
    if case.family == "multinomial":
        chosen = np.eye(y.max() + 1)[y, 1:]
        return pt.sum(chosen * eta) - pt.sum(pt.log1p(pt.exp(eta).sum(axis=1)))
    if case.family == "negbin":
        r = pm.Gamma("r", cases.DISPERSION_SHAPE, cases.DISPERSION_RATE)
        psi = eta - pt.log(r)
        rows = pt.gammaln(y + r) + y * psi - (y + r) * pt.softplus(psi)
        return pt.sum(rows) - len(y) * pt.gammaln(r)
    if case.trials:
        return pt.sum(y * eta - frame[case.trials].to_numpy(float) * pt.softplus(eta))
    return -pt.sum(pt.softplus((1.0 - 2.0 * y) * eta))


def _normal(
    case: Case, x: np.ndarray, dims: tuple[str, ...]
) -> tuple[pt.TensorVariable, pt.TensorVariable]:
    """Give the linear predictor and β = Aγ, where γ is sampled and XA has standardised columns."""
    spread = x[:, 1:].std(axis=0)
    to_beta = np.diag([1, *(1 / spread)])
    to_beta[0, 1:] = -x[:, 1:].mean(axis=0) / spread
    gamma = pm.Flat("gamma", dims=dims)
    beta = gamma @ to_beta.T
    pm.Potential("prior", -0.5 * pt.sum(beta**2) / case.prior_sd**2)
    return (x @ to_beta) @ gamma.T, beta


def _horseshoe(case: Case, x: np.ndarray) -> tuple[pt.TensorVariable, pt.TensorVariable]:
    """Give the linear predictor and β, for columns that come standardised."""
    rows, slopes = len(x), x.shape[1] - 1
    tau = pm.HalfCauchy("tau", case.signals / (slopes - case.signals) * 2 / np.sqrt(rows))
    slab = pm.InverseGamma("slab", cases.SLAB_DF / 2, cases.SLAB_DF * cases.SLAB_SCALE**2 / 2)
    unbounded = (tau * pm.HalfCauchy("local", 1, shape=slopes)) ** 2
    shrunk = pm.Normal("z", shape=slopes) * pt.sqrt(slab * unbounded / (slab + unbounded))
    beta = pt.concatenate([pm.Normal("intercept", 0, case.prior_sd, shape=1), shrunk])
    return x @ beta, beta
