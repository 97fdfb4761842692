"""A Gaussian approximation to the posterior, with a fixed quadratic for the log-likelihood.

The auxiliary parameters have the last standard coordinates. Each moves x along a fixed direction,
on which the effects follow it as their conditional mean does.
"""

import math
from dataclasses import dataclass

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.products import add_combination, copy, dot
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.mcmc.gaussian.coordinates import colour, solve, whiten
from pglogit.mcmc.gaussian.factorisation import factorise
from pglogit.mcmc.gaussian.system import Gaussian, Root, new_gaussian
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.rows.scope import Scope, Symmetric, arrays_of, new_symmetric
from pglogit.priors.state.prior_state import PriorState


@dataclass(frozen=True)
class Quadratic:
    """What all chains' surrogates on one scope share. Only the warm-up writes to it."""

    scope: Scope
    curvature: Symmetric
    gradient: Floats
    centre: Floats
    directions: Floats  # (auxiliary parameter, x)
    whitener: Floats  # from the auxiliary parameters' deviations to their coordinates
    # Where other scopes move the gradient: what its mean exceeds that at the centre by.
    excess: Floats | None

    @classmethod
    def on(cls, scope: Scope, layout: Layout) -> "Quadratic":
        size, n = layout.size, layout.n_auxiliary
        excess = np.zeros(size) if scope.members.size < layout.n_effects else None
        arrays = np.zeros(size), np.zeros(size), np.zeros((n, size)), np.zeros((n, n))
        return cls(scope, new_symmetric(scope), *arrays, excess)

    @property
    def n_coordinates(self) -> int:
        return self.scope.members.size + len(self.directions)

    @property
    def log_auxiliary_volume(self) -> float:
        """That of a unit cube in the auxiliary parameters' coordinates."""
        return -float(np.linalg.slogdet(self.whitener)[1])

    def copy(self) -> "Quadratic":
        """One that later fits leave alone."""
        curvature = new_symmetric(self.scope)
        for out, values in zip(arrays_of(curvature), arrays_of(self.curvature), strict=True):
            out[:] = values
        names = "gradient", "centre", "directions", "whitener"
        arrays = {name: getattr(self, name).copy() for name in names}
        return Quadratic(self.scope, curvature, **arrays, excess=None)


class Surrogate(Struct):
    """One chain's."""

    gaussian: Gaussian
    directions: Matrix
    whitener: Matrix
    unsheared: Vector  # scratch


def new_surrogate(quadratic: Quadratic, prior: PriorState) -> Surrogate:
    """On a part of the effects it has a gradient of its own, which depends on the others."""
    gradient = quadratic.gradient if quadratic.excess is None else quadratic.gradient.copy()
    return Surrogate(
        gaussian=new_gaussian(
            quadratic.scope, prior, quadratic.curvature, gradient, quadratic.centre
        ),
        directions=quadratic.directions,
        whitener=quadratic.whitener,
        unsheared=np.zeros(gradient.size),
    )


@routine
def is_factored(surrogate: Surrogate, prior: PriorState) -> bool:
    """Factor the surrogate if the scales have changed, and say whether that could be done."""
    gaussian = surrogate.gaussian
    if gaussian.version != prior.version:
        is_sound = factorise(gaussian, gaussian.root, prior) > -math.inf
        gaussian.version = prior.version if is_sound else -1
    return gaussian.version >= 0


@routine
def place(surrogate: Surrogate, root: Root, e: Vector, x: Vector) -> None:
    """Set the scope's members and the auxiliary parameters in x, from their coordinates."""
    n, centre = surrogate.directions.shape[0], surrogate.gaussian.centre
    colour(surrogate.gaussian, root, e, x)
    if n:
        copy(x[x.size - n :], centre[x.size - n :])
        add_combination(x, e[e.size - n :], surrogate.directions)


@routine
def locate(surrogate: Surrogate, x: Vector, e: Vector) -> None:
    """The inverse of `place`, at the present scales."""
    gaussian, n = surrogate.gaussian, surrogate.directions.shape[0]
    last, unsheared = e[e.size - n :], surrogate.unsheared
    for a in range(n):
        last[a] = 0.0
        for b in range(n):
            at = x.size - n + b
            last[a] -= surrogate.whitener[a, b] * (x[at] - gaussian.centre[at])
    copy(unsheared, x)
    add_combination(unsheared, last, surrogate.directions)
    for a in range(n):
        last[a] = -last[a]
    whiten(gaussian, gaussian.root, unsheared, e)


@routine
def pull_back(surrogate: Surrogate, gradient: Vector, out: Vector) -> None:
    """Turn a gradient in x into one in the coordinates."""
    gaussian, members = surrogate.gaussian, surrogate.gaussian.scope.members
    for i in range(members.size):
        out[i] = gradient[members[i]]
    solve(gaussian, gaussian.root, out[: members.size])
    for a in range(surrogate.directions.shape[0]):
        out[members.size + a] = dot(gradient, surrogate.directions[a])
