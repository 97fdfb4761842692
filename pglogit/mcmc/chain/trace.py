"""Recording draws: a row holds the effects, the scales, and then the numbers named here."""

from pglogit.compiled.products import copy
from pglogit.compiled.routines import routine
from pglogit.mcmc.chain.state import (
    OWN,
    RECORDED,
    SINCE_RECORD,
    THIN,
    Chain,
    prior_at,
    state_likelihood,
)
from pglogit.mcmc.chain.tuning import MOVES

N_MOVES = len(MOVES)
N_EXTRAS = 2 + N_MOVES
LOG_OWN, LOG_POSTERIOR, FIRST_RATE = range(-N_EXTRAS, 3 - N_EXTRAS)  # counted from the row's end


@routine
def record(chain: Chain) -> None:
    """End a sweep, and write the state down if its turn has come."""
    counters, chances, scales = chain.counters, chain.tuning.chances, chain.prior.scales
    counters[SINCE_RECORD] += 1
    if counters[SINCE_RECORD] < counters[THIN]:
        return
    row, size = chain.trace[counters[RECORDED]], chain.x.size
    copy(row[:size], chain.x)
    copy(row[size : size + scales.size], scales)
    row[LOG_OWN] = chain.scalars[OWN]
    row[LOG_POSTERIOR] = state_likelihood(chain) + prior_at(chain, chain.x)
    for move in range(N_MOVES):
        row[FIRST_RATE + move] = chances[0, move] / chances[1, move]
        chances[0, move] = chances[1, move] = 0.0
    counters[SINCE_RECORD] = 0
    counters[RECORDED] += 1
