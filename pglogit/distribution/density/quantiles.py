"""Quantiles of PG(h, z), by Newton's method on the logs of x and of the smaller tail."""

import math

from pglogit.compiled.jit import Floats, helper
from pglogit.distribution.density.functions import DENSITY, LOWER, UPPER
from pglogit.distribution.density.inversion import log_values
from pglogit.distribution.laws.cumulants import moments


@helper
def _quantile(tail: int, chance: float, h: float, tilt: float) -> float:
    if chance > 0.5:
        tail, chance = LOWER + UPPER - tail, 1.0 - chance
    mean, deviation, _, _ = moments(h, tilt)
    target, sign = math.log(chance), 1.0 if tail == LOWER else -1.0
    widths = math.sqrt(-2.0 * target) - 1.0  # roughly the normal quantile
    x = 4.0 * mean * math.exp(-sign * widths * min(deviation / mean, 0.1))
    low, high = 0.0, math.inf
    for _ in range(400):
        if not 0.0 < x < math.inf:
            break
        values = log_values(x, h, 0.5 * abs(tilt))
        excess = sign * (values[tail] - target)
        low, high = (low, x) if excess > 0.0 else (x, high)
        step = -excess * math.exp(values[tail] - values[DENSITY] - math.log(x))
        x *= math.exp(step if abs(step) < 4.0 else math.copysign(4.0, -excess))
        if (abs(step) < 1e-11 and abs(excess) < 1e-3) or high - low <= 1e-15 * low:
            break
        if not low < x < high:
            x = math.sqrt(low) * math.sqrt(high) if 0.0 < low < high < math.inf else x
    return 0.25 * x


def fill_quantiles(tail: int, chance: Floats, h: Floats, z: Floats, out: Floats) -> None:
    """Find the points whose lower or upper tails hold these chances, which lie in (0, 1)."""
    for i in range(out.size):
        out[i] = _quantile(tail, chance[i], h[i], z[i])
