"""Products of short, wide matrices, for which a BLAS call costs more than the arithmetic.

The rows of a matrix may be longer than the vectors that they meet.
"""

from pglogit.compiled.jit import inlined
from pglogit.compiled.lanes import (
    PADDING,
    WIDTH,
    entry,
    load,
    multiply_add,
    spread,
    store,
    total,
    use_whole_registers,
)
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Matrix, Vector

_ROWS_IN_CACHE = 64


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
    result = 0.0
    for i in range(first.size):
        result += first[i] * second[i]
    return result


@routine
def add_combination(out: Vector, weights: Vector, matrix: Matrix) -> None:
    """out += weights @ matrix. The last row fills up its group of four, with weights of 0."""
    use_whole_registers()
    last = matrix.shape[0] - 1
    for j in range(0, last + 1, 4):
        j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        a, b, c, d = matrix[j], matrix[j1], matrix[j2], matrix[j3]
        wa, wb = weights[j], weights[j1] * (j1 > j)
        wc, wd = weights[j2] * (j2 > j1), weights[j3] * (j3 > j2)
        for i in range(out.size):
            out[i] = out[i] + wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i]


@routine
def combine(out: Matrix, weights: Vector, stride: int, matrix: Matrix, n: int) -> None:
    """out[k, :n] = weights[k·stride:] @ matrix for each k, where n is padded; in 3 by 2 tiles."""
    last, step = out.shape[0] - 1, matrix.shape[1]
    for i in range(0, n, 2 * WIDTH):
        i1 = min(i + WIDTH, n - WIDTH)
        for k in range(0, last + 1, 3):
            k1, k2 = min(k + 1, last), min(k + 2, last)
            ax = ay = bx = by = cx = cy = spread(0.0)
            for j in range(matrix.shape[0]):
                x, y = load(matrix, j * step + i), load(matrix, j * step + i1)
                v = spread(entry(weights, k * stride + j))
                ax, ay = multiply_add(v, x, ax), multiply_add(v, y, ay)
                v = spread(entry(weights, k1 * stride + j))
                bx, by = multiply_add(v, x, bx), multiply_add(v, y, by)
                v = spread(entry(weights, k2 * stride + j))
                cx, cy = multiply_add(v, x, cx), multiply_add(v, y, cy)
            for row, first, second in ((k, ax, ay), (k1, bx, by), (k2, cx, cy)):
                store(out, row * out.shape[1] + i, first)
                store(out, row * out.shape[1] + i1, second)


@summing_routine
def add_product(out: Vector, matrix: Matrix, vector: Vector) -> None:
    """out += matrix @ vector."""
    last = matrix.shape[0] - 1
    for j in range(0, last + 1, 4):
        j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        a, b, c, d = matrix[j], matrix[j1], matrix[j2], matrix[j3]
        sa = sb = sc = sd = 0.0
        for i in range(vector.size):
            v = vector[i]
            sa += a[i] * v
            sb += b[i] * v
            sc += c[i] * v
            sd += d[i] * v
        sums = sa, sb, sc, sd
        for k in range(j3 + 1 - j):
            out[j + k] += sums[k]


@inlined
def add_row(out: Matrix, to: int, factor: float, source: Matrix, at: int, size: int) -> None:
    """Add a multiple of `size` entries, a padded number. `to` and `at` count entries, not rows."""
    multiple, j = spread(factor), 0
    while j < size:
        store(out, to + j, multiply_add(multiple, load(source, at + j), load(out, to + j)))
        j += WIDTH


@routine
def add_gram(out: Vector, stride: int, reach: int, left: Matrix, right: Matrix, n: int) -> None:
    """out[j·stride + k] += left[j, :n] @ right[k, :n], where n is padded; in tiles of 4 by 3.

    Entries with k > j + reach are left alone.
    """
    last, last_right = left.shape[0] - 1, right.shape[0] - 1
    step, right_step = left.shape[1], right.shape[1]
    for j in range(0, last + 1, 4):
        j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        for k in range(0, min(last_right, j3 + reach) + 1, 3):
            k1, k2 = min(k + 1, last_right), min(k + 2, last_right)
            ax = ay = az = bx = by = bz = cx = cy = cz = dx = dy = dz = spread(0.0)
            for i in range(0, n, WIDTH):
                x, y = load(right, k * right_step + i), load(right, k1 * right_step + i)
                z, v = load(right, k2 * right_step + i), load(left, j * step + i)
                ax, ay, az = multiply_add(v, x, ax), multiply_add(v, y, ay), multiply_add(v, z, az)
                v = load(left, j1 * step + i)
                bx, by, bz = multiply_add(v, x, bx), multiply_add(v, y, by), multiply_add(v, z, bz)
                v = load(left, j2 * step + i)
                cx, cy, cz = multiply_add(v, x, cx), multiply_add(v, y, cy), multiply_add(v, z, cz)
                v = load(left, j3 * step + i)
                dx, dy, dz = multiply_add(v, x, dx), multiply_add(v, y, dy), multiply_add(v, z, dz)
            tile = (ax, ay, az, bx, by, bz, cx, cy, cz, dx, dy, dz)
            for a in range(j3 + 1 - j):
                for b in range(min(k2, j + a + reach) + 1 - k):
                    out[(j + a) * stride + k + b] += total(tile[3 * a + b])


@routine
def subtract_row_gram(out: Matrix, rows: Matrix, scales: Vector) -> None:
    """out -= AᵀA on and below the diagonal, for A = diag(scales)·rows. Rows are padded.

    Some entries above the diagonal change too.
    """
    size, step = out.shape
    for first in range(0, scales.size, _ROWS_IN_CACHE):
        for j in range(0, size, PADDING):
            for k in range(0, min(j + PADDING, size), WIDTH):
                a = b = c = d = e = f = g = h = spread(0.0)
                for i in range(first, min(first + _ROWS_IN_CACHE, scales.size)):
                    scale, at = entry(scales, i), i * step + j
                    v = multiply_add(spread(scale * scale), load(rows, i * step + k), spread(-0.0))
                    a = multiply_add(spread(entry(rows, at)), v, a)
                    b = multiply_add(spread(entry(rows, at + 1)), v, b)
                    c = multiply_add(spread(entry(rows, at + 2)), v, c)
                    d = multiply_add(spread(entry(rows, at + 3)), v, d)
                    e = multiply_add(spread(entry(rows, at + 4)), v, e)
                    f = multiply_add(spread(entry(rows, at + 5)), v, f)
                    g = multiply_add(spread(entry(rows, at + 6)), v, g)
                    h = multiply_add(spread(entry(rows, at + 7)), v, h)
                at, tile = j * step + k, (a, b, c, d, e, f, g, h)
                for r in range(min(PADDING, size - j)):
                    store(out, at, multiply_add(spread(-1.0), tile[r], load(out, at)))
                    at += step
