"""Coordinates u in which a posterior with a few skewed directions is nearly normal.

A column with few events has a long tail, which would hold up proposals from a normal or a t. So the
first coordinates of e are turned to such directions, and each is a rising function of its own u.
"""

import math

import numpy as np
from scipy.special import ndtri

from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.setup.probe import Probe

_END, _GAP = 5.0, 0.25
KNOTS = np.arange(-_END, _END + _GAP / 2, _GAP)  # of u; a warp is linear between and beyond them
_PROBED = 3.0  # standard deviations out, where a normal's log density has fallen by 4.5
_LEAST_DEPARTURE = 0.9  # from that; a level with 20 events has about this
_MOST_WARPS = 48
_DISTANCES = np.array([0.15, 0.5, 1.2, 2.2, 3.5, 6.0, 12.0, 30.0])
_FAR_U, _FAR_E = 3.5, 4.0  # coordinates are scaled to keep e within the bounds' radius


def fit_warps(probe: Probe, centre: Floats, root: Floats) -> tuple[Floats, Floats]:
    """A new root, and e at the knots for each of its first coordinates."""
    size, candidates = len(root), _candidates(root, probe.model.layout)
    moves = _PROBED * candidates @ root
    heights = probe.log_posteriors(centre + np.vstack([moves, -moves, np.zeros(size)]))
    departures = np.abs(heights[-1] - heights[:-1] - _PROBED**2 / 2).reshape(2, -1).max(axis=0)
    axes = np.zeros((0, size))
    for j in np.argsort(-departures)[: np.count_nonzero(departures > _LEAST_DEPARTURE)]:
        rest = candidates[j] - axes @ candidates[j] @ axes
        if rest @ rest > 0.25 and len(axes) < _MOST_WARPS:
            axes = np.vstack([axes, rest / np.linalg.norm(rest)])
    if not (count := len(axes)):
        return root, np.zeros((0, KNOTS.size))
    root = np.linalg.qr(axes.T, "complete")[0].T @ root
    places = np.r_[-_DISTANCES[::-1], 0.0, _DISTANCES]
    points = centre + (places[:, None] * root[:count, None]).reshape(-1, size)
    falls = heights[-1] - probe.log_posteriors(points).reshape(count, -1)
    warps = np.array([_quantiles(places, each) for each in falls])
    scales = np.maximum(np.abs(warps[:, np.abs(KNOTS) <= _FAR_U]).max(axis=1) / _FAR_E, 1.0)
    root[:count] *= scales[:, None]
    return root, warps / scales[:, None]


def _candidates(root: Floats, layout: Layout) -> Floats:
    """Unit vectors in e along which each parameter's marginal runs.

    Among categories, a rare one shows where its coefficient moves alone, and a rare reference where
    those of all the others move together.
    """
    sizes, n_predictors = np.linalg.norm(root, axis=0), len(layout.predictors)
    found = root.T
    if n_predictors > 1:
        alone = np.linalg.inv(root / sizes) / sizes[:, None]
        found = np.vstack([found, alone, alone.reshape(n_predictors, -1, len(root)).sum(axis=0)])
    return found / np.linalg.norm(found, axis=1, keepdims=True)


def _quantiles(places: Floats, falls: Floats) -> Floats:
    """Those at the knots' levels. A fall's signed root is straight enough to interpolate."""
    top = np.argmin(falls)
    roots = np.sign(places - places[top]) * np.sqrt(2.0 * np.minimum(falls - falls[top], 1e6))
    fine = np.linspace(-6.5, 6.5, 261)
    e = np.interp(fine, np.maximum.accumulate(roots), places) + 1e-4 * fine
    mass = np.cumsum(np.diff(e) * np.exp(-0.125 * (fine[1:] + fine[:-1]) ** 2))
    levels = np.clip(mass[:-1] / mass[-1], 1e-15, 1.0 - 1e-15)
    return np.interp(KNOTS, ndtri(levels), e[1:-1]) + 1e-4 * KNOTS


@routine
def warp(warps: Matrix, u: Vector, e: Vector) -> float:
    """Set e, and give the logarithm of the Jacobian."""
    total = 0.0
    for j in range(warps.shape[0]):
        place = (u[j] + _END) / _GAP
        k = int(min(max(place, 0.0), warps.shape[1] - 2.0))
        rise = warps[j, k + 1] - warps[j, k]
        e[j] = warps[j, k] + (place - k) * rise
        total += math.log(rise)
    for j in range(warps.shape[0], u.size):
        e[j] = u[j]
    return total


@routine
def unwarp(warps: Matrix, e: Vector, u: Vector) -> None:
    """Set u."""
    for j in range(warps.shape[0]):
        k = 0
        while k < warps.shape[1] - 2 and warps[j, k + 1] < e[j]:
            k += 1
        u[j] = _GAP * (k + (e[j] - warps[j, k]) / (warps[j, k + 1] - warps[j, k])) - _END
    for j in range(warps.shape[0], u.size):
        u[j] = e[j]
