"""The Pólya-Gamma distribution."""

from typing import Any

from pglogit.distribution.default.scalar import draw_polyagamma
from pglogit.distribution.density.functions import polyagamma_cdf, polyagamma_pdf
from pglogit.distribution.sampling import random_polyagamma

__all__ = ["draw_polyagamma", "polyagamma", "polyagamma_cdf", "polyagamma_pdf", "random_polyagamma"]


def __getattr__(name: str) -> Any:
    if name != "polyagamma":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pglogit.distribution.continuous import polyagamma  # scipy.stats is slow to import

    return polyagamma
