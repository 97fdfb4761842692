"""Thin-plate (Wood 2003) and cubic regression splines, as the bends of a smooth.

Each basis is turned so that its penalty is the identity, and has the best-fitting line or plane
taken out. With standard normal weights, its curves have a mean square of 1 at the knots. Only the
distinct values of the variables matter, so neither their unit nor the rows' order or weights do.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from pglogit.compiled.jit import Floats
from pglogit.design.formulas.smooth_calls import MOST_K

_LEAST_KNOTS, _KNOTS_A_COLUMN = 120, 3  # the least is for each variable
MOST_KNOTS = _KNOTS_A_COLUMN * MOST_K
_RESOLUTION = 2.0**-20  # of the range; closer knots would turn rounding errors into steep slopes
_ROUNDING = 1e-13  # of the largest eigenvalue
_CELLS_AT_ONCE = 1 << 16  # rows × knots


class TooFewValues(Exception):
    """Its argument says what the variables lack."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Cubic splines in one variable, which go on straight beyond the ends, or else repeat."""

    low: Floats  # (variable,)
    high: Floats
    knots: Floats  # (knot, variable), with `low` at 0 and `high` at 1
    values: Floats  # (knot, column)
    is_cyclic: bool = False
    n_distinct: int = 0  # values of the variable, if the knots are at some of their quantiles

    @property
    def width(self) -> int:
        return self.values.shape[1]

    @property
    def repeats(self) -> tuple[bool, ...]:
        return (self.is_cyclic,)

    @property
    def n_slopes(self) -> int:
        """Those that a curve has beside its penalised columns."""
        return 0 if self.is_cyclic else 1

    @property
    def most_k(self) -> int:
        """A larger k would add nothing."""
        return self.n_distinct or len(self.knots)

    def __call__(self, points: Floats) -> Floats:
        """The columns at some points, which are (row, variable)."""
        x = ((points - self.low) / (self.high - self.low))[:, 0]
        if self.is_cyclic:
            return self._spline(x)
        inside = np.clip(x, 0.0, 1.0)
        columns, beyond = self._spline(inside), np.flatnonzero(x != inside)
        columns[beyond] += (x - inside)[beyond, None] * self._spline(inside[beyond], 1)
        return columns

    def line(self, points: Floats) -> Floats:
        """The constant and the slope, orthogonal and with mean squares of 1 at the knots."""
        x = ((points - self.low) / (self.high - self.low) - self.knots.mean()) / self.knots.std()
        return _with_constant(x[:, : self.n_slopes])

    def span(self, points: Floats) -> Floats:
        """Columns for all that the smooth can follow."""
        return np.hstack([self.line(points), self(points)])

    def finer(self, points: Floats, times: int) -> Floats:
        """The columns of a basis with so many times as many functions."""
        k = min(times * (1 + self.n_slopes + self.width), MOST_K)
        period = (self.low[0], self.high[0]) if self.is_cyclic else None
        return learn_curve(points, k, period)(points)

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline  # which most fits need not import

        knots, values = self.knots[:, 0], self.values
        if not self.is_cyclic:
            return CubicSpline(knots, values, bc_type="natural")
        return CubicSpline([*knots, knots[0] + 1.0], [*values, values[0]], bc_type="periodic")


@dataclass(frozen=True, eq=False)
class Surface:
    """Thin-plate splines in two variables, each measured in its own standard deviations."""

    low: Floats  # (variable,)
    high: Floats
    spread: Floats
    knots: Floats  # (knot, variable), in spreads from `low`
    weights: Floats  # (knot, column)
    plane: Floats  # (constant or variable, column)

    repeats, n_slopes = (False, False), 2

    @property
    def most_k(self) -> int:
        return len(self.knots)

    @property
    def width(self) -> int:
        return self.weights.shape[1]

    def __call__(self, points: Floats) -> Floats:
        """The columns at some points, which are (row, variable)."""
        _, first, repeats = np.unique(as_scalars(points), return_index=True, return_inverse=True)
        points = (points[first] - self.low) / self.spread
        columns, step = -_with_constant(points) @ self.plane, _CELLS_AT_ONCE // len(self.knots)
        for start in range(0, len(points), step):
            span = slice(start, start + step)
            columns[span] += _plate(points[span], self.knots) @ self.weights
        return columns[repeats]

    def span(self, points: Floats) -> Floats:
        return np.hstack([_with_constant((points - self.low) / self.spread), self(points)])

    def finer(self, points: Floats, times: int) -> Floats:
        return learn_surface(points, min(times * (3 + self.width), MOST_K))(points)


