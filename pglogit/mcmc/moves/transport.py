"""Metropolis steps on the scales that carry the effects along, with ω integrated out.

The effects keep their standard coordinates under the surrogate, a map whose Jacobian is a ratio of
determinants. It acts as a non-centred update on effects that the data say little about, and leaves
well-measured ones in place.
"""

import math

from pglogit.compiled.routines import routine
from pglogit.mcmc.chain.state import (
    OWN,
    Chain,
    accepts,
    has_surrogate,
    prior_at,
    score_points,
    state_likelihood,
    take_point,
)
from pglogit.mcmc.chain.tuning import TRANSPORTED, note
from pglogit.mcmc.gaussian.algebra import colour, factorise, whiten
from pglogit.mcmc.gaussian.system import CURRENT, current_root, spare_root
from pglogit.mcmc.moves.scale_proposal import next_scale, propose_scale, undo_scale


@routine
def transport_scales(chain: Chain) -> None:
    """Propose a few scales in turn."""
    if not has_surrogate(chain):
        return
    gaussian, query, e = chain.surrogate, chain.query, chain.vectors[0]
    root = current_root(gaussian)
    whiten(gaussian, root, chain.x, e)
    weight = state_likelihood(chain) + prior_at(chain, chain.x) - root.log_determinant[0]
    for _ in range(chain.tuning.repeats[TRANSPORTED]):
        h, root, proposed = next_scale(chain, TRANSPORTED), spare_root(gaussian), -math.inf
        before = chain.prior.scales[h]
        log_ratio = propose_scale(chain, TRANSPORTED, h)
        if factorise(gaussian, root, chain.prior) > -math.inf:
            colour(gaussian, root, e, query.points[0])
            query.owns[0] = chain.scalars[OWN]
            score_points(chain, 1)
            proposed = query.values[0] + prior_at(chain, query.points[0]) - root.log_determinant[0]
        log_ratio += proposed - weight
        note(chain.tuning, TRANSPORTED, h, log_ratio)
        if accepts(chain.stream, log_ratio):
            gaussian.flags[CURRENT] ^= 1
            take_point(chain, 0)
            weight = proposed
        else:
            undo_scale(chain, h, before)
