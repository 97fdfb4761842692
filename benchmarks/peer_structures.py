"""Structured group effects of unit scale in PyMC, built on independent standard normals."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.signal import convolve1d

from benchmarks.cases import Case


def structured_effects(case: Case, levels: pd.Index) -> pt.TensorVariable:
    name, n = case.groups[0], len(levels)
    if case.structure == "RandomWalk":
        return _walk(levels.to_numpy() - levels.min())
    relations = case.relations() if case.relations else None
    if case.structure == "ICAR":
        return _areas(n, *(levels.get_indexer(relations[side]) for side in relations))
    noise = pm.Normal(f"z_{name}", shape=n)
    if case.structure == "BYM2":
        rho = pm.Beta(f"rho_{name}", 0.5, 0.5)
        phi = _areas(n, *(levels.get_indexer(relations[side]) for side in relations))
        return pt.sqrt(1 - rho) * noise + pt.sqrt(rho) * phi
    if case.structure == "Matern":
        return _field(noise, f"range_{name}", relations.loc[levels].to_numpy(float))
    if case.structure == "KnownCovariance":
        return np.linalg.cholesky(relations.loc[levels, levels]) @ noise
    rho = pm.Uniform(f"rho_{name}", -1, 1)
    return _panel(noise, rho, *levels.levshape) if levels.nlevels > 1 else _series(noise, rho, n)


def _walk(times: np.ndarray) -> pt.TensorVariable:
    """Of order 1, as the running sum of its steps."""
    n = int(times.max()) + 1
    sums = np.tri(n, n - 1, -1)
    variances = np.square(sums - sums.mean(axis=0)).sum(axis=1)
    path = pt.concatenate([[0.0], pt.cumsum(pm.Normal("steps", shape=n - 1))])
    return (path - path.mean())[times] / np.exp(np.log(variances).mean() / 2)


def _field(noise: pt.TensorVariable, name: str, points: np.ndarray) -> pt.TensorVariable:
    """With ν = 1.5."""
    reach = pm.LogNormal(name, np.log(np.linalg.norm(np.ptp(points, axis=0)) / 10), 1.0)
    t = np.sqrt(3) * np.linalg.norm(points[:, None] - points, axis=2) / reach
    return pt.linalg.cholesky((1 + t) * pt.exp(-t) + 1e-8 * np.eye(len(points))) @ noise


def _panel(
    noise: pt.TensorVariable, rho: pt.TensorVariable, n_units: int, n_times: int
) -> pt.TensorVariable:
    """AR1 in units that all have the same few times."""
    by_time = noise.reshape((n_times, n_units))
    effects = [by_time[0]]
    for time in range(1, n_times):
        effects.append(rho * effects[-1] + pt.sqrt(1 - rho**2) * by_time[time])
    return pt.stack(effects, axis=1).ravel()


def _series(noise: pt.TensorVariable, rho: pt.TensorVariable, n: int) -> pt.TensorVariable:
    """AR1 at times without gaps, as a convolution of its innovations."""
    innovations = pt.concatenate([noise[:1], pt.sqrt(1 - rho**2) * noise[1:]])
    return convolve1d(innovations, rho ** np.arange(n), mode="full")[:n]


def _areas(n: int, first: np.ndarray, second: np.ndarray) -> pt.TensorVariable:
    """ICAR on a connected map, whose pairs are listed once (Morris and others 2019)."""
    adjacent = np.zeros((n, n))
    adjacent[first, second] = adjacent[second, first] = 1.0
    variances = np.linalg.inv(np.diag(adjacent.sum(axis=1)) - adjacent + 1 / n).diagonal() - 1 / n
    free = pm.Flat("free", shape=n)
    squares = pt.sum((free[first] - free[second]) ** 2) + n * free.mean() ** 2
    pm.Potential("map", -0.5 * squares)
    return (free - free.mean()) / np.exp(np.log(variances).mean() / 2)
