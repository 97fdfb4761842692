"""The saddlepoint of K(u) = -log cos √(2u), the cumulant generating function of J*(1).

With v = 2u, the equation K′(u) = x reads √v cot √v = 1/x.
"""

import math

from pglogit.compiled.jit import helper

POLE = math.pi**2 / 4  # of K, in v
FAR_LEFT = 25.0  # where 1/x is larger, tanh(1/x) rounds to 1 and v = -1/x²


@helper
def _cotangent(v: float) -> float:
    """√v cot √v."""
    root = math.sqrt(abs(v))
    if root < 1e-8:
        return 1.0
    return root / (math.tan(root) if v > 0.0 else math.tanh(root))


@helper
def relative_curvature(v: float, inverse: float) -> float:
    """K″/x² at the saddlepoint v of x = 1/inverse."""
    if abs(v) < 1e-3:
        return 2 / 3 + v * (4 / 45 + v * (4 / 315 + v * (8 / 4725)))
    return 1.0 + inverse * (inverse - 1.0) / v


@helper
def solve_saddlepoint(inverse: float) -> float:
    """v at x = 1/inverse, for an inverse up to `FAR_LEFT`, by Newton's method."""
    # The start is right at x = 0, 1 and infinity, and within 0.02 between.
    v = (POLE + inverse * (2.9348 + 1.9869 * inverse)) * math.exp(-2.0 * inverse) - inverse**2
    for _ in range(6):
        value = _cotangent(v)
        step = 2.0 * (value - inverse) / relative_curvature(v, value)
        v += step
        if abs(step) < 1e-7:
            break
    return v
