"""Two passes over the rows: one to choose the priors and the layout, and one to pack."""

from contextlib import ExitStack

import numpy as np

from pglogit.families import Family
from pglogit.mcmc.budget import check_draws, check_model
from pglogit.mcmc.meeting import Meeting
from pglogit.mcmc.model import Model
from pglogit.mcmc.observations import ChunkSource
from pglogit.mcmc.rows.layout import lay_out
from pglogit.mcmc.rows.packing import no_rows, pack
from pglogit.mcmc.rows.summary import Summary
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.store import RowStore, ThreadedStore, summarise_chunks
from pglogit.priors import MultivariateNormal, PriorChoice
from pglogit.priors.choice import DataScales
from pglogit.priors.structure import Structure

# Above this work for one pass, handing the rows to a pool of threads costs next to nothing.
_MOST_DIRECT_WORK = 8e5
_MOST_SPREAD = 1e80


def prepare(
    source: ChunkSource | RowStore,
    family: Family,
    structure: Structure,
    choice: PriorChoice,
    settings: Settings,
    cleanup: ExitStack,
) -> Model:
    """Read the rows. Whatever holds them is closed with `cleanup`."""
    if isinstance(source, RowStore):
        cleanup.callback(source.close)
    n_effects = structure.n_effects(family.n_predictors)
    if n_effects == 0:
        raise ValueError("The model has no coefficients; keep the intercept or add a term")
    check_draws(n_effects, settings)
    is_local = not isinstance(source, RowStore)
    summary = (
        source.summarise(family)
        if isinstance(source, RowStore)
        else summarise_chunks(source(), family)
    )
    if summary is None:
        raise ValueError("No row has both a positive weight and a positive number of trials")
    priors = choice.resolve(structure, family.own_name, _scales(summary, structure, family))
    is_joint = any(isinstance(prior, MultivariateNormal) for _, prior in priors.coefficients)
    layout = lay_out(summary, structure, family.n_predictors, is_local and not is_joint)
    is_direct = is_local and (layout.wide or layout.pass_work <= _MOST_DIRECT_WORK)
    check_model(layout, settings, rows_here=is_local, in_store=not is_direct)
    if isinstance(source, RowStore):
        store = source
    elif is_direct:
        rows = pack(list(source()), family, layout)
        return Model(family, structure, priors, summary, layout, rows, None)
    else:
        store = ThreadedStore(source, settings.n_threads)
        cleanup.callback(store.close)
    store.load(family, layout)
    return Model(family, structure, priors, summary, layout, no_rows(), Meeting(store))


def _scales(summary: Summary, structure: Structure, family: Family) -> DataScales:
    columns = summary.columns
    checked = [(structure.coefficients, columns)]
    checked += [(g.terms, of) for g, of in zip(structure.groups, summary.groups, strict=True)]
    for names, moments in checked:
        size = np.maximum(moments.spread, np.abs(moments.mean))
        usable = (moments.spread > 1 / _MOST_SPREAD) & (size < _MOST_SPREAD)
        if not (usable := usable & np.isfinite(moments.squares)).all():
            raise ValueError(
                f"Column {names[np.argmin(usable)]!r} is too large or too small to square; rescale "
                f"it to a size between {1 / _MOST_SPREAD:g} and {_MOST_SPREAD:g}"
            )
    mean_offset = summary.offset / columns.weight
    return DataScales(
        n_trials=columns.weight,
        means=columns.mean,
        spreads=columns.spread,
        intercept=family.typical_intercept(summary.count, mean_offset, summary.log_exposure),
        group_spreads=[moments.spread for moments in summary.groups],
    )
