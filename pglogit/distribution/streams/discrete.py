"""Draws from tabulated discrete laws by Walker's alias method, and Poisson counts."""

import numpy as np

from pglogit.compiled.elementary import exp
from pglogit.compiled.jit import Floats, Integers, helper, inlined
from pglogit.compiled.tables import table

OUTCOMES = 256
POISSON_LIMIT = 96  # below this mean, a count of 256 or more has a chance under 1e-40
_FULL = 1 << 55


def alias_table(weights: Floats) -> Integers:
    """For each of 256 slots, its own outcome's share in the high bits and the other in the low."""
    shares = [round(share) for share in (weights * (OUTCOMES * _FULL / weights.sum())).tolist()]
    shares[int(weights.argmax())] += OUTCOMES * _FULL - sum(shares)
    slots = list(range(OUTCOMES))
    poor = [i for i in slots if shares[i] < _FULL]
    rich = [i for i in slots if shares[i] > _FULL]
    while poor:
        taker, giver = poor.pop(), rich.pop()
        slots[taker] = shares[taker] << 8 | giver
        shares[giver] -= _FULL - shares[taker]
        if shares[giver] != _FULL:
            (poor if shares[giver] < _FULL else rich).append(giver)
    return np.array(slots, dtype=np.int64)


@inlined
def as_outcome(slots: Integers, row: int, word: int) -> int:
    """The outcome that a random word picks from one of several alias tables laid end to end."""
    own = word & (OUTCOMES - 1)
    slot = slots[np.uint64(row * OUTCOMES + own)]
    return own if (word >> 9) & (_FULL - 1) < slot >> 8 else slot & (OUTCOMES - 1)


@table
def poisson_tables() -> Integers:
    """Alias tables of the Poisson laws with means 0, 1, 2 and so on."""
    ratios = np.arange(POISSON_LIMIT)[:, None] / np.arange(1, OUTCOMES)
    weights = np.cumprod(np.column_stack([np.ones(POISSON_LIMIT), ratios]), axis=1)
    return np.concatenate([alias_table(row) for row in weights])


@helper
def as_small_poisson(mean: float, u: float) -> int:
    """The Poisson count at quantile u, for a mean of at most 1."""
    term = exp(-mean)
    count = 0
    while u > term and count < 18:  # what lies further out is below the resolution of u
        u -= term
        count += 1
        term *= mean / count
    return count
