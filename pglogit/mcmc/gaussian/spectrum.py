"""A root of a dense surrogate's precision that follows one scale without a new factorisation.

That precision is A + λR, for a block's R and λ = 1/sd². In a basis W that makes both diagonal,
L⁻ᵀ is W times a diagonal matrix of widths. So a new scale costs products, not a Cholesky factor.
"""

import math

import numpy as np
from scipy import linalg

from pglogit.compiled.jit import Floats
from pglogit.compiled.products import add_combination, add_product, fill
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.compiled.structs import Struct


class Spectrum(Struct):
    """All chains share one."""

    basis: Matrix  # W
    inverse: Matrix
    of_rest: Vector  # the diagonal of WᵀAW
    of_block: Vector  # and of WᵀRW


def new_spectrum(upper: Floats, of_block: Floats, weight: float) -> Spectrum:
    """From the triangular L⁻ᵀ where λ is `weight`, and that matrix's products with R."""
    values, vectors = np.linalg.eigh(of_block)
    values = np.clip(values, 0.0, 1.0 / weight)
    return Spectrum(
        basis=upper @ vectors,
        inverse=np.ascontiguousarray(linalg.solve_triangular(upper, vectors, trans="T").T),
        of_rest=np.maximum(1.0 - weight * values, 0.0),
        of_block=values,
    )


@routine
def set_widths(spectrum: Spectrum, weight: float, widths: Vector) -> float:
    """Those at this λ. Give the log determinant of L, up to a constant."""
    log_determinant = 0.0
    for i in range(widths.size):
        widths[i] = 1.0 / math.sqrt(spectrum.of_rest[i] + weight * spectrum.of_block[i])
        log_determinant -= math.log(widths[i])
    return log_determinant


@routine
def multiply_spectral(spectrum: Spectrum, widths: Vector, v: Vector, scratch: Vector) -> None:
    """v ← Lᵀv."""
    fill(scratch, 0.0)
    add_product(scratch, spectrum.inverse, v)
    for i in range(v.size):
        v[i] = scratch[i] / widths[i]


@routine
def solve_spectral(spectrum: Spectrum, widths: Vector, v: Vector, scratch: Vector) -> None:
    """v ← L⁻¹v."""
    fill(scratch, 0.0)
    add_combination(scratch, v, spectrum.basis)
    for i in range(v.size):
        v[i] = scratch[i] * widths[i]


@routine
def unsolve_spectral(spectrum: Spectrum, widths: Vector, v: Vector, scratch: Vector) -> None:
    """v ← L⁻ᵀv."""
    for i in range(v.size):
        scratch[i] = v[i] * widths[i]
    fill(v, 0.0)
    add_product(v, spectrum.basis, scratch)
