"""The paper's rule for choosing among its samplers (section 6), with the exact one below 1."""

from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.distribution.default.exact import draw_exact
from pglogit.distribution.paper.alternate import fill_alternate
from pglogit.distribution.paper.devroye import fill_devroye
from pglogit.distribution.paper.normal import fill_normal
from pglogit.distribution.paper.saddle import fill_saddle


@routine
def fill_hybrid(stream: Words, shape: float, tilt: float, out: Vector) -> None:
    """Fill `out` with draws of PG(shape, tilt) that are exact for a shape below 13."""
    if shape < 1.0:
        for i in range(out.size):
            out[i] = draw_exact(stream, shape, tilt)
    elif shape == 1.0 or shape == 2.0:
        fill_devroye(stream, shape, tilt, out)
    elif shape < 13.0:
        fill_alternate(stream, shape, tilt, out)
    elif shape <= 170.0:
        fill_saddle(stream, shape, tilt, out)
    else:
        fill_normal(stream, shape, tilt, out)