def learn_curve(
    points: Floats, k: int, period: tuple[float, float] | None = None, at_quantiles: bool = False
) -> Curve:
    """A basis of k functions, counting the constant and the line, or fewer if values are few.

    They are the k smoothest on many knots, or else all those on k knots at quantiles.
    """
    low, high = np.array(period)[:, None] if period else (points.min(axis=0), points.max(axis=0))
    unit = _on_grid(points, low, high)
    distinct = np.unique(unit % 1.0 if period else unit)
    knots, n_distinct = _some(distinct[:, None], k), len(distinct) * at_quantiles
    if n_distinct > k:
        shares = np.linspace(0.0, 1.0, k, endpoint=not period)
        knots = np.quantile(np.union1d(distinct, [0.0, 1.0]), shares)[:, None]
    if len(knots) < 3:
        raise TooFewValues(f"needs 3 or more distinct values, and has {len(knots)}")
    gaps = np.abs(knots - knots.T)
    if period:  # the Bernoulli polynomial B₄, which is to a circle what the cube is to a line
        kernel, free = 1 / 30 - np.square(gaps * (1.0 - gaps)), np.ones((len(knots), 1))
    else:
        kernel, free = gaps**3, _with_constant(knots)
    weights, trend = _independent_weights(kernel, free, k)
    return Curve(low, high, knots, kernel @ weights - free @ trend, period is not None, n_distinct)


def learn_surface(points: Floats, k: int) -> Surface:
    """A basis of k functions, counting the three of a plane, or fewer if points are few."""
    low, high = points.min(axis=0), points.max(axis=0)
    pairs = np.unique(as_scalars(_on_grid(points, low, high)))
    distinct = np.column_stack([pairs.real, pairs.imag])
    if len(distinct) < 4 or np.linalg.matrix_rank(_with_constant(distinct), 1e-4) < 3:
        raise TooFewValues("needs 4 or more distinct points that do not all lie on one line")
    spread = distinct.std(axis=0)
    knots = _some(distinct, k) / spread
    weights, plane = _independent_weights(_plate(knots, knots), _with_constant(knots), k)
    return Surface(low, high, spread * (high - low), knots, weights, plane)


def as_scalars(points: Floats) -> np.ndarray:
    """Points as complex numbers, which NumPy sorts far quicker than rows."""
    return points @ np.array([1.0, 1.0j])[: points.shape[1]]


def _independent_weights(kernel: Floats, free: Floats, k: int) -> tuple[Floats, Floats]:
    """The columns at the knots are kernel·weights - free·trend. Give the weights and the trend."""
    sizes, vectors = linalg.eigh(kernel, driver="evd")
    kept = np.argsort(-np.abs(sizes))[:k]
    sizes, vectors = sizes[kept], vectors[:, kept]
    # A finite penalty needs weights that are orthogonal to the unpenalised functions.
    allowed = linalg.qr(vectors.T @ free)[0][:, free.shape[1] :]
    penalties, turn = linalg.eigh(allowed.T * sizes @ allowed)
    kept = np.flatnonzero(penalties > _ROUNDING * np.abs(sizes).max())[::-1]
    if not kept.size:
        raise TooFewValues("has values that are too close together to show a bend")
    weights = vectors @ allowed @ turn[:, kept] / np.sqrt(penalties[kept])
    values = kernel @ weights
    trend = linalg.lstsq(free, values)[0]
    values -= free @ trend
    # LAPACK's signs are arbitrary, and a seeded fit should not follow them.
    signs = np.where(np.exp(np.linspace(0.0, 3.0, len(values))) @ values < 0.0, -1.0, 1.0)
    scale = signs / np.sqrt(np.square(values).sum(axis=1).mean())
    return weights * scale, trend * scale


def _on_grid(points: Floats, low: Floats, high: Floats) -> Floats:
    unit = (points - low) / np.where(high > low, high - low, 1.0)
    return np.round(unit / _RESOLUTION) * _RESOLUTION


def _some(distinct: Floats, k: int) -> Floats:
    """As many of these sorted points as k functions need, spread as the points themselves are."""
    count = max(_LEAST_KNOTS * distinct.shape[1], _KNOTS_A_COLUMN * k)
    if len(distinct) <= count:
        return distinct
    if distinct.shape[1] == 1:
        return distinct[np.linspace(0, len(distinct) - 1, count).round().astype(int)]
    # Strips along the first variable, and even steps along the second within each.
    n_strips = round(np.sqrt(count))
    strips = np.arange(len(distinct)) * n_strips // len(distinct)
    in_strips = distinct[np.lexsort((distinct[:, 1], strips))]
    return in_strips[((np.arange(count) + 0.5) * len(distinct) / count).astype(int)]


def _with_constant(points: Floats) -> Floats:
    return np.column_stack([np.ones(len(points)), points])


def _plate(points: Floats, knots: Floats) -> Floats:
    squares = np.square(points[:, :1] - knots[:, 0]) + np.square(points[:, 1:] - knots[:, 1])
    return squares * np.log(np.maximum(squares, 1e-300))
