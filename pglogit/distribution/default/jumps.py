"""The residual jumps of the exact sampler, for one draw or for a block."""

import numpy as np

from pglogit.compiled.elementary import bits_float, exp, float_bits
from pglogit.compiled.jit import Floats, helper, inlined
from pglogit.distribution.laws.residual import ENVELOPE_MASS, envelope_point, residual_density
from pglogit.distribution.streams.bits import fill_words, next_word
from pglogit.distribution.streams.discrete import POISSON_LIMIT, as_outcome, poisson_tables
from pglogit.distribution.streams.scratch import OWN_COLUMNS, PENDING, pending_row, uniform_at
from pglogit.distribution.streams.stream import Source, Stream, exponential, uniform

_ROOT, _LOWER, _UPPER, _LEVEL, _TILT, _SURE_JUMP = OWN_COLUMNS


@helper
def sum_jumps(source: Source, shape: float, z: float) -> float:
    """The sum of the residual jumps of J*(shape, z)."""
    total, mass = 0.0, shape * ENVELOPE_MASS - exponential(source)
    while mass > 0.0:
        s, lower, upper = envelope_point(source)
        level = uniform(source) * upper * exp(0.5 * (z * s) ** 2)
        if level <= lower or level < residual_density(s):
            total += s * s
        mass -= exponential(source)
    return total


@inlined
def _thin(stream: Stream, scratch: Floats, count: int, tilt: Floats, out: Floats) -> None:
    """Give each pending row a point of the envelope, and add it if its uniform in _LEVEL says."""
    for k in range(count):
        scratch[_ROOT + k], scratch[_LOWER + k], scratch[_UPPER + k] = envelope_point(stream)
        scratch[_TILT + k] = tilt[pending_row(scratch, k)]
    for k in range(count):
        s, upper = scratch[_ROOT + k], scratch[_UPPER + k]
        level = scratch[_LEVEL + k] * upper * exp(0.125 * (scratch[_TILT + k] * s) ** 2)
        sure = level <= scratch[_LOWER + k]
        scratch[_SURE_JUMP + k] = 0.25 * s * s if sure else 0.0
        scratch[_LEVEL + k] = level if (level < upper) & (not sure) else 0.0
    for k in range(count):
        i, s = pending_row(scratch, k), scratch[_ROOT + k]
        out[i] += scratch[_SURE_JUMP + k]
        if scratch[_LEVEL + k] > 0.0:
            out[i] += 0.25 * s * s * (scratch[_LEVEL + k] < residual_density(s))


@inlined
def add_jumps(stream: Stream, scratch: Floats, shape: Floats, tilt: Floats, out: Floats) -> None:
    """Scatter points over the rows as if all had one large shape, and thin them to each row's."""
    largest = 0
    for i in range(out.size):  # positive floats are ordered as their bits, which vectorise
        bits = float_bits(shape[i])
        largest = bits if bits > largest else largest
    expected = int(bits_float(largest) * ENVELOPE_MASS * out.size) + 1
    ceiling = expected / (ENVELOPE_MASS * out.size)
    while expected > 0:
        batch = expected if expected < POISSON_LIMIT else POISSON_LIMIT - 1
        expected -= batch
        count = as_outcome(poisson_tables(), batch, next_word(stream))
        fill_words(stream, scratch, count)
        kept = 0
        for k in range(count):
            spot = uniform_at(scratch, k) * out.size
            row = int(spot)
            u = (spot - row) * ceiling / shape[np.uint64(row)]
            scratch[np.uint64(PENDING + kept)] = bits_float(row)
            scratch[np.uint64(_LEVEL + kept)] = u
            kept += u < 1.0
        _thin(stream, scratch, kept, tilt, out)
