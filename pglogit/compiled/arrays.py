"""Functions of whole arrays, on the vector units that NumPy's float64 loops leave idle."""

import numpy as np

from pglogit.compiled.elementary import exp
from pglogit.compiled.jit import Floats, kernel


def exponentials(x: Floats, sign: float = 1.0) -> Floats:
    """exp(sign·x) with the exponent clipped to [-708, 709], laid out in memory as x is."""
    result = np.array(x, dtype=float, order="K")
    _exponentiate(result.ravel(order="K"), sign)
    return result


@kernel
def _exponentiate(values: Floats, sign: float) -> None:
    for i in range(values.size):
        values[i] = exp(sign * values[i])
