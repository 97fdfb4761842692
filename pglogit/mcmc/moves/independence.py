"""Metropolis steps from a multivariate t around the surrogate, with ω integrated out.

The proposals do not depend on the state, so one pass over the rows scores them all (Tierney 1994).
Where it has a spread, the family's own parameter is proposed with them, from a t of its own.
"""

import math

from pglogit.compiled.products import dot
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.distribution.streams.stream import gamma
from pglogit.mcmc.chain.state import (
    OWN,
    Chain,
    accepts,
    fill_normal,
    has_surrogate,
    prior_at,
    put_state,
    score_points,
    take_point,
)
from pglogit.mcmc.chain.tuning import INDEPENDENCE, OWN_CENTRE, OWN_SPREAD, note
from pglogit.mcmc.gaussian.algebra import colour, whiten
from pglogit.mcmc.gaussian.system import current_root

MOST_PROPOSALS = 4


@routine
def independence(chain: Chain) -> None:
    """Score the state and the proposals, then take or leave each proposal in turn."""
    if not has_surrogate(chain):
        return
    query, root, count = (
        chain.query,
        current_root(chain.surrogate),
        chain.tuning.repeats[INDEPENDENCE],
    )
    e, own, log_weights = chain.vectors[0], chain.vectors[1, :1], chain.numbers
    centre, spread = chain.tuning.settings[OWN_CENTRE], chain.tuning.settings[OWN_SPREAD]
    put_state(chain, 0)
    whiten(chain.surrogate, root, chain.x, e)
    own[0] = (chain.scalars[OWN] - centre) / spread if spread else 0.0
    for i in range(count + 1):
        if i:
            _draw_t(chain.stream, e)
            colour(chain.surrogate, root, e, query.points[i])
            query.owns[i] = chain.scalars[OWN]
        if i and spread:
            _draw_t(chain.stream, own)
            query.owns[i] = centre + spread * own[0]
        log_weights[i] = prior_at(chain, query.points[i]) - _log_t(e) - _log_t(own)
    score_points(chain, count + 1)
    held = 0
    for i in range(1, count + 1):
        log_ratio = query.values[i] - query.values[held] + log_weights[i] - log_weights[held]
        note(chain.tuning, INDEPENDENCE, 0, log_ratio)
        if accepts(chain.stream, log_ratio):
            held = i
    take_point(chain, held)


@routine
def _degrees(size: int) -> float:
    """Degrees of freedom grow with the dimension, or the proposals' radii would spread too far."""
    return 3.0 * size + 4.0


@routine
def _draw_t(stream: Words, out: Vector) -> None:
    half = 0.5 * _degrees(out.size)
    stretch = math.sqrt(half / gamma(stream, half))
    fill_normal(stream, out)
    for i in range(out.size):
        out[i] *= stretch


@routine
def _log_t(e: Vector) -> float:
    degrees = _degrees(e.size)
    return -0.5 * (degrees + e.size) * math.log1p(dot(e, e) / degrees)
