"""Recording draws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.products import copy
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix
from pglogit.compiled.structs import Struct
from pglogit.mcmc.chain.state import Chain, prior_at, state_score
from pglogit.mcmc.chain.tuning import Tally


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


def new_recorder(trace: Trace, chain: int, tallies: Sequence[Tally], thin: int) -> Recorder:
    """A recorder that starts at the first draw."""
    parts = {"x": trace.x[chain], "scales": trace.scales[chain], "stats": trace.stats[chain]}
    return Recorder(**parts, tallies=tallies, thin=thin)


@routine
def record(chain: Chain, recorder: Recorder) -> None:
    """End a sweep, and write the state down if its turn has come."""
    if (recorder.n_sweeps + 1) % recorder.thin == 0:
        draw = recorder.n_sweeps // recorder.thin
        copy(recorder.x[draw], chain.x)
        copy(recorder.scales[draw], chain.prior.scales)
        recorder.stats[draw, 0] = state_score(chain) + prior_at(chain, chain.x)
        for i in range(len(recorder.tallies)):
            tally = recorder.tallies[i]
            recorder.stats[draw, 1 + i] = tally.chances / tally.count
            tally.chances = tally.count = 0.0
    recorder.n_sweeps += 1
