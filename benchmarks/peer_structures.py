"""Structured group effects of unit scale in PyMC, built on independent standard normals."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.signal import convolve1d

from benchmarks.cases import Case


def structured_effects(case: Case, noise: pt.TensorVariable, levels: pd.Index) -> pt.TensorVariable:
    name = f"rho_{case.groups[0]}"
    if case.structure == "AR1":
        return _series(noise, pm.Uniform(name, -1, 1), len(levels))
    relations = case.relations()
    if case.structure == "BYM2":
        pairs = (levels.get_indexer(relations[side]) for side in relations)
        return _areas(noise, pm.Beta(name, 0.5, 0.5), len(levels), *pairs)
    return np.linalg.cholesky(relations.loc[levels, levels]) @ noise


def _series(noise: pt.TensorVariable, rho: pt.TensorVariable, n: int) -> pt.TensorVariable:
    """AR1 at times without gaps, as a convolution of its innovations."""
    innovations = pt.concatenate([noise[:1], pt.sqrt(1 - rho**2) * noise[1:]])
    return convolve1d(innovations, rho ** np.arange(n), mode="full")[:n]


def _areas(
    noise: pt.TensorVariable, rho: pt.TensorVariable, n: int, first: np.ndarray, second: np.ndarray
) -> pt.TensorVariable:
    """BYM2 on a connected map, whose pairs are listed once (Morris and others 2019)."""
    adjacent = np.zeros((n, n))
    adjacent[first, second] = adjacent[second, first] = 1.0
    variances = np.linalg.inv(np.diag(adjacent.sum(axis=1)) - adjacent + 1 / n).diagonal() - 1 / n
    free = pm.Flat("free", shape=n)
    squares = pt.sum((free[first] - free[second]) ** 2) + n * free.mean() ** 2
    pm.Potential("map", -0.5 * squares)
    phi = (free - free.mean()) / np.exp(np.log(variances).mean() / 2)
    return pt.sqrt(1 - rho) * noise + pt.sqrt(rho) * phi
