"""Two passes over the rows, to lay them out and to pack them; then the priors."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.families import Family
from pglogit.mcmc.gaussian.surrogate import Quadratic
from pglogit.mcmc.model import Model
from pglogit.mcmc.observations import ChunkSource
from pglogit.mcmc.rows.layout import DesignLayout, Layout, lay_out
from pglogit.mcmc.rows.packing import Rows, pack, pack_if_few
from pglogit.mcmc.rows.query import DESIGN, Request
from pglogit.mcmc.rows.scope import symmetric
from pglogit.mcmc.rows.summary import Summary
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.setup.budget import check_draws, check_rows, check_scopes
from pglogit.mcmc.setup.scopes import Scopes
from pglogit.mcmc.stores.barrier import Barrier
from pglogit.mcmc.stores.threads import (
    RowStore,
    ThreadedStore,
    answer_pieces,
    pairs_met,
    worthwhile_segments,
)
from pglogit.priors import MultivariateNormal, PriorChoice, Priors
from pglogit.priors.defaults.coefficients import DataScales
from pglogit.priors.distributions.normal import NormalOnResiduals
from pglogit.priors.outline import Outline

# Above this work for one pass, handing the rows to a pool of threads costs next to nothing.
_MOST_DIRECT_WORK = 8e5
_LEAST_SEGMENTS = 16  # of a group model, whose chains otherwise each have a thread
_MOST_SPREAD = 1e50
_MOST_TOTAL = 1e15  # a log-likelihood of this size has rounding errors of about 1


def prepare(
    source: ChunkSource | RowStore,
    family: Family,
    outline: Outline,
    choice: PriorChoice | Priors,
    settings: Settings,
    cleanup: ExitStack,
) -> Model:
    """Read the rows. Whatever holds them is closed with `cleanup`."""
    store = open_store(source, settings, cleanup)
    check_draws(outline.n_effects(family.n_predictors), settings)
    summary = store.summarise(family)
    if summary is None:
        raise ValueError("No row has both a positive weight and a positive number of trials")
    for own, design in zip(summary.designs, outline.designs, strict=True):
        _check(own, design)
    family, is_local = (
        family.adapted(summary.responses, summary.response_weights),
        store is not source,
    )
    layout = lay_out(summary, outline, family, is_local and not _is_joint(choice))
    check_rows(layout, settings, is_local)
    rows, barrier = load(source, store, family, layout)
    meetings = partial(pairs_met, [rows]) if rows else store.meetings
    scopes = Scopes(layout, outline, family.is_separable, meetings, store.trip_work)
    numbers = range(len(layout.predictors) if family.is_conjugate else 0)
    conditionals, joint = [s for k in numbers for s in scopes.of_predictor(k)], scopes.of_all()
    check_scopes(layout, conditionals, joint, settings, in_store=barrier is not None)
    coefficients = [scopes.of_coefficients([each], layout.wide) for each in layout.predictors]
    answer = partial(answer_pieces, [(0, rows)], family, layout) if rows else store.answer

    def products(d: int) -> Floats:
        scope = next(each for each in coefficients if each.parts[0].predictor.design == d)
        border = answer([Request(DESIGN, scope, np.zeros((0, layout.size)))])[0][-1]
        return (
            _products(border, layout.designs[d].order, outline.designs[d]) / summary.columns.weight
        )

    units = [part.link.unit for part in family.parts]
    typical = zip(summary.designs, summary.typical_intercepts(family), units, strict=True)
    data = [
        _scales(*own, layout.designs[d], None if layout.wide else partial(products, d))
        for d, own in enumerate(typical)
    ]
    n_cutpoints = (layout.n_auxiliary + 1) * family.has_cutpoints
    priors = (
        choice
        if isinstance(choice, Priors)
        else choice.resolve(outline, family.auxiliary_name, n_cutpoints, data)
    )
    quadratics = [Quadratic.on(scope, layout) for scope in joint]
    parts = conditionals, coefficients, quadratics, rows, barrier
    return Model(family, outline, priors, summary, layout, *parts)


def open_store(source: ChunkSource | RowStore, settings: Settings, cleanup: ExitStack) -> RowStore:
    """The source as a store."""
    store = source if isinstance(source, RowStore) else ThreadedStore(source, settings.n_threads)
    cleanup.callback(store.close)
    return store


def load(
    source: ChunkSource | RowStore, store: RowStore, family: Family, layout: Layout
) -> tuple[Rows | None, Barrier | None]:
    """Pack the rows: for each chain to read, or in the store."""
    has_many_sums = (
        layout.n_effects > layout.n_coefficients and worthwhile_segments(layout) < _LEAST_SEGMENTS
    )
    if not isinstance(source, RowStore):
        if layout.wide or layout.pass_work <= _MOST_DIRECT_WORK or has_many_sums:
            return pack(list(source()), family, layout), None
        most = layout.n_rows * _MOST_DIRECT_WORK / layout.pass_work
        if rows := pack_if_few(source(), family, layout, most):
            return rows, None
    store.load(family, layout)
    return None, Barrier(store)


def _is_joint(choice: PriorChoice | Priors) -> bool:
    if isinstance(choice, Priors):
        return any(
            isinstance(each, MultivariateNormal | NormalOnResiduals) for each in choice.values()
        )
    given = choice.prior.values() if isinstance(choice.prior, Mapping) else [choice.prior]
    return any(isinstance(prior, MultivariateNormal) for prior in given)


def _check(summary: Summary, outline: Outline) -> None:
    if not max(summary.count, summary.columns.weight) <= _MOST_TOTAL:
        raise ValueError(
            f"The counts, trials or weights add up to over {_MOST_TOTAL:g}, where rounding error "
            "would swamp the likelihood. Look for a wrong column or unit."
        )
    every_names = [outline.coefficients, *(group.terms for group in outline.groups)]
    for names, moments in zip(every_names, [summary.columns, *summary.groups], strict=True):
        size = np.maximum(moments.spread, np.abs(moments.mean))
        usable = (size > 1 / _MOST_SPREAD) & (size < _MOST_SPREAD) & np.isfinite(moments.squares)
        if not usable.all():
            raise ValueError(
                f"Column {names[np.argmin(usable)]!r} is too large or too small to square; rescale "
                f"it to a size between {1 / _MOST_SPREAD:g} and {_MOST_SPREAD:g}"
            )


def _scales(
    summary: Summary,
    intercept: float,
    unit: float,
    layout: DesignLayout,
    products: Callable[[], Floats] | None,
) -> DataScales:
    columns = summary.columns
    return DataScales(
        n_trials=columns.weight,
        means=columns.mean,
        spreads=columns.spread,
        intercept=intercept,
        groups=layout.centrings,
        unit=unit,
        products=products,
        sample=summary.samples[0],
    )


def _products(lower: Floats, order: np.ndarray, outline: Outline) -> Floats:
    back = np.argsort(order)
    gram = symmetric(lower)[np.ix_(back, back)]
    return gram - np.outer(gram[0], gram[0]) / gram[0, 0] if outline.has_intercept else gram
