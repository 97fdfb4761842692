"""The default method on a block of rows."""

import math

import numpy as np

from pglogit.compiled.jit import Floats, kernel
from pglogit.distribution.exact import EXACT_LIMIT, draw_exact
from pglogit.distribution.large import draw_large
from pglogit.distribution.stream import Stream

BLOCK = 256


def new_scratch() -> Floats:
    """Working space for `fill_block`."""
    return np.empty(BLOCK)


@kernel
def fill_block(stream: Stream, scratch: Floats, shape: Floats, tilt: Floats, out: Floats) -> None:
    """Draw out[i] from PG(shape[i], tilt[i]): 0 for a shape of 0, NaN for invalid input."""
    for i in range(out.size):
        if not (0.0 <= shape[i] < math.inf and abs(tilt[i]) < math.inf):
            out[i] = math.nan
        elif shape[i] == 0.0:
            out[i] = 0.0
        elif shape[i] <= EXACT_LIMIT:
            out[i] = draw_exact(stream, shape[i], tilt[i])
        else:
            out[i] = draw_large(stream, shape[i], tilt[i])
