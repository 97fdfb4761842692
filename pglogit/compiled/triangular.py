"""Cholesky factors in place, and what is done with them. Only lower triangles are read.

Rows may be padded.
"""

import math

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from pglogit.compiled.jit import Integers
from pglogit.compiled.products import add_multiple, dot
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector

_LEAST_FOR_LAPACK = 40
_UPPER = ord("U")  # Fortran's upper triangle is our lower one

binding.add_symbol(
    "pglogit.dpotrf", get_cython_function_address("scipy.linalg.cython_lapack", "dpotrf")
)
_dpotrf = types.ExternalFunction("pglogit.dpotrf", types.void(*[types.int64] * 5))


def lapack_space() -> Integers:
    """Room for the arguments that `cholesky` hands to LAPACK by address."""
    return np.zeros(4, np.int64)


@routine
def cholesky(matrix: Matrix, space: IntegerVector) -> bool:
    """Overwrite a matrix with its factor L, and say whether it was positive definite."""
    size = matrix.shape[0]
    if size >= _LEAST_FOR_LAPACK:
        # Little-endian, so any width of integer fits.
        space[0], space[1], space[2], space[3] = _UPPER, size, matrix.shape[1], 0
        at = np.int64(space.ctypes.data)
        _dpotrf(at, at + 8, np.int64(matrix.ctypes.data), at + 16, at + 24)
        return space[3] == 0
    for j in range(size):
        known = matrix[j, :j]
        pivot = matrix[j, j] - dot(known, known)
        if not pivot > 0.0:
            return False
        matrix[j, j] = math.sqrt(pivot)
        inverse = 1.0 / matrix[j, j]
        for i in range(j + 1, size):
            matrix[i, j] = (matrix[i, j] - dot(known, matrix[i])) * inverse
    return True


@routine
def add_outer_product(root: Matrix, vector: Vector) -> None:
    """Turn the factor of A into that of A + v·vᵀ by rotations, which overwrite v."""
    for j in range(vector.size):
        if vector[j] != 0.0:
            length = math.sqrt(root[j, j] * root[j, j] + vector[j] * vector[j])
            cosine, sine = root[j, j] / length, vector[j] / length
            root[j, j] = length
            for i in range(j + 1, vector.size):
                entry = root[i, j]
                root[i, j] = cosine * entry + sine * vector[i]
                vector[i] = cosine * vector[i] - sine * entry


@routine
def solve_lower(root: Matrix, vector: Vector) -> None:
    """v ← L⁻¹v."""
    for j in range(root.shape[0]):
        vector[j] = (vector[j] - dot(vector[:j], root[j])) / root[j, j]


@routine
def solve_upper(root: Matrix, vector: Vector) -> None:
    """v ← L⁻ᵀv."""
    for j in range(root.shape[0] - 1, -1, -1):
        vector[j] /= root[j, j]
        add_multiple(vector[:j], -vector[j], root[j])


@routine
def multiply_upper(root: Matrix, vector: Vector) -> None:
    """v ← Lᵀv."""
    for j in range(root.shape[0]):
        add_multiple(vector[:j], vector[j], root[j])
        vector[j] *= root[j, j]
