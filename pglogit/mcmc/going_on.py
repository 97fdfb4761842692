"""Draw from tuned chains, and go on for as long as the draws fail their diagnostics.

A run that is far short becomes warm-up. One that is near is continued and thinned, so no sweep is
lost. Either way every kept draw comes from chains whose settings were frozen.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.chain.trace import Trace
from pglogit.mcmc.draws import Convergence, Parameters, combined
from pglogit.mcmc.landscape.route import Route
from pglogit.mcmc.memory import require_memory
from pglogit.mcmc.model import Model
from pglogit.mcmc.running.driver import Driver, Interrupted, Job

Judge = Callable[[Parameters], Convergence]
Retune = Callable[[Trace], list[Job]]

# What going on may cost over all chains: so many times the first run, or so much work if more.
_MOST_RUNS, _SPARE_WORK = 5.0, 4e10
_MOST_GROWTH = 6  # of the thinning in one step, as a run that is far short says little of the need
_FAR_SHORT = 4.0
_PILOT_DRAWS = 64  # of each chain


@dataclass(frozen=True)
class Batch:
    """One run's draws."""

    parameters: Parameters
    stats: dict[str, Floats]
    positions: tuple[Floats, ...]  # along each route

    @property
    def n_draws(self) -> int:
        return self.stats["lp"].shape[1]


@dataclass
class Chains:
    """Tuned chains. Between runs they hold no rows but those that a subsampled step has drawn."""

    model: Model
    routes: Sequence[Route]
    jobs: list[Job]
    thin: int
    warmup: int  # the sweeps before the first draw that is kept

    @property
    def work(self) -> float:
        """What they have done so far."""
        return sum(job.chain.effort for job in self.jobs)

    def draw(self, driver: Driver, n_draws: int) -> tuple[Batch, Trace]:
        """The draws, and a few of them as the sampler has them. Ctrl-C makes them fewer."""
        try:
            trace = driver.run(self.jobs, n_draws, self.thin)
        except Interrupted as interruption:
            if not (trace := interruption.trace).x.size:
                raise
        pilot = trace[:: -(-trace.x.shape[1] // _PILOT_DRAWS)]
        pilot, positions = (
            replace(pilot, x=pilot.x.copy(), scales=pilot.scales.copy()),
            [r.values(trace) for r in self.routes],
        )
        names = ["lp", *(f"acceptance_{name}" for name in trace.names)]
        stats = {name: trace.stats[..., i].copy() for i, name in enumerate(names)}
        return Batch(self.model.parameters(trace), stats, tuple(map(np.copy, positions))), pilot

    def unweighed(self, positions: Sequence[Floats]) -> list[Route]:
        """The routes between two modes that these draws cross too seldom."""
        return [r for r, own in zip(self.routes, positions, strict=True) if r.is_unweighed(own)]


def draw_until_converged(
    chains: Chains, driver: Driver, n_draws: int, judge: Judge, retune: Retune | None
) -> tuple[Batch, Convergence]:
    """The last run that was whole, and its diagnostics."""
    before = chains.work
    batch, pilot = chains.draw(driver, n_draws)
    cost = chains.work - before  # of the sweeps that the batch stands for
    limit = chains.work + max(_MOST_RUNS * cost, _SPARE_WORK)
    while True:
        found = judge(batch.parameters)
        shortfall = max(found.shortfall, _MOST_GROWTH * bool(chains.unweighed(batch.positions)))
        growth = min(
            max(round(shortfall), 1 + (shortfall > 1.0)),
            _MOST_GROWTH,
            1 + int((limit - chains.work) / cost),
        )
        if growth < 2 or driver.is_closed:
            return batch, found
        settled = chains.jobs, chains.thin
        try:
            require_memory(pilot.x[:, 0].nbytes * n_draws, "Going on", "")
            if retune and shortfall >= _FAR_SHORT and chains.thin == 1:
                driver.go_on(n_draws)
                chains.jobs, retune = retune(pilot), None
                before, warmup = chains.work, driver.n_sweeps
                batch = _whole(chains, driver, n_draws)
                cost, chains.warmup = chains.work - before, warmup
                continue
            n_new, chains.thin = n_draws - n_draws // growth, chains.thin * growth
            driver.go_on(n_new * chains.thin)
            more = _whole(chains, driver, n_new)
        except (KeyboardInterrupt, MemoryError):
            chains.jobs, chains.thin = settled
            for step in (step for job in chains.jobs for step in job.tuning.steps):
                step.n_adapted = 0.0  # as they may go on later, and must not be tuning then
            return batch, found
        batch, cost = combined(partial(_thin_and_append, growth), batch, more), cost * growth


def _whole(chains: Chains, driver: Driver, n_draws: int) -> Batch:
    if (batch := chains.draw(driver, n_draws)[0]).n_draws < n_draws:
        raise KeyboardInterrupt
    return batch


def _thin_and_append(step: int, earlier: Floats, later: Floats) -> Floats:
    """In place, as the draws may fill much of the memory."""
    n_kept = earlier.shape[1] - later.shape[1]
    for own, more in zip(earlier, later, strict=True):
        own[:n_kept], own[n_kept:] = own[::-step][:n_kept][::-1].copy(), more
    return earlier
