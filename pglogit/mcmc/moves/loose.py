"""Slice steps on loose coefficients, which read only the few rows that their column reaches.

The posterior of a rare level without events is its prior, cut off by a wall. Paths would need tiny
steps for the wall and many for the prior, so they hold such a coefficient for this move.
"""

import math

from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import routine
from pglogit.compiled.structs import Struct
from pglogit.mcmc.chain.state import Chain, Move
from pglogit.mcmc.moves.auxiliary import Slices, new_slices, slice_auxiliary
from pglogit.mcmc.rows.packing import Rows


class Loose(Struct):
    rows: Rows
    slices: Slices


def new_loose(rows: Rows, directions: Floats) -> Move:
    """A step along each direction, none of which changes η outside these rows."""
    return Move(loose_coefficients, Loose(rows=rows, slices=new_slices(directions).state))


@routine
def loose_coefficients(chain: Chain, move: Loose) -> None:
    every = chain.rows
    chain.rows, chain.score, chain.prior.n_before = move.rows, math.nan, len(chain.prior.blocks)
    slice_auxiliary(chain, move.slices)
    chain.rows, chain.score, chain.prior.n_before = every, math.nan, 0
