"""The arrays of one Gaussian on a scope."""

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import aligned_zeros
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.compiled.triangular import lapack_space
from pglogit.mcmc.gaussian.dependent import DependentEntries, locate_entries
from pglogit.mcmc.gaussian.spectrum import Spectrum
from pglogit.mcmc.rows.scope import Scope, Symmetric, new_symmetric
from pglogit.priors.state.prior_state import PriorState


class Root(Struct):
    """A root L of the precision: its Cholesky factor, times I + (s - 1)·wwᵀ for each zero sum.

    The mean is centre + L⁻ᵀ·shift, so that rounding errs on a step and not on the effects.
    """

    # In the sparse part the diagonal holds 1/Lⱼⱼ, and the other entries of column j are times Lⱼⱼ.
    factor: Symmetric
    axes: Matrix  # each w, of unit length
    stretches: Vector  # each s
    widths: Vector  # if there are any, they and the Gaussian's spectrum are the root instead
    shift: Vector
    log_determinant: float


class Gaussian(Struct):
    """The prior times a quadratic log-likelihood, given the effects outside the scope."""

    scope: Scope
    dependent: list[DependentEntries]  # of the blocks whose levels depend on each other
    precision: Symmetric  # of the likelihood alone
    gradient: Vector  # of the log-likelihood at the centre; like the centre, it is as long as x
    centre: Vector
    spectrum: Spectrum
    root: Root
    spare: Root  # for a proposal of scales; the two change places if it is accepted
    version: int  # of the prior, when `root` was made
    # Scratch.
    prior_gradient: Vector
    vector: Vector  # by member
    column_sums: Vector  # by member of the sparse part
    dense_vector: Vector  # padded with zeros
    pivots: Vector
    is_deferred: IntegerVector  # by part
    lapack: IntegerVector


def new_gaussian(
    scope: Scope, prior: PriorState, precision: Symmetric, gradient: Floats, centre: Floats
) -> Gaussian:
    """A Gaussian that reads these arrays, and never writes to them."""
    size = scope.members.size
    dependent = {b: prior.blocks[b] for b in scope.blocks if prior.blocks[b].levels}
    n_sums = sum(b.n_terms * (b.levels.sum_starts.size - 1) for b in dependent.values())

    def root() -> Root:
        sums = {"axes": np.zeros((n_sums, size)), "stretches": np.ones(n_sums)}
        return Root(factor=new_symmetric(scope), shift=np.zeros(size), **sums)

    return Gaussian(
        scope=scope,
        dependent=[locate_entries(scope, *each) for each in dependent.items()],
        precision=precision,
        gradient=gradient,
        centre=centre,
        root=root(),
        spare=root() if prior.scales.size else None,
        version=-1,
        prior_gradient=np.zeros(centre.size),
        vector=np.zeros(size),
        column_sums=np.zeros(scope.n_sparse),
        dense_vector=aligned_zeros(scope.width),
        pivots=np.zeros(size - scope.n_sparse),
        is_deferred=np.zeros(len(scope.parts), np.int64),
        lapack=lapack_space(),
    )


def use_spectrum(gaussian: Gaussian, spectrum: Spectrum) -> None:
    """Let it stand for the precision from now on. The scope must be dense, with one scale."""
    gaussian.spectrum, gaussian.version = spectrum, -1
    for root in (gaussian.root, gaussian.spare):
        root.widths = np.zeros(gaussian.pivots.size)
