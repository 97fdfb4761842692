"""PG(h, z) as a `scipy.stats` distribution."""

from typing import Any

import numpy as np
from scipy.stats import rv_continuous

from pglogit.compiled.jit import Floats
from pglogit.distribution.density.functions import (
    DENSITY,
    LOGS,
    LOWER,
    UPPER,
    elementwise,
    evaluate,
)
from pglogit.distribution.density.quantiles import fill_quantiles
from pglogit.distribution.laws.cumulants import moments
from pglogit.distribution.sampling import random_polyagamma


def _fill_moment(order: int, _: Floats, h: Floats, z: Floats, out: Floats) -> None:
    for i in range(out.size):
        out[i] = moments(h[i], z[i])[order]


_QUANTILES, _MOMENTS = elementwise(fill_quantiles), elementwise(_fill_moment)


class _PolyaGamma(rv_continuous):
    """The Pólya-Gamma distribution PG(h, z), with shape h > 0 and tilt z.

    %(before_notes)s

    Notes
    -----
    Its Laplace transform is ``(cosh(z/2) / cosh(sqrt(z**2/4 + t/2)))**h``.

    Examples
    --------
    >>> float(polyagamma(1, 0).mean())
    0.25
    """

    def _argcheck(self, h: Floats, z: Floats) -> Any:
        return (h > 0) & np.isfinite(h) & np.isfinite(z)

    def _fitstart(self, data: Floats) -> Any:
        return 4 * np.mean(data), 1.0, 0.0, 1.0

    def _logpdf(self, x: Floats, h: Floats, z: Floats) -> Floats:
        return evaluate(LOGS, DENSITY, x, h, z)

    def _logcdf(self, x: Floats, h: Floats, z: Floats) -> Floats:
        return evaluate(LOGS, LOWER, x, h, z)

    def _logsf(self, x: Floats, h: Floats, z: Floats) -> Floats:
        return evaluate(LOGS, UPPER, x, h, z)

    def _pdf(self, x: Floats, h: Floats, z: Floats) -> Floats:
        return np.exp(self._logpdf(x, h, z))

    def _cdf(self, x: Floats, h: Floats, z: Floats) -> Floats:
        return np.exp(self._logcdf(x, h, z))

    def _sf(self, x: Floats, h: Floats, z: Floats) -> Floats:
        return np.exp(self._logsf(x, h, z))

    def _ppf(self, q: Floats, h: Floats, z: Floats) -> Floats:
        return evaluate(_QUANTILES, LOWER, q, h, z)

    def _isf(self, q: Floats, h: Floats, z: Floats) -> Floats:
        return evaluate(_QUANTILES, UPPER, q, h, z)

    def _stats(self, h: Floats, z: Floats) -> tuple[Floats, ...]:
        mean, deviation, *rest = (evaluate(_MOMENTS, order, 0.0, h, z) for order in range(4))
        return mean, deviation**2, *rest

    def _rvs(self, h: Floats, z: Floats, size: Any = None, random_state: Any = None) -> Any:
        return random_polyagamma(h, z, size=size, random_state=random_state)


polyagamma = _PolyaGamma(a=0.0, name="polyagamma", shapes="h, z")
