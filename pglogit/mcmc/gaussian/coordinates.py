"""Pass between the effects x and their standard normal coordinates, e = Lᵀ(x - mean)."""

from pglogit.compiled.products import add_multiple, dot
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector
from pglogit.compiled.triangular import multiply_upper, solve_lower, solve_upper
from pglogit.mcmc.gaussian.sparse import multiply_sparse, solve_sparse, unsolve_sparse
from pglogit.mcmc.gaussian.spectrum import multiply_spectral, solve_spectral, unsolve_spectral
from pglogit.mcmc.gaussian.system import Gaussian, Root


@routine
def colour(gaussian: Gaussian, root: Root, e: Vector, x: Vector) -> None:
    """Set the scope's members in x. That may be the centre itself."""
    v, shift, members, centre = gaussian.vector, root.shift, gaussian.scope.members, gaussian.centre
    for i in range(v.size):
        v[i] = e[i] + shift[i]
    solve_transposed(gaussian, root, v)
    for i in range(v.size):
        x[members[i]] = centre[members[i]] + v[i]


@routine
def whiten(gaussian: Gaussian, root: Root, x: Vector, e: Vector) -> None:
    """Set the first coordinates in e, one for each member."""
    members, centre, n_sparse = gaussian.scope.members, gaussian.centre, gaussian.scope.n_sparse
    v = e[: members.size]
    for i in range(v.size):
        v[i] = x[members[i]] - centre[members[i]]
    if n_sparse:
        multiply_sparse(gaussian, root.factor, v)
    if root.widths.size:
        multiply_spectral(gaussian.spectrum, root.widths, v, gaussian.pivots)
    else:
        multiply_upper(root.factor.border[n_sparse:], v[n_sparse:])
    for k in range(root.stretches.size):
        _stretch(root.axes[k], root.stretches[k], v)
    add_multiple(v, -1.0, root.shift)


@routine
def solve(gaussian: Gaussian, root: Root, v: Vector) -> None:
    """v ← L⁻¹v, which turns a gradient in the members into one in e."""
    n_sparse = gaussian.scope.n_sparse
    if n_sparse:
        solve_sparse(gaussian, root.factor, v)
    if root.widths.size:
        solve_spectral(gaussian.spectrum, root.widths, v, gaussian.pivots)
    else:
        solve_lower(root.factor.border[n_sparse:], v[n_sparse:])
    for k in range(root.stretches.size):
        _stretch(root.axes[k], 1.0 / root.stretches[k], v)


@routine
def solve_transposed(gaussian: Gaussian, root: Root, v: Vector) -> None:
    """v ← L⁻ᵀv."""
    n_sparse = gaussian.scope.n_sparse
    for k in range(root.stretches.size - 1, -1, -1):
        _stretch(root.axes[k], 1.0 / root.stretches[k], v)
    if root.widths.size:
        unsolve_spectral(gaussian.spectrum, root.widths, v, gaussian.pivots)
    else:
        solve_upper(root.factor.border[n_sparse:], v[n_sparse:])
    if n_sparse:
        unsolve_sparse(gaussian, root.factor, v)


@routine
def _stretch(axis: Vector, factor: float, v: Vector) -> None:
    if factor != 1.0:
        add_multiple(v, (factor - 1.0) * dot(v, axis), axis)
