"""Products of short, wide matrices, for which a BLAS call costs more than the arithmetic.

The rows of a matrix may be longer than the vectors that they meet.
"""

from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Matrix, Vector


@routine
def fill(out: Vector, value: float) -> None:
    """out[:] = value."""
    for i in range(out.size):
        out[i] = value


@routine
def copy(out: Vector, source: Vector) -> None:
    """out[:] = source[:out.size]."""
    for i in range(out.size):
        out[i] = source[i]


@routine
def add_multiple(out: Vector, factor: float, source: Vector) -> None:
    """out += factor * source."""
    for i in range(out.size):
        out[i] += factor * source[i]


@summing_routine
def dot(first: Vector, second: Vector) -> float:
    """first @ second."""
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@routine
def add_combination(out: Vector, weights: Vector, matrix: Matrix) -> None:
    """out += weights @ matrix."""
    whole = matrix.shape[0] & ~3
    for j in range(0, whole, 4):
        a, b, c, d = matrix[j], matrix[j + 1], matrix[j + 2], matrix[j + 3]
        wa, wb, wc, wd = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
        for i in range(out.size):
            out[i] = out[i] + wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i]
    for j in range(whole, matrix.shape[0]):
        add_multiple(out, weights[j], matrix[j])


@summing_routine
def add_product(out: Vector, matrix: Matrix, vector: Vector) -> None:
    """out += matrix @ vector."""
    whole = matrix.shape[0] & ~3
    for j in range(0, whole, 4):
        a, b, c, d = matrix[j], matrix[j + 1], matrix[j + 2], matrix[j + 3]
        sa = sb = sc = sd = 0.0
        for i in range(vector.size):
            v = vector[i]
            sa += a[i] * v
            sb += b[i] * v
            sc += c[i] * v
            sd += d[i] * v
        out[j] += sa
        out[j + 1] += sb
        out[j + 2] += sc
        out[j + 3] += sd
    for j in range(whole, matrix.shape[0]):
        out[j] += dot(vector, matrix[j])


@summing_routine
def add_gram(out: Matrix, sign: float, left: Matrix, right: Matrix, n: int) -> None:
    """Add sign * left[:, :n] @ right[:, :n].T to the lower triangle, in tiles of 3 by 3."""
    last = right.shape[0] - 1
    for j in range(0, last + 1, 3):
        a, b, c = left[j], left[min(j + 1, last)], left[min(j + 2, last)]
        for k in range(0, j + 1, 3):
            x, y, z = right[k], right[min(k + 1, last)], right[min(k + 2, last)]
            ax = ay = az = bx = by = bz = cx = cy = cz = 0.0
            for i in range(n):
                ai, bi, ci, xi, yi, zi = a[i], b[i], c[i], x[i], y[i], z[i]
                ax, ay, az = ax + ai * xi, ay + ai * yi, az + ai * zi
                bx, by, bz = bx + bi * xi, by + bi * yi, bz + bi * zi
                cx, cy, cz = cx + ci * xi, cy + ci * yi, cz + ci * zi
            tile = (ax, ay, az, bx, by, bz, cx, cy, cz)
            for row in range(min(3, last + 1 - j)):
                for column in range(3 if k < j else row + 1):
                    out[j + row, k + column] += sign * tile[3 * row + column]
