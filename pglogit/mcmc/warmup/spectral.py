"""Models whose one scale is that of a dense covariance, where factorisations are the main cost."""

import math
from collections.abc import Iterable

import numpy as np

from pglogit.mcmc.gaussian.spectrum import new_spectrum
from pglogit.mcmc.gaussian.system import Gaussian, use_spectrum
from pglogit.mcmc.model import Model
from pglogit.mcmc.setup.probe import Probe

_LEAST_PASSES = 8.0  # that a factorisation must cost


def suits_spectrum(model: Model) -> bool:
    """If so, paths on a spectral root do without the Pólya-Gamma sweep and its factorisations."""
    if model.n_scales != 1 or model.has_locals or len(model.quadratics) != 1:
        return False
    (block,), scope = model.prior.blocks, model.quadratics[0].scope
    is_dense = not block.is_independent and block.levels.dense.size > 0 and not scope.n_sparse
    return is_dense and scope.work > _LEAST_PASSES * model.pass_work


def diagonalise(probe: Probe, gaussians: Iterable[Gaussian]) -> None:
    """Give the chains' surrogates the spectrum of the probe's."""
    quadratic, (block,) = probe.model.quadratics[0], probe.model.prior.blocks
    members = quadratic.scope.members
    steps = probe.root(members.size, quadratic.centre)
    effects = steps[:, block.first : block.first + block.n_levels]
    products = effects @ block.levels.dense @ effects.T
    weight = math.exp(-2.0 * probe.chain.prior.scales[0])
    spectrum = new_spectrum(np.triu(steps[:, members].T), products, weight)
    for gaussian in gaussians:
        use_spectrum(gaussian, spectrum)
