"""Exact draws for shapes of any size, as sums of draws with shapes up to `EXACT_LIMIT`."""

from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector, Words
from pglogit.distribution.default.block import fill_block
from pglogit.distribution.default.exact import EXACT_LIMIT
from pglogit.distribution.streams.scratch import PIECE_DRAWS, PIECES


@routine
def fill_pieces(stream: Words, scratch: Vector, shape: Vector, tilt: Vector, out: Vector) -> None:
    """`fill_block` with no approximation. It uses up the values in `shape`."""
    piece = scratch[PIECES : PIECES + out.size]
    draws = scratch[PIECE_DRAWS : PIECE_DRAWS + out.size]
    for i in range(out.size):
        out[i] = 0.0
    unfinished = True
    while unfinished:
        unfinished = False
        for i in range(out.size):
            piece[i] = EXACT_LIMIT if shape[i] > EXACT_LIMIT else shape[i]
            shape[i] -= piece[i]
            unfinished |= shape[i] > 0.0
        fill_block(stream, scratch, piece, tilt, draws)
        for i in range(out.size):
            out[i] += draws[i]
