"""The posteriors of benchmarks/structures.py in PyMC, non-centred, and sampled by nutpie."""

from collections.abc import Callable
from typing import Any

import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from threadpoolctl import threadpool_limits


def compiled_peer(frame: pd.DataFrame, law: pd.DataFrame, is_map: bool) -> Callable[[int], Any]:
    """A function from a seed to a posterior. nutpie keeps its defaults."""
    y, levels = frame["y"].to_numpy(float), pd.Index(frame["g"])
    with pm.Model() as model:
        level, eta = pm.Flat("level", initval=0.0), np.log(frame["size"].to_numpy(float))
        beta = [level + np.log(y.sum() / frame["size"].sum())]
        if "x" in frame:
            x = frame["x"].to_numpy(float)
            slope = pm.Flat("slope") / x.std()
            beta, eta = [beta[0] - slope * x.mean(), slope], eta + slope * x
        pm.Potential("prior", -0.5 * pt.sum(pm.Deterministic("beta", pt.stack(beta)) ** 2) / 100)
        noise = pm.Normal("noise", shape=len(y))
        if is_map:
            effects = _areas(noise, *(levels.get_indexer(law[side]) for side in law))
        else:
            effects = np.linalg.cholesky(law.loc[levels, levels]) @ noise
        eta = eta + beta[0] + pm.HalfNormal("sd_g", 1) * effects
        if is_map:
            pm.Potential("y", pt.sum(y * eta - pt.exp(eta)))
        else:
            r = pm.Gamma("r", 2, 0.1)
            psi = eta - pt.log(r)
            rows = pt.gammaln(y + r) + y * psi - (y + r) * pt.softplus(psi)
            pm.Potential("y", pt.sum(rows) - len(y) * pt.gammaln(r))
    compiled = nutpie.compile_pymc_model(model)

    def sample(seed: int) -> Any:
        with threadpool_limits(1):
            options = {"chains": 4, "save_warmup": False, "progress_bar": False}
            return nutpie.sample(compiled, seed=seed, **options).posterior

    return sample


def _areas(noise: Any, first: np.ndarray, second: np.ndarray) -> Any:
    """BYM2 on a connected map, whose pairs are listed once."""
    n = noise.type.shape[0]
    adjacent = np.zeros((n, n))
    adjacent[first, second] = adjacent[second, first] = 1.0
    variances = np.linalg.inv(np.diag(adjacent.sum(axis=1)) - adjacent + 1 / n).diagonal() - 1 / n
    free, rho = pm.Flat("free", shape=n), pm.Beta("rho_g", 0.5, 0.5)
    squares = pt.sum((free[first] - free[second]) ** 2) + n * free.mean() ** 2
    pm.Potential("map", -0.5 * squares)
    phi = (free - free.mean()) / np.exp(np.log(variances).mean() / 2)
    return pt.sqrt(1 - rho) * noise + pt.sqrt(rho) * phi
