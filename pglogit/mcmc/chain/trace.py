"""Recording draws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.products import copy
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Matrix
from pglogit.compiled.structs import Struct
from pglogit.mcmc.chain.state import Chain, prior_at, score_points, state_score
from pglogit.mcmc.chain.tuning import Tally
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD, Query, new_query

_SCORED_TOGETHER = 16  # draws, where each question to the rows is a trip to a store


@dataclass(frozen=True)
class Trace:
    """Draws, each part as (chain, draw, number)."""

    x: Floats
    scales: Floats
    stats: Floats  # the log posterior, then an acceptance rate for each name
    names: tuple[str, ...]

    @classmethod
    def empty(cls, chains: Sequence[Chain], n_draws: int, names: Sequence[str]) -> "Trace":
        sizes = chains[0].x.size, chains[0].prior.scales.size, 1 + len(names)
        x, scales, stats = (np.empty((len(chains), n_draws, size)) for size in sizes)
        return cls(x, scales, stats, tuple(names))

    def __getitem__(self, draws: slice) -> "Trace":
        return replace(
            self, x=self.x[:, draws], scales=self.scales[:, draws], stats=self.stats[:, draws]
        )

    @property
    def log_posterior(self) -> Floats:
        return self.stats[..., 0]

    @property
    def rates(self) -> dict[str, Floats]:
        """Of the moves that made any proposal."""
        every = {name: self.stats[..., 1 + i] for i, name in enumerate(self.names)}
        return {name: rate for name, rate in every.items() if not np.isnan(rate).all()}


class Recorder(Struct):
    """One chain's part of a trace, and how much of it is filled."""

    x: Matrix
    scales: Matrix
    stats: Matrix
    tallies: list[Tally]
    thin: int
    n_sweeps: int
    query: Query  # in a store: its points are the draws that wait for their scores
    waiting: IntegerVector
    n_waiting: int

    @property
    def n_whole(self) -> int:
        """The number of draws before the first that lacks anything."""
        return int(self.waiting[0]) if self.n_waiting else self.n_sweeps // self.thin


def new_recorder(
    trace: Trace, chain: int, tallies: Sequence[Tally], thin: int, in_store: bool = False
) -> Recorder:
    """A recorder that starts at the first draw."""
    parts = {"x": trace.x[chain], "scales": trace.scales[chain], "stats": trace.stats[chain]}
    recorder = Recorder(**parts, tallies=tallies, thin=thin)
    if in_store:
        points = np.zeros((_SCORED_TOGETHER, trace.x.shape[2]))
        recorder.query = new_query(LOG_LIKELIHOOD, None, points)
        recorder.waiting = np.zeros(_SCORED_TOGETHER, np.int64)
    return recorder


@routine
def record(chain: Chain, recorder: Recorder) -> None:
    """End a sweep, and write the state down if its turn has come."""
    if (recorder.n_sweeps + 1) % recorder.thin == 0:
        draw = recorder.n_sweeps // recorder.thin
        copy(recorder.x[draw], chain.x)
        copy(recorder.scales[draw], chain.prior.scales)
        recorder.stats[draw, 0] = prior_at(chain, chain.x)
        if recorder.waiting.size:
            _score_later(chain, recorder, draw)
        else:
            recorder.stats[draw, 0] += state_score(chain)
        for i in range(len(recorder.tallies)):
            tally = recorder.tallies[i]
            recorder.stats[draw, 1 + i] = tally.chances / tally.count
            tally.chances = tally.count = 0.0
    recorder.n_sweeps += 1


@routine
def _score_later(chain: Chain, recorder: Recorder, draw: int) -> None:
    if math.isnan(chain.score):
        copy(recorder.query.points[recorder.n_waiting], chain.x)
        recorder.waiting[recorder.n_waiting] = draw
        recorder.n_waiting += 1
    else:
        recorder.stats[draw, 0] += chain.score
    is_due = (draw + 1) % _SCORED_TOGETHER == 0 or draw + 1 == recorder.x.shape[0]
    if is_due and recorder.n_waiting:
        score_points(chain, recorder.query, recorder.n_waiting)
        for i in range(recorder.n_waiting):
            recorder.stats[recorder.waiting[i], 0] += recorder.query.values[i]
        recorder.n_waiting = 0
