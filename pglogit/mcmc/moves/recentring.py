"""Bring the surrogate of one scope up to date with the effects outside it.

Its gradient becomes that of the log-likelihood where the scope's members and the auxiliary
parameters are at the centre. That does not depend on their present values, so the moves that use it
stay exact.
"""

import numpy as np

from pglogit.compiled.products import add_multiple, copy
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector
from pglogit.compiled.structs import Struct
from pglogit.mcmc.chain.state import Chain, Move, differentiate
from pglogit.mcmc.gaussian.surrogate import Quadratic, Surrogate
from pglogit.mcmc.gaussian.system import Gaussian
from pglogit.mcmc.rows.query import GRADIENT, Query, new_query


class Recentring(Struct):
    gaussian: Gaussian
    query: Query
    excess: Vector


def new_recentring(surrogate: Surrogate, quadratic: Quadratic) -> list[Move]:
    """The move, unless the scope has all the effects."""
    if quadratic.excess is None:
        return []
    query = new_query(GRADIENT, quadratic.scope, np.zeros((1, quadratic.centre.size)))
    state = Recentring(gaussian=surrogate.gaussian, query=query, excess=quadratic.excess)
    return [Move(_recentre, state)]


@routine
def _recentre(chain: Chain, move: Recentring) -> None:
    gaussian, point, first = move.gaussian, move.query.points[0], chain.work.n_effects
    centre = gaussian.centre
    copy(point, chain.x)
    copy(point[first:], centre[first:])
    for member in gaussian.scope.members:
        point[member] = centre[member]
    differentiate(chain, move.query)
    copy(gaussian.gradient, move.query.gradient)
    add_multiple(gaussian.gradient, 1.0, move.excess)
    gaussian.version = -1
