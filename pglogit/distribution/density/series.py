"""The paper's alternating series for J*(b, z): quick, and NaN wherever it would lose digits."""

import math

from pglogit.compiled.jit import helper
from pglogit.distribution.laws.truncated import inverse_gaussian_mass

_MOST_TERMS = 16


@helper
def series_log_density(x: float, b: float, z: float) -> float:
    """The log density."""
    decay, fading = math.exp(-2.0 * (b + 1.0) / x), math.exp(-4.0 / x)
    total = term = 1.0
    for n in range(_MOST_TERMS):
        term *= -(n + b) / (n + 1) * (2 * n + b + 2.0) / (2 * n + b) * decay
        decay *= fading
        total += term
        if not abs(term) < 4.0:
            break
        if abs(term) < 1e-17 and total > 1e-3:
            gap = b - x * z
            exponent = b * math.log1p(math.exp(-2.0 * z)) - 0.5 * gap * (gap / x)
            return exponent + math.log(b * total / math.sqrt(2 * math.pi)) - 1.5 * math.log(x)
    return math.nan


@helper
def series_cdf(x: float, b: float, z: float) -> float:
    """The CDF: term by term, a sum of inverse Gaussian CDFs. Its complement is accurate too."""
    decay = math.exp(-2.0 * z)
    weight = math.exp(b * math.log1p(decay))
    total = largest = 0.0
    for n in range(_MOST_TERMS if b < 20.0 else 0):
        term = weight * inverse_gaussian_mass(2 * n + b, z, x)
        total += term
        largest = max(largest, abs(term))
        if abs(term) < 1e-17 * largest:
            return total if 1e-100 < 1e-3 * largest < min(total, 1.0 - total) else math.nan
        weight *= -(n + b) / (n + 1) * decay
    return math.nan
