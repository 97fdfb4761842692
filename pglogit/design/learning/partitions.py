"""One design for all the partitions of a Dask frame. Importing this needs Dask."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pglogit.design.formulas.binding import Plan, plan_formula, plan_more
from pglogit.design.frames.row_data import RowData
from pglogit.design.frames.table import Frame
from pglogit.design.learning.entry import from_plan
from pglogit.design.learning.structures import with_structures
from pglogit.design.learning.survey import Survey, merge_surveys, survey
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
_SURVEYS_AT_ONCE = 16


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

    def sample(self, size: int) -> Rows:
        """About so many random rows, or all if they are fewer. This too costs a pass."""
        futures = map_partitions(partial(_sampled, size / self.n_used), self.partitions)
        parts = active_client().gather(futures)
        return next(self.rows_of(pd.concat([part for part in parts if len(part)])))


def from_partitions(
    formula: str | None,
    data: Any,
    rule: ResponseRule,
    given: RowData,
    context: Mapping[str, Any],
    structures: Any = None,
) -> PartitionedRows:
    """The rows of a fit to a Dask frame, with the design that the frame would give in memory."""
    plan = _plan(formula, Frame(data._meta), rule, given, context)
    named = [source for source in plan.given.sources().values() if isinstance(source, str)]
    needed = {*plan.gather(Frame(data._meta), {}).table.columns, *named}
    partitions = data[[label for label in data.columns if str(label) in needed]].to_delayed()
    found = _survey_until_settled(plan, rule, partitions)
    if found.has_proportions:
        plan, rule = for_proportions(plan, rule)
        found = _survey_until_settled(plan, rule, partitions)
    n_input, n_used, n_missing = found.n_input, found.n_used, found.n_missing
    require_rows(n_input, n_missing, found.missing)
    if not n_used:
        raise ValueError(NOTHING_LEFT)
    design = with_structures(from_plan(plan, Frame(found.sample), rule, {}), structures).design
    warn_of_missing(n_input, n_missing, found.missing)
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
    return plan_more(plan_formula(formula, meta, given, context), rule.more, meta, context)


def _survey_until_settled(plan: Plan, rule: ResponseRule, partitions: Sequence[Any]) -> Survey:
    """Pass over the frame, and once more for each scaling that one expression holds."""
    client, expressions = active_client(), [*plan.response, *plan.right_side]
    while True:
        futures = map_partitions(partial(_survey_or_fault, plan, rule), partitions)
        merge, n = partial(_merged_or_fault, plan, rule), _SURVEYS_AT_ONCE
        while len(futures) > n:  # every partition may have every level, so workers merge them
            batches = [futures[at : at + n] for at in range(0, len(futures), n)]
            futures = client.map(merge, batches, pure=False)
        found = merge(client.gather(futures))
        if isinstance(found, Exception):
            raise found
        if not found.unsettled:
            return found
        for (number, key), scaling in found.unsettled.items():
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


def _merged_or_fault(plan: Plan, rule: ResponseRule, surveys: Sequence[Any]) -> Survey | Exception:
    faults = (each for each in surveys if isinstance(each, Exception))
    return next(faults, None) or merge_surveys(copy.deepcopy(plan), rule, surveys)


def _rows(plan: Plan, design: Design, partition: pd.DataFrame) -> Iterator[Rows]:
    """A partition's rows, if it has any."""
    gathered = plan.gather(Frame(partition), {})
    used = without_empty_rows(gathered, design.response) if len(gathered.table) else gathered
    if len(used.table):
        yield build_rows(FramePredictors(design, used.table), used)


def _chunks(rows_of: RowsOf, partition: pd.DataFrame) -> Iterator[Chunk]:
    for rows in rows_of(partition):
        yield from rows.chunks()


def _sampled(share: float, partition: pd.DataFrame, number: int) -> pd.DataFrame:
    return partition[np.random.default_rng(number).random(len(partition)) < share]


def _mapped(
    function: Callable[[Rows], Any], rows_of: RowsOf, partition: pd.DataFrame, number: int
) -> list[Any]:
    return [function(rows) for rows in rows_of(partition)]
