"""From rows and priors to draws: the whole run."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.families import Family
from pglogit.mcmc.draws import Convergence, Run, joined
from pglogit.mcmc.going_on import Batch, Chains, Judge, draw_until_converged
from pglogit.mcmc.landscape.survey import start_chains, survey
from pglogit.mcmc.model import Model
from pglogit.mcmc.observations import ChunkSource
from pglogit.mcmc.running.blas import single_threaded_blas
from pglogit.mcmc.running.driver import Driver, Report
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.setup.budget import check_draws
from pglogit.mcmc.setup.identification import diagnose
from pglogit.mcmc.setup.preparation import load, open_store, prepare
from pglogit.mcmc.setup.probe import Probe
from pglogit.mcmc.setup.start import find_mode
from pglogit.mcmc.stores.threads import RowStore
from pglogit.mcmc.tall.trial import tall_jobs
from pglogit.mcmc.warmup.choice import Warmup
from pglogit.mcmc.warmup.plan import in_words
from pglogit.priors import PriorChoice, Priors
from pglogit.priors.outline import Outline

_USUAL_WARMUP = 250  # for the progress bar, until the real length is known
_MOST_OFFSET_EXCESS = 25.0


@dataclass
class Checkpoint:
    """All that a later run of the same chains needs."""

    chains: Chains
    aliased: tuple[int, ...]
    separated: tuple[int, ...]
    positions: tuple[Floats, ...] = ()  # along each route, of all the draws so far


def sample(
    source: ChunkSource | RowStore,
    family: Family,
    outline: Outline,
    choice: PriorChoice | Priors,
    settings: Settings,
    report: Report = None,
    judge: Judge | None = None,
) -> Run:
    """Draw from the posterior. `Priors` are taken as they stand.

    At the default settings, the run goes on until `judge` is content with it. After Ctrl-C the
    draws so far come back, unless some chain has none.
    """
    with single_threaded_blas(), ExitStack() as cleanup:
        model = prepare(source, family, outline, choice, settings, cleanup)
        start_seed, *seeds = settings.seed_sequence().spawn(settings.chains + 1)
        probe = Probe(model, model.new_chain(start_seed))
        mode = find_mode(probe)
        identification = diagnose(probe, mode)
        mode, routes = survey(probe, mode)
        states, rng = [model.new_chain(seed) for seed in seeds], np.random.default_rng(start_seed)
        start_chains(probe, mode, routes, states, rng)
        n_sweeps, judge = settings.draws * settings.thin, judge if settings.may_go_on else None
        expected = _USUAL_WARMUP if settings.warmup is None else settings.warmup
        driver = _driver(model, settings, report, expected + n_sweeps, cleanup)
        warmup = cache(
            lambda: Warmup(driver, probe, mode, routes, states, settings.warmup, bool(judge))
        )
        retune = None
        if settings.sampler == "gibbs" and model.family.is_conjugate:
            jobs = warmup().plain()
        elif not (jobs := tall_jobs(driver, probe, routes, states, settings.warmup, rng)):
            jobs, retune = warmup().automatic(), warmup().again
        chains = Chains(model, routes, jobs, settings.thin, driver.n_sweeps)
        driver.n_expected = driver.n_sweeps + n_sweeps
        if judge:
            batch, convergence = draw_until_converged(chains, driver, settings.draws, judge, retune)
        else:
            batch, convergence = chains.draw(driver, settings.draws)[0], None
        return _conclude(Checkpoint(chains, *identification), batch, settings, convergence)


def resume(
    checkpoint: Checkpoint,
    source: ChunkSource | RowStore,
    settings: Settings,
    report: Report = None,
) -> Run:
    """The next draws of the same chains, on the same rows. The checkpoint moves on with them."""
    chains, model = checkpoint.chains, checkpoint.chains.model
    with single_threaded_blas(), ExitStack() as cleanup:
        check_draws(model.layout.size, settings)
        store = open_store(source, settings, cleanup)
        model.rows, model.barrier = load(source, store, model.family, model.layout)
        for job in chains.jobs:
            model.connect(job.chain)
        settings = replace(settings, chains=len(chains.jobs))
        chains.thin = settings.thin if settings.thin > 1 else chains.thin
        driver = _driver(model, settings, report, settings.draws * chains.thin, cleanup)
        return _conclude(checkpoint, chains.draw(driver, settings.draws)[0], settings, None)


def _driver(
    model: Model, settings: Settings, report: Report, n_expected: int, cleanup: ExitStack
) -> Driver:
    driver = Driver(model.barrier, settings.chains, settings.n_threads, report, n_expected)
    cleanup.callback(driver.close)
    return driver


def _conclude(
    checkpoint: Checkpoint, batch: Batch, settings: Settings, convergence: Convergence | None
) -> Run:
    chains, model = checkpoint.chains, checkpoint.chains.model
    model.rows = model.barrier = None
    for job in chains.jobs:
        model.connect(job.chain)
    earlier = checkpoint.positions
    checkpoint.positions = joined(earlier, batch.positions) if earlier else batch.positions
    return Run(
        parameters=batch.parameters,
        priors=model.priors,
        stats={name: values for name, values in batch.stats.items() if not np.isnan(values).all()},
        warmup=chains.warmup,
        moves=in_words(chains.jobs[0].moves, int(chains.thin // settings.thin)),
        aliased=checkpoint.aliased,
        separated=checkpoint.separated,
        uneven_offset=model.summary.offset_excess > _MOST_OFFSET_EXCESS,
        interrupted=batch.n_draws < settings.draws,
        unweighed=tuple(r.parameter.name(model) for r in chains.unweighed(checkpoint.positions)),
        convergence=convergence,
        checkpoint=checkpoint,
    )
