"""Each case's posterior written in PyMC, as an expert would, and sampled by nutpie.

NUTS sees standardised columns, with the prior carried over exactly, and non-centred group effects
and shrinkage. nutpie keeps its defaults, and each chain gets one BLAS thread.
"""

from itertools import pairwise

import formulaic
import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from threadpoolctl import ThreadpoolController

from benchmarks import cases
from benchmarks.cases import Case, Part
from benchmarks.peer_likelihoods import log_likelihood
from benchmarks.peer_structures import structured_effects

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
    if case.order:
        frame = frame.assign(**{response: pd.Categorical(frame[response], case.order)})
    # Sorting makes the likelihood's cases slices.
    if case.zero or case.family == "ordinal" or case.link != "logit":
        frame = frame.sort_values(response, kind="stable", ignore_index=True)
    design = formulaic.model_matrix(terms, frame)
    x, y = design.to_numpy(float), frame[response].to_numpy()
    is_count = case.family in ("negbin", "poisson")
    if not is_count and not case.trials:
        y, labels = pd.factorize(frame[response], sort=True)
    exposure = frame[case.exposure].to_numpy(float) if case.exposure else np.ones(len(y))
    outer = {"category": list(labels[1:])} if case.family == "multinomial" else {}
    coords = {**outer, "coef": list(design.columns[int(case.family == "ordinal") :])}

    with pm.Model(coords=coords) as model:
        second, shift = None, 0.0
        effects = [
            _effects(case, group, _levels(frame, group), tuple(outer)) for group in case.groups
        ]
        if case.structure in ("AR1", "KnownCovariance", "Matern"):  # whose mean trades with β
            shift = effects[0].mean()
            effects[0] -= shift
        if case.signals:
            eta, beta = _horseshoe(case, x)
        elif case.family == "ordinal":
            eta, beta, second = _ordered(case, x, y, labels)
        else:
            level = np.log(y.sum() / exposure.sum()) if is_count else 0.0
            eta, beta = _normal("gamma", case.prior_sd, x, tuple(coords), level, shift)
        pm.Deterministic("beta", beta, dims=tuple(coords))
        eta = sum(effects, eta)
        if case.exposure:
            eta += np.log(exposure)
        if case.zero:
            second = _part(case, case.zero, frame)
        delta = _part(case, case.dispersion, frame) if case.dispersion else None
        pm.Potential("y", log_likelihood(case, frame, y, eta, second, delta))
    return model


def _levels(frame: pd.DataFrame, factor: str) -> pd.Series | pd.MultiIndex:
    return pd.MultiIndex.from_frame(frame[factor.split(":")]) if ":" in factor else frame[factor]


def _effects(
    case: Case, name: str, column: pd.Series | pd.MultiIndex, dims: tuple[str, ...]
) -> pt.TensorVariable:
    """Give each row's group effect, for each category if `dims` has them."""
    level, levels = pd.factorize(column, sort=True)
    scale = pm.HalfNormal(f"sd_{name}", cases.GROUP_SCALE, dims=dims or None)
    sizes = [len(pm.modelcontext(None).coords[dim]) for dim in dims]
    if case.structure:
        return (scale * structured_effects(case, levels))[level]
    return (scale * pm.Normal(f"z_{name}", shape=(len(levels), *sizes)))[level]


def _part(case: Case, part: Part, frame: pd.DataFrame) -> pt.TensorVariable:
    """A further predictor. An ordinal's has no intercept, and so its columns stay as they are."""
    design, name, dims = formulaic.model_matrix(part.terms, frame), part.name, f"coef_{part.name}"
    design, total = design.iloc[:, int(case.family == "ordinal") :], pt.zeros(len(frame))
    if len(design.columns):
        pm.modelcontext(None).add_coord(dims, list(design.columns))
        x = design.to_numpy(float)
        if case.family == "ordinal":
            total = x @ pm.Normal(f"beta_{name}", 0, cases.PART_PRIOR_SD, dims=dims)
        else:
            total, beta = _normal(f"gamma_{name}", cases.PART_PRIOR_SD, x, (dims,))
            pm.Deterministic(f"beta_{name}", beta, dims=dims)
    for group in part.groups:
        total += _effects(case, f"{name}_{group}", frame[group], ())
    return total


def _normal(
    name: str,
    prior_sd: float,
    x: np.ndarray,
    dims: tuple[str, ...],
    level: float = 0.0,
    shift: pt.TensorVariable | float = 0.0,
) -> tuple[pt.TensorVariable, pt.TensorVariable]:
    """Give the linear predictor and β = Aγ, where γ is sampled and XA has standardised columns.

    Chains start with the predictor near `level`. It gains `shift`, which the group effects lack.
    """
    spread = x[:, 1:].std(axis=0)
    to_beta = np.diag([1.0, *(1 / spread)])
    to_beta[0, 1:] = -x[:, 1:].mean(axis=0) / spread
    intercept = np.eye(len(to_beta))[0]
    gamma = pm.Flat(name, dims=dims) + level * intercept
    beta = gamma @ to_beta.T - shift * intercept
    pm.Potential(f"prior_{name}", -0.5 * pt.sum(beta**2) / prior_sd**2)
    return (x @ to_beta) @ gamma.T, beta


def _ordered(
    case: Case, x: np.ndarray, y: np.ndarray, labels: pd.Index
) -> tuple[pt.TensorVariable, pt.TensorVariable, pt.TensorVariable]:
    """Give the linear predictor, β and the cutpoints, the first and last for centred columns.

    NUTS sees the logs of the gaps, and the cutpoint at the median, which the data fix best.
    """
    centre, spread = x[:, 1:].mean(axis=0), x[:, 1:].std(axis=0)
    gamma, log_gaps = pm.Flat("gamma", dims="coef"), pm.Flat("log_gaps", shape=len(labels) - 2)
    steps = np.tri(len(labels) - 1, len(labels) - 2, -1)
    steps -= steps[min(int(np.median(y)), len(steps) - 1)].copy()
    # One product, as a sum here breaks PyTensor's fusion of loops.
    parts = pt.concatenate([pm.Flat("middle", shape=1), pt.exp(log_gaps)])
    cuts, beta = np.c_[np.ones(len(steps)), steps] @ parts, gamma / spread
    names = [f"{low}|{high}" for low, high in pairwise(labels)]
    pm.modelcontext(None).add_coord("cutpoint", names)
    cutpoints = pm.Deterministic("cutpoints", cuts + beta @ centre, dims="cutpoint")
    squares = pt.sum(beta**2) + pt.sum(cutpoints**2)
    pm.Potential("prior", pt.sum(log_gaps) - 0.5 * squares / case.prior_sd**2)
    return ((x[:, 1:] - centre) / spread) @ gamma, beta, cuts


def _horseshoe(case: Case, x: np.ndarray) -> tuple[pt.TensorVariable, pt.TensorVariable]:
    """Give the linear predictor and β, for columns that come standardised."""
    rows, slopes = len(x), x.shape[1] - 1
    tau = pm.HalfCauchy("tau", case.signals / (slopes - case.signals) * 2 / np.sqrt(rows))
    slab = pm.InverseGamma("slab", cases.SLAB_DF / 2, cases.SLAB_DF * cases.SLAB_SCALE**2 / 2)
    unbounded = (tau * pm.HalfCauchy("local", 1, shape=slopes)) ** 2
    shrunk = pm.Normal("z", shape=slopes) * pt.sqrt(slab * unbounded / (slab + unbounded))
    beta = pt.concatenate([pm.Normal("intercept", 0, case.prior_sd, shape=1), shrunk])
    return x @ beta, beta
