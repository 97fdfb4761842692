"""Points in space: Matérn correlations, near neighbours, and interpolation between ranges."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from pglogit.compiled.jit import Floats, Integers

MOST_EXACT = 500  # places
NUGGET = 1e-8  # a variance of each level's own, without which two at one place have no density


def distances(first: Floats, second: Floats) -> Floats:
    """Between the rows of two matrices of points, or of two stacks of them."""
    axes = range(first.shape[-1])
    return np.sqrt(sum((first[..., :, None, i] - second[..., None, :, i]) ** 2 for i in axes))


def correlations(apart: Floats, nu: float, reach: Floats | float) -> Floats:
    """At these distances, where the range is `reach`."""
    t = np.minimum(apart * (math.sqrt(2.0 * nu) / reach), 60.0)  # as subnormal numbers are slow
    return np.exp(-t) * (1.0 if nu < 1.0 else 1.0 + t if nu < 2.0 else 1.0 + t + t * t / 3.0)


def covariances(apart: Floats, nu: float, reach: Floats | float) -> Floats:
    """Among the same levels."""
    return correlations(apart, nu, reach) + NUGGET * np.eye(apart.shape[-1])


def nearest(apart: Floats, count: int) -> Integers:
    """The places of the least distances along the last axis."""
    return np.argpartition(apart, min(count, apart.shape[-1]) - 1)[..., :count]


def farthest_first(points: Floats, room: Floats) -> Iterator[int]:
    """Each is the farthest from those before it, and from others that are `room` away."""
    for _ in points:
        yield (chosen := int(room.argmax()))
        room = np.minimum(room, distances(points[chosen, None], points)[0])
        room[chosen] = -1.0


def through(ranges: Floats) -> tuple[Floats, Floats]:
    """A few ranges, and on a first axis their shares in a smooth function at each of these."""
    logs, distinct = np.log(ranges), np.unique(ranges)
    middle, half = (logs.max() + logs.min()) / 2, np.ptp(logs) / 2
    if len(distinct) <= (count := 5 + int(5 * half)):
        return distinct, np.equal.outer(distinct, ranges).astype(float)
    nodes = chebyshev.chebpts1(count)
    at_nodes, at_draws = (
        chebyshev.chebvander(x, count - 1) for x in (nodes, (logs - middle) / half)
    )
    return np.exp(middle + half * nodes), np.moveaxis(at_draws @ np.linalg.inv(at_nodes), -1, 0)
