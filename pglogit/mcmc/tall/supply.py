"""Light rows, drawn independently in proportion to their bounds.

Which rows a chain will read does not depend on its state. So where they are too many to copy, the
store sends each chain a stream of them ahead.
"""

import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from pglogit.compiled.callbacks import CallbackFailed, call_c, callback, callback_address
from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector, Words
from pglogit.compiled.structs import Struct
from pglogit.distribution.streams.stream import uniform
from pglogit.mcmc.model import Model
from pglogit.mcmc.stores.threads import Piece
from pglogit.mcmc.tall.survey import Survey

Result = TypeVar("Result")


class Supply(Struct):
    """One chain's table: all the light rows, or a part of its stream."""

    table: Matrix
    total: float  # of all the light rows' bounds
    # Of all the rows: where each one's share of (0, 1) ends, and the first for each equal part.
    ends: Vector
    guide: IntegerVector
    # Of a stream: the rows read so far, and the function to call with `number` for more.
    n_read: int
    refill: int
    number: int


@routine
def pick_rows(supply: Supply, stream: Words, picks: IntegerVector) -> int:
    """Give how many of `picks` now hold places in the table: at least one."""
    if not supply.refill:
        ends, guide = supply.ends, supply.guide
        for i in range(picks.size):
            u = uniform(stream)
            row = guide[int(u * guide.size)]
            while ends[row] < u:
                row += 1
            picks[i] = row
        return picks.size
    while supply.n_read == supply.table.shape[0]:
        supply.n_read = -1
        call_c(supply.refill, (supply.number,))
        if supply.n_read:
            supply.n_read = supply.table.shape[0]
            raise CallbackFailed
    count = min(picks.size, supply.table.shape[0] - supply.n_read)
    for i in range(count):
        picks[i] = supply.n_read + i
    supply.n_read += count
    return count


def visit(model: Model, function: Callable[[Piece], Result]) -> list[Result]:
    """A function of each piece of the rows, wherever they are."""
    if model.rows:
        return [function((0, model.rows))]
    assert model.barrier
    return model.barrier.visit(function)


def fetch(model: Model, survey: Survey, rate: float | None, key: int) -> list[Floats]:
    """`Survey.fetch` of all the rows."""
    parts = visit(model, partial(survey.fetch, rate=rate, key=key))
    return [np.concatenate(tables) for tables in zip(*parts, strict=True)]


class WholeTable:
    """A copy of all the rows, from which chains pick for themselves."""

    def __init__(self, model: Model, survey: Survey, n_chains: int) -> None:
        self.heavy, light = fetch(model, survey, None, 0)
        ends = np.cumsum(light[:, -1])
        total = ends[-1] if ends.size else 0.0
        ends /= total
        guide = np.searchsorted(ends, np.arange(ends.size) / ends.size)
        self.supplies = [Supply(table=light, total=total, ends=ends, guide=guide)] * n_chains


class Streams:
    """One pass brings the next part of every chain's stream, whichever of them asks first."""

    def __init__(
        self, model: Model, survey: Survey, total: float, n_chains: int, length: float, seed: int
    ) -> None:
        self.length = length  # the expected one of a part
        self._model, self._survey, self._total = model, survey, total
        self._rng, self._lock = np.random.default_rng(seed), threading.Lock()
        self._waiting = [deque[Floats]() for _ in range(n_chains)]
        self._callback = callback(self._refill)
        refill = callback_address(self._callback)
        self.supplies = [Supply(total=total, refill=refill, number=c) for c in range(n_chains)]
        self.heavy = self._extend()

    def _extend(self) -> Floats:
        """Poisson numbers of copies, shuffled, are independent draws. Give the heavy rows."""
        rate, key = len(self._waiting) * self.length / self._total, int(self._rng.integers(2**63))
        heavy, light = fetch(self._model, self._survey, rate, key)
        parts = np.array_split(self._rng.permutation(len(light)), len(self._waiting))
        for waiting, part in zip(self._waiting, parts, strict=True):
            waiting.append(light[part])
        return heavy

    def _refill(self, number: int) -> None:
        with self._lock:
            if not self._waiting[number]:
                self._extend()
            self.supplies[number].table = self._waiting[number].popleft()
        self.supplies[number].n_read = 0
