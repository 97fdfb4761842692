"""The Pólya-Gamma distribution."""

from typing import Any

from pglogit.distribution.density import polyagamma_cdf, polyagamma_pdf
from pglogit.distribution.sampling import random_polyagamma
from pglogit.distribution.scalar import draw_polyagamma

__all__ = ["draw_polyagamma", "polyagamma", "polyagamma_cdf", "polyagamma_pdf", "random_polyagamma"]


def __getattr__(name: str) -> Any:
    if name != "polyagamma":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pglogit.distribution.continuous import polyagamma  # scipy.stats is slow to import

    return polyagamma
