"""The samplers by name, and the shapes that each takes."""

import sys
from typing import Any, NamedTuple

from pglogit.distribution.default.block import fill_block, fill_pieces
from pglogit.distribution.paper.alternate import fill_alternate
from pglogit.distribution.paper.devroye import fill_devroye
from pglogit.distribution.paper.hybrid import fill_gamma_sum, fill_hybrid, fill_normal
from pglogit.distribution.paper.saddle import fill_saddle

SUM_LIMIT = 1e5  # for samplers whose cost grows with the shape: a draw then takes milliseconds
_SADDLE_LIMIT = 1e12  # beyond it, rounding would bias the test of acceptance


class Domain(NamedTuple):
    """The positive shapes that a sampler takes."""

    lowest: float = 0.0
    highest: float = sys.float_info.max
    whole: bool = False

    def __str__(self) -> str:
        start = f"from {self.lowest:g} " if self.lowest else ""
        return f"{'a whole h' if self.whole else 'h'} {start}up to {self.highest:g}"


class Method(NamedTuple):
    """A sampler and its domain.

    A routine with `by_blocks` is called as `fill_block` is. The others are called on each run of
    equal parameters, as ``fill(stream, shape, tilt, out)``, so that they set up once for it.
    """

    fill: Any
    by_blocks: bool = False
    domain: Domain = Domain()


_METHODS = {
    "auto": Method(fill_block, by_blocks=True),
    "exact": Method(fill_pieces, by_blocks=True, domain=Domain(highest=SUM_LIMIT)),
    "devroye": Method(fill_devroye, domain=Domain(1.0, SUM_LIMIT, whole=True)),
    "alternate": Method(fill_alternate, domain=Domain(highest=SUM_LIMIT)),
    "saddle": Method(fill_saddle, domain=Domain(highest=_SADDLE_LIMIT)),
    "gamma": Method(fill_gamma_sum),
    "normal": Method(fill_normal),
    "hybrid": Method(fill_hybrid),
}


def find_method(name: str | None) -> Method:
    """The method of this name, or the default."""
    try:
        return _METHODS["auto" if name is None else name]
    except (KeyError, TypeError):
        choices = ", ".join(map(repr, _METHODS))
        raise ValueError(f"method must be None or one of {choices}, not {name!r}") from None
