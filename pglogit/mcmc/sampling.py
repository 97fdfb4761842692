"""From rows and priors to draws: the whole run."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from pglogit.families import Family
from pglogit.mcmc.chain.trace import FIRST_RATE, LOG_POSTERIOR
from pglogit.mcmc.chain.tuning import MOVES
from pglogit.mcmc.draws import Run
from pglogit.mcmc.observations import ChunkSource
from pglogit.mcmc.running.blas import single_threaded_blas
from pglogit.mcmc.running.driver import Driver, Interrupted
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.setup.identification import diagnose
from pglogit.mcmc.setup.preparation import prepare
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.start import find_mode, scatter
from pglogit.mcmc.stores.threads import RowStore
from pglogit.mcmc.warmup.adaptation import Warmup
from pglogit.mcmc.warmup.plan import in_words
from pglogit.priors import PriorChoice
from pglogit.priors.structure import Structure

_USUAL_WARMUP = 250  # for the progress bar, until the real length is known
_MOST_OFFSET_EXCESS = 25.0


def sample(
    source: ChunkSource | RowStore,
    family: Family,
    structure: Structure,
    choice: PriorChoice,
    settings: Settings,
    report: Callable[[int, int], None] | None = None,
) -> Run:
    """Draw from the posterior. `report(done, total)` gets counts of sweeps, on the calling thread.

    After Ctrl-C the draws so far come back, unless some chain has none.
    """
    n_warmup = _USUAL_WARMUP if settings.warmup is None else settings.warmup

    def report_sweeps(done: int) -> None:
        total = settings.chains * (n_warmup + settings.draws * settings.thin)
        if report:
            report(done, max(total, done))

    start_seed, *seeds = settings.seed_sequence().spawn(settings.chains + 1)
    with single_threaded_blas(), ExitStack() as cleanup:
        model = prepare(source, family, structure, choice, settings, cleanup)
        probe = Probe(model, model.new_chain(start_seed))
        mode = find_mode(probe)
        aliased, separated = diagnose(probe, mode)
        chains, rng = [model.new_chain(seed) for seed in seeds], np.random.default_rng(start_seed)
        for chain in chains:
            scatter(Probe(model, chain), mode, rng)
        driver = Driver(model, chains, settings.n_threads, report_sweeps)
        cleanup.callback(driver.close)
        warmup = Warmup(driver, probe, mode, settings.warmup)
        moves = warmup.plain() if settings.sampler == "gibbs" else warmup.automatic()
        n_warmup = driver.n_sweeps
        try:
            trace = driver.run(moves, settings.draws, settings.thin)
        except Interrupted as interruption:
            if not (trace := interruption.trace).size:
                raise
    rates = {f"acceptance_{name}": trace[..., FIRST_RATE + i] for i, name in enumerate(MOVES)}
    stats = {name: rate.copy() for name, rate in rates.items() if not np.isnan(rate).all()}
    return Run(
        parameters=model.parameters(trace),
        priors=model.priors,
        stats={"lp": trace[..., LOG_POSTERIOR].copy(), **stats},
        warmup=n_warmup,
        moves=in_words(moves),
        aliased=aliased,
        separated=separated,
        uneven_offset=model.summary.offset_excess > _MOST_OFFSET_EXCESS,
        interrupted=trace.shape[1] < settings.draws,
    )
