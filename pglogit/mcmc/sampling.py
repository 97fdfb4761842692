"""From rows and priors to draws: the whole run."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pglogit.families import Family
from pglogit.mcmc.draws import Run
from pglogit.mcmc.model import Model
from pglogit.mcmc.observations import ChunkSource
from pglogit.mcmc.running.blas import single_threaded_blas
from pglogit.mcmc.running.driver import Driver, Interrupted, Job
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.setup.budget import check_draws
from pglogit.mcmc.setup.identification import diagnose
from pglogit.mcmc.setup.preparation import load, open_store, prepare
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.start import find_mode, scatter
from pglogit.mcmc.stores.threads import RowStore
from pglogit.mcmc.tall.trial import tall_jobs
from pglogit.mcmc.warmup.choice import Warmup
from pglogit.mcmc.warmup.plan import in_words
from pglogit.priors import PriorChoice, Priors
from pglogit.priors.outline import Outline

Report = Callable[[int, int], None] | None

_USUAL_WARMUP = 250  # for the progress bar, until the real length is known
_MOST_OFFSET_EXCESS = 25.0


@dataclass(frozen=True)
class Checkpoint:
    """Tuned chains. Between runs they hold no rows but those that a subsampled step has drawn."""

    model: Model
    jobs: list[Job]
    warmup: int
    aliased: tuple[int, ...]
    separated: tuple[int, ...]


def sample(
    source: ChunkSource | RowStore,
    family: Family,
    outline: Outline,
    choice: PriorChoice | Priors,
    settings: Settings,
    report: Report = None,
) -> Run:
    """Draw from the posterior. `report(done, total)` gets counts of sweeps, on the calling thread.

    `Priors` are taken as they stand. After Ctrl-C the draws so far come back, unless some chain
    has none.
    """
    start_seed, *seeds = settings.seed_sequence().spawn(settings.chains + 1)
    with single_threaded_blas(), ExitStack() as cleanup:
        model = prepare(source, family, outline, choice, settings, cleanup)
        probe = Probe(model, model.new_chain(start_seed))
        mode = find_mode(probe)
        aliased, separated = diagnose(probe, mode)
        chains, rng = [model.new_chain(seed) for seed in seeds], np.random.default_rng(start_seed)
        for chain in chains:
            scatter(probe, mode, chain, rng)
        expected = _USUAL_WARMUP if settings.warmup is None else settings.warmup
        driver = _driver(model, settings, report, expected, cleanup)
        warmup = partial(Warmup, driver, probe, mode, chains, settings.warmup)
        if settings.sampler == "gibbs":
            jobs = warmup().plain()
        else:
            jobs = tall_jobs(driver, probe, chains, settings.warmup, rng) or warmup().automatic()
        checkpoint = Checkpoint(model, jobs, driver.n_sweeps, aliased, separated)
        return _draw(checkpoint, driver, settings)


def resume(
    checkpoint: Checkpoint,
    source: ChunkSource | RowStore,
    settings: Settings,
    report: Report = None,
) -> Run:
    """The next draws of the same chains, on the same rows. The checkpoint moves on with them."""
    model = checkpoint.model
    with single_threaded_blas(), ExitStack() as cleanup:
        check_draws(model.layout.size, settings)
        store = open_store(source, settings, cleanup)
        model.rows, model.barrier = load(source, store, model.family, model.layout)
        for job in checkpoint.jobs:
            model.connect(job.chain)
        settings = replace(settings, chains=len(checkpoint.jobs))
        return _draw(checkpoint, _driver(model, settings, report, 0, cleanup), settings)


def _driver(
    model: Model, settings: Settings, report: Report, warmup: int, cleanup: ExitStack
) -> Driver:
    """`warmup` is the length that it is expected to have."""

    def report_sweeps(done: int) -> None:
        total = settings.chains * (max(warmup, driver.n_sweeps) + settings.draws * settings.thin)
        if report:
            report(done, max(total, done))

    driver = Driver(model.barrier, settings.chains, settings.n_threads, report_sweeps)
    cleanup.callback(driver.close)
    return driver


def _draw(checkpoint: Checkpoint, driver: Driver, settings: Settings) -> Run:
    model, jobs = checkpoint.model, checkpoint.jobs
    try:
        trace = driver.run(jobs, settings.draws, settings.thin)
    except Interrupted as interruption:
        if not (trace := interruption.trace).x.size:
            raise
    model.rows = model.barrier = None
    for job in jobs:
        model.connect(job.chain)
    rates = {f"acceptance_{name}": rate.copy() for name, rate in trace.rates.items()}
    return Run(
        parameters=model.parameters(trace),
        priors=model.priors,
        stats={"lp": trace.log_posterior.copy(), **rates},
        warmup=checkpoint.warmup,
        moves=in_words(jobs[0].moves),
        aliased=checkpoint.aliased,
        separated=checkpoint.separated,
        uneven_offset=model.summary.offset_excess > _MOST_OFFSET_EXCESS,
        interrupted=trace.x.shape[1] < settings.draws,
        checkpoint=checkpoint,
    )
