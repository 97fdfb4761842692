"""Two passes over the rows, to lay them out and to pack them; then the priors."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.families import Family
from pglogit.mcmc.model import Model
from pglogit.mcmc.observations import ChunkSource
from pglogit.mcmc.rows.layout import Layout, lay_out
from pglogit.mcmc.rows.packing import no_rows, pack
from pglogit.mcmc.rows.pattern import find_pattern, may_be_sparse, no_pattern
from pglogit.mcmc.rows.query import AUGMENT, DESIGN, Arrow, symmetric
from pglogit.mcmc.rows.summary import Summary
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.setup.budget import check_draws, check_model
from pglogit.mcmc.stores.barrier import Meeting
from pglogit.mcmc.stores.threads import Request, RowStore, ThreadedStore, answer_pieces
from pglogit.priors import MultivariateNormal, PriorChoice
from pglogit.priors.bulk import Bulk
from pglogit.priors.defaults import DataScales
from pglogit.priors.structure import Structure

# Above this work for one pass, handing the rows to a pool of threads costs next to nothing.
_MOST_DIRECT_WORK = 8e5
_MOST_SPREAD = 1e50
_MOST_TOTAL = 1e15  # a log-likelihood of this size has rounding errors of about 1


def prepare(
    source: ChunkSource | RowStore,
    family: Family,
    structure: Structure,
    choice: PriorChoice,
    settings: Settings,
    cleanup: ExitStack,
) -> Model:
    """Read the rows. Whatever holds them is closed with `cleanup`."""
    store = source if isinstance(source, RowStore) else ThreadedStore(source, settings.n_threads)
    cleanup.callback(store.close)
    check_draws(structure.n_effects(family.n_predictors), settings)
    summary = _checked(store.summarise(family), structure)
    is_local = store is not source
    layout = lay_out(summary, structure, family.n_predictors, is_local and not _is_joint(choice))
    is_direct = is_local and (layout.wide or layout.pass_work <= _MOST_DIRECT_WORK)
    check_model(layout, settings, rows_here=is_local, in_store=not is_direct)
    if is_direct and not isinstance(source, RowStore):
        rows, meeting = pack(list(source()), family, layout), None
    else:
        store.load(family, layout)
        rows, meeting = no_rows(), Meeting(store)
    answer = store.answer if meeting else partial(answer_pieces, [(0, rows)], family, layout)

    def sums(kind: int) -> Arrow:
        count = int(kind == AUGMENT)
        order, points = np.array([kind, count, 0, 0, 0]), np.zeros((count, layout.size))
        return Arrow(*answer([Request(order, points, np.zeros(count))])[0][1:])

    def products() -> Floats:
        return _products(sums(DESIGN).head, layout, structure) / summary.columns.weight

    scales = _scales(summary, family, None if layout.wide else products)
    priors = choice.resolve(structure, family.own_name, scales)
    pattern = find_pattern(layout, sums(AUGMENT).cross) if may_be_sparse(layout) else no_pattern()
    return Model(family, structure, priors, summary, layout, rows, pattern, meeting)


def _is_joint(choice: PriorChoice) -> bool:
    given = choice.prior.values() if isinstance(choice.prior, Mapping) else [choice.prior]
    return any(isinstance(prior, MultivariateNormal) for prior in given)


def _checked(summary: Summary | None, structure: Structure) -> Summary:
    if summary is None:
        raise ValueError("No row has both a positive weight and a positive number of trials")
    if not max(summary.count, summary.columns.weight) <= _MOST_TOTAL:
        raise ValueError(
            f"The counts, trials or weights add up to over {_MOST_TOTAL:g}, where rounding error "
            "would swamp the likelihood. Look for a wrong column or unit."
        )
    every_names = [structure.coefficients, *(group.terms for group in structure.groups)]
    for names, moments in zip(every_names, [summary.columns, *summary.groups], strict=True):
        size = np.maximum(moments.spread, np.abs(moments.mean))
        usable = (size > 1 / _MOST_SPREAD) & (size < _MOST_SPREAD) & np.isfinite(moments.squares)
        if not usable.all():
            raise ValueError(
                f"Column {names[np.argmin(usable)]!r} is too large or too small to square; rescale "
                f"it to a size between {1 / _MOST_SPREAD:g} and {_MOST_SPREAD:g}"
            )
    return summary


def _scales(summary: Summary, family: Family, products: Callable[[], Floats] | None) -> DataScales:
    columns, (sample, *of_groups) = summary.columns, summary.samples
    groups = zip(of_groups, (moments.spread for moments in summary.groups), strict=True)
    return DataScales(
        n_trials=columns.weight,
        means=columns.mean,
        spreads=columns.spread,
        intercept=summary.typical_intercept(family),
        group_spreads=[Bulk(rows, sds, range(sds.size)).spreads for rows, sds in groups],
        products=products,
        sample=sample,
    )


def _products(head: Floats, layout: Layout, structure: Structure) -> Floats:
    back = np.argsort(layout.order)
    gram = symmetric(head)[np.ix_(back, back)]
    return gram - np.outer(gram[0], gram[0]) / gram[0, 0] if structure.has_intercept else gram
