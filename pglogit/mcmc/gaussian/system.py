"""The arrays of one Gaussian."""

from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats, inlined
from pglogit.compiled.signatures import Cube, IntegerVector, Matrix, Vector
from pglogit.compiled.triangular import lapack_space
from pglogit.mcmc.rows.pattern import Pattern
from pglogit.mcmc.rows.query import Arrow

START, CURRENT, FRESH = range(3)  # the places in `Gaussian.flags`
TILE = 256


class Root(NamedTuple):
    """The Cholesky factor L of the precision, with the leaves eliminated first.

    The mean is centre + L⁻ᵀ·shift, so that rounding errs on a step and not on the effects.
    """

    head: Matrix
    leaves: Cube  # with reciprocals on the diagonal
    shift: Vector
    log_determinant: Vector  # one number


class Gaussian(NamedTuple):
    """A Gaussian on the effects from START on, as many as `precision` has rows."""

    precision: Arrow  # of the likelihood alone
    gradient: Vector  # of the log-likelihood at the centre
    centre: Vector
    flags: IntegerVector
    first: Root
    second: Root  # for a proposal of scales, which becomes CURRENT if it is accepted
    work: Vector
    diagonal: Vector
    tile: Matrix
    pattern: Pattern
    lapack: IntegerVector


def new_gaussian(
    precision: Arrow, gradient: Floats, centre: Floats, pattern: Pattern, has_scales: bool
) -> Gaussian:
    """A Gaussian that reads these arrays, and never writes to them."""
    (size, n_leaves), (terms, _, levels) = precision.cross.shape, precision.leaves.shape

    def root() -> Root:
        parts = precision.head.shape, precision.leaves.shape, size + n_leaves, 1
        return Root(*map(np.zeros, parts))

    first = root()
    return Gaussian(
        precision,
        gradient,
        centre,
        flags=np.zeros(3, np.int64),
        first=first,
        second=root() if has_scales else first,
        work=np.zeros(centre.size),
        diagonal=np.zeros(size),
        tile=np.zeros((size, terms * min(levels, TILE) + 8)),
        pattern=pattern,
        lapack=lapack_space(),
    )


@inlined
def current_root(gaussian: Gaussian) -> Root:
    """The factor for the present scales."""
    return gaussian.second if gaussian.flags[CURRENT] else gaussian.first


@inlined
def spare_root(gaussian: Gaussian) -> Root:
    """The other one."""
    return gaussian.first if gaussian.flags[CURRENT] else gaussian.second
