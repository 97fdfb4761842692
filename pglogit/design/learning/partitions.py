"""One design for all the partitions of a Dask frame. Importing this needs Dask."""

import copy
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from pglogit.design.formulas.binding import Plan, plan_formula, plan_more
from pglogit.design.frames.row_data import RowData
from pglogit.design.frames.table import Frame, listed
from pglogit.design.learning.entry import from_plan
from pglogit.design.learning.survey import Scaling, Survey, survey
from pglogit.design.learning.training import (
    NOTHING_LEFT,
    build_rows,
    for_proportions,
    require_rows,
    warn_of_missing,
    without_empty_rows,
)
from pglogit.design.terms.design import Design
from pglogit.design.terms.matrices import FramePredictors
from pglogit.design.terms.model_rows import Rows
from pglogit.design.terms.response import ResponseRule
from pglogit.mcmc.observations import Chunk
from pglogit.mcmc.stores.cluster import ClusterStore, active_client, map_partitions

RowsOf = Callable[[pd.DataFrame], Iterator[Rows]]


@dataclass(frozen=True)
class PartitionedRows:
    """The counterpart of `Rows` for rows that stay on a cluster."""

    design: Design
    store: ClusterStore
    n_used: int
    n_missing: int
    n_empty: int
    partitions: Sequence[Any]
    rows_of: RowsOf

    def map(self, function: Callable[[Rows], Any]) -> list[Any]:
        """The function's value on each partition that has rows. It costs a pass over the frame."""
        futures = map_partitions(partial(_mapped, function, self.rows_of), self.partitions)
        return [value for values in active_client().gather(futures) for value in values]


def from_partitions(
    formula: str | None, data: Any, rule: ResponseRule, given: RowData, context: Mapping[str, Any]
) -> PartitionedRows:
    """The rows of a fit to a Dask frame, with the design that the frame would give in memory."""
    plan = _plan(formula, Frame(data._meta), rule, given, context)
    named = [source for source in plan.given.sources().values() if isinstance(source, str)]
    needed = {*plan.gather(Frame(data._meta), {}).table.columns, *named}
    partitions = data[[label for label in data.columns if str(label) in needed]].to_delayed()
    surveys = _survey_until_settled(plan, rule, partitions)
    if any(each.has_proportions for each in surveys):
        plan, rule = for_proportions(plan, rule)
        surveys = _survey_until_settled(plan, rule, partitions)
    n_input = sum(each.n_input for each in surveys)
    n_used = sum(each.n_used for each in surveys)
    n_missing = sum(each.n_missing for each in surveys)
    missing = sum((Counter(each.missing) for each in surveys), Counter[str]())
    require_rows(n_input, n_missing, missing)
    if not n_used:
        raise ValueError(NOTHING_LEFT)
    design = from_plan(plan, Frame(_joined_samples(surveys)), rule, {}).design
    warn_of_missing(n_input, n_missing, missing)
    rows_of, n_empty = partial(_rows, plan, design), n_input - n_missing - n_used
    store = ClusterStore(partitions, partial(_chunks, rows_of))
    return PartitionedRows(design, store, n_used, n_missing, n_empty, partitions, rows_of)


def _plan(
    formula: str | None, meta: Frame, rule: ResponseRule, given: RowData, context: Mapping[str, Any]
) -> Plan:
    if formula is None:
        raise NotImplementedError('A fit to a Dask frame needs a formula, such as "y ~ .".')
    for role, source in given.sources().items():
        if source is None:
            raise TypeError(f"With a Dask frame, {role} must be a column's name, not an array.")
        if isinstance(source, str):
            meta[source]  # which names the nearest column if there is no such one
    plan = plan_more(plan_formula(formula, meta, given, context), rule.more, meta, context)
    if keys := dict.fromkeys(key.name for each in plan.designs for key in each.keys.values()):
        raise NotImplementedError(
            f"Group terms, here on {listed(keys)}, are not "
            "supported on a Dask frame. Give the factor as a fixed term, or fit in memory."
        )
    return plan


def _survey_until_settled(
    plan: Plan, rule: ResponseRule, partitions: Sequence[Any]
) -> list[Survey]:
    """Pass over the frame, and once more for each scaling that one expression holds."""
    expressions = [*plan.response, *plan.right_side]
    while True:
        futures = map_partitions(partial(_survey_or_fault, plan, rule), partitions)
        surveys = active_client().gather(futures)
        merged: dict[tuple[int, int], Scaling] = {}
        for each in surveys:
            if isinstance(each, Exception):
                raise each
            for call, own in each.unsettled.items():
                moments = merged[call].moments + own.moments if call in merged else own.moments
                merged[call] = replace(own, moments=moments)
        if not merged:
            return surveys
        for (number, key), scaling in merged.items():
            expressions[number].state[key] = scaling.state()


def _survey_or_fault(
    plan: Plan, rule: ResponseRule, partition: pd.DataFrame, number: int
) -> Survey | Exception:
    """Faults are returned, so that the first partition's is the one raised and none is logged."""
    try:
        return survey(copy.deepcopy(plan), rule, partition)
    except ValueError as error:
        return ValueError(f"In partition {number}: {error}")
    except NotImplementedError as error:
        return error


def _joined_samples(surveys: Sequence[Survey]) -> pd.DataFrame:
    samples = [each.sample for each in surveys if each.sample is not None and len(each.sample)]
    joined = pd.concat(samples)
    # Where partitions declare different categories, pandas forgets that they were categories.
    return joined.astype(dict.fromkeys(samples[0].select_dtypes("category"), "category"))


def _rows(plan: Plan, design: Design, partition: pd.DataFrame) -> Iterator[Rows]:
    """A partition's rows, if it has any."""
    gathered = plan.gather(Frame(partition), {})
    if len(gathered.table):
        used = without_empty_rows(gathered, design.response)
        yield build_rows(FramePredictors(design, used.table), used)


def _chunks(rows_of: RowsOf, partition: pd.DataFrame) -> Iterator[Chunk]:
    for rows in rows_of(partition):
        yield from rows.chunks()


def _mapped(
    function: Callable[[Rows], Any], rows_of: RowsOf, partition: pd.DataFrame, number: int
) -> list[Any]:
    return [function(rows) for rows in rows_of(partition)]
