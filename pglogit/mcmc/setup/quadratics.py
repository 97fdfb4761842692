"""Fit the surrogates' quadratics to the log-likelihood around some points."""

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.rows.query import CURVATURE, GRADIENT
from pglogit.mcmc.rows.scope import arrays_of
from pglogit.mcmc.setup.probe import Probe

_STEP = 0.01  # in an auxiliary parameter, for differences of the gradient
_MOST_DIFFERENCED = 12  # points
_LEAST_INFORMATION = 0.25  # on an auxiliary parameter
_HOLDING = 1e100  # a curvature
_LEAST_FOR_SPREAD = 40  # draws
_TRUSTED_RATIO = 1.4  # between the spread of draws and that from the curvature


def fit_quadratic(probe: Probe, number: int, points: Floats, with_directions: bool = True) -> None:
    """Give one scope's quadratic the mean gradient and the mean information over these points."""
    quadratic, count = probe.model.quadratics[number], len(points)
    query = probe.differentiate(CURVATURE, quadratic.scope, points)
    quadratic.centre[:], quadratic.gradient[:] = points.mean(axis=0), query.gradient / count
    for out, sums in zip(arrays_of(quadratic.curvature), arrays_of(query.sums), strict=True):
        np.divide(sums, count, out=out)
    probe.note_refit(number)
    if quadratic.excess is not None:
        quadratic.excess[:] = _excess(probe, number, points) if count > 1 else 0.0
    if quadratic.directions.size and with_directions:
        _fit_directions(probe, number, points)


def _excess(probe: Probe, number: int, points: Floats) -> Floats:
    quadratic, centred = probe.model.quadratics[number], points.copy()
    inside = np.r_[quadratic.scope.members, probe.model.layout.n_effects : points.shape[1]]
    centred[:, inside] = quadratic.centre[inside]
    at_centre = probe.differentiate(GRADIENT, quadratic.scope, centred).gradient
    return quadratic.gradient - at_centre / len(points)


def _may_follow(probe: Probe) -> np.ndarray:
    """All of x but the effect blocks whose scales come near 0, as further parts' often do.

    A direction is the same at all scales, so there it would drag them far out in their prior.
    """
    model, follows = probe.model, np.ones(probe.model.layout.size, bool)
    further = [b for d in range(1, len(model.layout.designs)) for (b,) in model.blocks_of(d)]
    for block in (*further, *(model.prior.blocks[b] for b in probe.vanishing_blocks)):
        follows[block.first : block.first + block.n_terms * block.n_levels] = False
    return follows


def _solve_holding(probe: Probe, number: int, vectors: Floats, is_held: np.ndarray) -> Floats:
    """`Probe.solve` with some members held at 0, by a curvature that outweighs all else.

    Zeroing them afterwards would leave the others' slopes to cancel what no longer moves.
    """
    curvature, held = probe.model.quadratics[number].curvature, np.flatnonzero(is_held)
    n_sparse = curvature.diagonal.size
    in_sparse, in_dense = held[held < n_sparse], held[held >= n_sparse]
    corner = in_dense, in_dense - n_sparse
    before = curvature.diagonal[in_sparse], curvature.border[corner]
    curvature.diagonal[in_sparse] = curvature.border[corner] = _HOLDING
    try:
        return probe.solve(number, vectors) * ~is_held
    finally:
        curvature.diagonal[in_sparse], curvature.border[corner] = before
        if held.size:
            probe.note_refit(number)


def _fit_directions(probe: Probe, number: int, points: Floats) -> None:
    """Regress effects on the auxiliary parameters, and whiten those by the Schur complement."""
    quadratic, first = probe.model.quadratics[number], probe.model.layout.n_effects
    scope, few = quadratic.scope, points[:: -(-len(points) // _MOST_DIFFERENCED)]

    def change(a: int) -> Floats:
        step = _STEP * (np.arange(points.shape[1]) == a)
        ends = [
            probe.differentiate(GRADIENT, scope, few + side * step).gradient for side in (1, -1)
        ]
        rates = (ends[0] - ends[1]) / (2 * _STEP * len(few))
        return np.where(np.isfinite(rates), rates, 0.0)

    hessian = np.array([change(a) for a in range(first, points.shape[1])])
    coupling = hessian[:, scope.members] * (not scope.is_diagonal)
    slopes = _solve_holding(probe, number, coupling, ~_may_follow(probe)[scope.members])
    schur = -hessian[:, first:] - slopes @ coupling.T
    values, vectors = np.linalg.eigh((schur + schur.T) / 2)
    root = vectors / np.sqrt(np.maximum(np.abs(values), _LEAST_INFORMATION)) @ vectors.T
    if len(points) >= _LEAST_FOR_SPREAD:
        ratios = points[:, first:].std(axis=0) / np.linalg.norm(root, axis=0)
        is_trusted = (ratios < _TRUSTED_RATIO) & (ratios > 1 / _TRUSTED_RATIO)
        root *= np.where(is_trusted, 1.0, np.clip(ratios, 0.1, 10.0))
    quadratic.directions[:, scope.members], quadratic.directions[:, first:] = root @ slopes, root
    quadratic.whitener[:] = np.linalg.inv(root.T)
