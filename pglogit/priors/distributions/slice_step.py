"""One step of Neal's (2003) slice sampler, for a scalar on the log scale."""

from collections.abc import Callable
from typing import Any

from pglogit.compiled.jit import helper
from pglogit.distribution.streams.stream import exponential, uniform

_MOST_WIDTHS = 16
_MOST_SHRINKS = 200  # reached only where the density is NaN


@helper
def slice_step(
    stream: Any,
    log_density: Callable[[float, Any], float],
    context: Any,
    start: float,
    width: float,
) -> float:
    """Move `start` so as to leave ``log_density(x, context)`` invariant, whatever the width."""
    level = log_density(start, context) - exponential(stream)
    left = start - width * uniform(stream)
    right = left + width
    leftwards = int(_MOST_WIDTHS * uniform(stream))
    for _ in range(leftwards):
        if not log_density(left, context) > level:
            break
        left -= width
    for _ in range(_MOST_WIDTHS - 1 - leftwards):
        if not log_density(right, context) > level:
            break
        right += width
    for _ in range(_MOST_SHRINKS):
        x = left + (right - left) * uniform(stream)
        if log_density(x, context) >= level:
            return x
        if x < start:
            left = x
        else:
            right = x
    return start
