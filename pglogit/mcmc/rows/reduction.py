"""Answer a query in one pass over the blocks of some rows. ω never outlives its block."""

from typing import NamedTuple

import numpy as np

from pglogit.compiled.products import copy, fill
from pglogit.compiled.routines import entry_point, routine, slot_of
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector, Words, borrow
from pglogit.distribution.default.block import BLOCK, fill_block, new_scratch
from pglogit.distribution.streams.stream import STREAM_SIZE, reseed
from pglogit.families.family import (
    Block,
    Family,
    call_augment,
    call_curvature,
    call_log_likelihood,
    call_score,
)
from pglogit.mcmc.rows.blocks import add_transposed, add_weighted_gram, predict
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.rows.packing import PADDED, Rows
from pglogit.mcmc.rows.query import (
    AUGMENT,
    COUNT,
    CURVATURE,
    DESIGN,
    GRADIENT,
    KEY,
    KIND,
    LOG_LIKELIHOOD,
    OTHER,
    PREDICTOR,
    Query,
)

_AUGMENT, _LOG_LIKELIHOOD, _SCORE, _CURVATURE = range(4)  # as in RowRoutines


class Workspace(NamedTuple):
    """What one thread needs for a pass."""

    family: IntegerVector  # the slots of its RowRoutines
    width: int
    block: Block
    weighted: Matrix
    scratch: Vector
    stream: Words


def new_workspace(family: Family, layout: Layout) -> Workspace:
    """Allocate a workspace."""
    eta, residual = np.zeros((2, layout.n_predictors, PADDED))
    shape, tilt, weight = np.zeros((3, PADDED))
    return Workspace(
        family=np.array([slot_of(each) for each in family.routines], np.int64),
        width=layout.width,
        block=Block(eta, shape, tilt, weight, residual),
        weighted=np.zeros((layout.n_dense, min(layout.n_rows, PADDED))),
        scratch=new_scratch(),
        stream=np.zeros(STREAM_SIZE, np.uint64),
    )


@routine
def clear(query: Query) -> None:
    """Set the answer to zero."""
    kind, sums = query.order[KIND], query.sums
    fill(query.values if kind == LOG_LIKELIHOOD else query.gradient, 0.0)
    if kind > GRADIENT:
        for j in range(sums.head.shape[0]):
            fill(sums.head[j], 0.0)
            fill(sums.cross[j], 0.0)
        for t in range(sums.leaves.shape[0]):
            for s in range(t + 1):
                fill(sums.leaves[t, s], 0.0)


@routine
def reduce_rows(rows: Rows, index: int, query: Query, work: Workspace) -> None:
    """Add these rows' part to the answer. Their draws depend on the query's key and `index`."""
    kind, block, width = query.order[KIND], work.block, work.width
    if kind == AUGMENT:
        reseed(work.stream, query.order[KEY], index)
    for b in range(rows.dense.shape[0]):
        counts, sizes = rows.counts[b], rows.sizes[b * BLOCK : (b + 1) * BLOCK]
        n = sizes.size
        if kind == DESIGN:
            copy(block.weight[:n], sizes)
        elif kind == CURVATURE:
            fill(block.weight, 0.0)
        for point in range(query.order[COUNT]):
            for k in range(counts.shape[0]):
                predict(rows, b, query.points[point, k * width :], width, block.eta[k, :n])
            own = query.owns[point]
            if kind == LOG_LIKELIHOOD:
                slot = work.family[_LOG_LIKELIHOOD]
                query.values[point] += call_log_likelihood(slot, block, counts, sizes, own)
            elif kind == AUGMENT:
                _augment(rows, b, sizes, query, work)
            else:
                _differentiate(rows, b, sizes, own, query, work)
        if kind > AUGMENT or (kind == AUGMENT and not query.by_row.size):
            add_weighted_gram(rows, b, block.weight[:n], work.weighted, query.sums)


@routine
def _augment(rows: Rows, b: int, sizes: Vector, query: Query, work: Workspace) -> None:
    block, n, k = work.block, sizes.size, query.order[PREDICTOR]
    call_augment(work.family[_AUGMENT], block, rows.counts[b], sizes, query.owns[0], k)
    omega, tilt, residual = block.weight[:n], block.tilt[:n], block.residual[k, :n]
    fill_block(work.stream, work.scratch, block.shape[:n], tilt, omega)
    for i in range(n):
        residual[i] -= omega[i] * tilt[i]
    if query.by_row.size:
        copy(query.by_row[0, b * BLOCK : b * BLOCK + n], omega)
        copy(query.by_row[1, b * BLOCK : b * BLOCK + n], residual)
    else:
        add_transposed(rows, b, residual, work.width, query.gradient[k * work.width :])


@routine
def _differentiate(
    rows: Rows, b: int, sizes: Vector, own: float, query: Query, work: Workspace
) -> None:
    block, counts, order = work.block, rows.counts[b], query.order
    if order[KIND] != GRADIENT:
        k, j = order[PREDICTOR], order[OTHER]
        call_curvature(work.family[_CURVATURE], block, counts, sizes, own, k, j)
        if k or j:  # the first block's query brings the whole gradient
            return
    call_score(work.family[_SCORE], block, counts, sizes, own)
    for k in range(counts.shape[0]):
        residual = block.residual[k, : sizes.size]
        add_transposed(rows, b, residual, work.width, query.gradient[k * work.width :])


@entry_point
def add_answer(rows: Rows, index: int, query: Query, work: Workspace) -> None:
    """`reduce_rows`, for Python to call."""
    reduce_rows(borrow(rows), index, borrow(query), borrow(work))
