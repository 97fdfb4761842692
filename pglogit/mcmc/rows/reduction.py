"""Answer a query in one pass over the blocks of some rows. ω never outlives its block."""

from pglogit.compiled.jit import inlined
from pglogit.compiled.lanes import PADDING, aligned_zeros, flat, padded
from pglogit.compiled.products import add_gram, add_multiple, combine, copy, fill
from pglogit.compiled.routines import entry_point, routine
from pglogit.compiled.signatures import Vector
from pglogit.compiled.structs import Struct
from pglogit.distribution.default.block import BLOCK
from pglogit.distribution.streams.stream import reseed
from pglogit.families.family import (
    PADDED,
    Block,
    Family,
    call_augment,
    call_curvature,
    call_log_likelihood,
    call_score,
)
from pglogit.mcmc.rows.layout import Layout, Predictor
from pglogit.mcmc.rows.packing import Rows
from pglogit.mcmc.rows.products import (
    Gram,
    add_transposed,
    add_weighted_products,
    predict,
    predict_rest,
    transpose_rest,
)
from pglogit.mcmc.rows.query import AUGMENT, CURVATURE, DESIGN, GRADIENT, LOG_LIKELIHOOD, Query


class Workspace(Struct):
    """What one thread needs for a pass."""

    predictors: list[Predictor]  # consecutive ones, which are the block's
    competitors: Vector  # by row, where one of many predictors is read alone: taken off its η
    n_effects: int  # where the auxiliary parameters start in x
    n_rows: int  # of all the data
    n_own: int  # effects of these predictors
    row_work: float  # of one predictor, in a pass for the log-likelihood
    block: Block
    gram: Gram


def new_workspace(family: Family, layout: Layout) -> Workspace:
    """Allocate a workspace."""
    n_dense = padded(max(design.n_dense for design in layout.designs))
    n_rows = min(padded(layout.n_rows), PADDED)
    return Workspace(
        predictors=layout.predictors,
        n_effects=layout.n_effects,
        n_rows=layout.n_rows,
        n_own=layout.n_effects,
        row_work=layout.pass_work / (layout.n_rows * len(layout.predictors)),
        block=family.new_block(len(layout.predictors)),
        gram=Gram(by_column=aligned_zeros(n_dense, n_rows), by_row=aligned_zeros(n_rows, n_dense)),
    )


@routine
def clear(query: Query) -> None:
    """Set the answer to zero."""
    fill(query.values if query.kind == LOG_LIKELIHOOD else query.gradient, 0.0)
    if query.kind > GRADIENT:
        fill(query.sums.diagonal, 0.0)
        fill(query.sums.below, 0.0)
        fill(flat(query.sums.border), 0.0)


@routine
def reduce_rows(rows: Rows, index: int, query: Query, work: Workspace) -> None:
    """Add these rows' part to the answer. Their draws depend on the query's key and `index`."""
    kind, block, gram, first = query.kind, work.block, work.gram, work.predictors[0].number
    gram.rows, gram.scope, gram.sums = rows, query.scope, query.sums
    block.auxiliary_score = query.gradient[work.n_effects :]
    if kind == AUGMENT:
        reseed(block.stream, query.key, index)
    for b in range(rows.responses.shape[0]):
        block.responses = rows.responses[b, first:]
        block.sizes = rows.sizes[b * BLOCK : (b + 1) * BLOCK]
        gram.block, n = b, block.sizes.size
        for point in range(query.n_points):
            x = query.points[point]
            block.auxiliary = x[work.n_effects :]
            if _share_a_design(work):
                _predict_together(work, x)
            else:
                for each in work.predictors:
                    eta = block.eta[each.number - first, :n]
                    predict(rows.designs[each.design], b, each, x, eta)
            if work.competitors.size:
                add_multiple(block.eta[0, :n], -1.0, work.competitors[b * BLOCK :])
            if kind == LOG_LIKELIHOOD:
                query.values[point] += call_log_likelihood(block.routines.log_likelihood, block)
            elif kind == AUGMENT:
                _augment(query, work)
            else:
                _differentiate(query, work, point)
        if kind >= CURVATURE:
            _add_curvature(query, work)


@inlined
def _share_a_design(work: Workspace) -> bool:
    return len(work.predictors) > 1 and work.predictors[len(work.predictors) - 1].design == 0


@routine
def _predict_together(work: Workspace, x: Vector) -> None:
    """The dense columns are then read once for all the predictors."""
    columns, b, eta = work.gram.rows.designs[0], work.gram.block, work.block.eta
    n = work.block.sizes.size
    combine(eta, x, work.predictors[1].first, columns.dense[b], -(-n // PADDING) * PADDING)
    for each in work.predictors:
        predict_rest(columns, b, each, x, eta[each.number, :n])


@routine
def _transpose_together(query: Query, work: Workspace) -> None:
    columns, b, residuals = work.gram.rows.designs[0], work.gram.block, work.block.residual
    n, stride = work.block.sizes.size, work.predictors[1].first
    end = -(-n // PADDING) * PADDING
    for part in query.scope.parts:
        fill(residuals[part.predictor.number, n:end], 0.0)
        transpose_rest(columns, b, part, residuals[part.predictor.number, :n], query.gradient)
    add_gram(query.gradient, stride, stride, residuals, columns.dense[b], end)


@routine
def _augment(query: Query, work: Workspace) -> None:
    block, gram, part, n = work.block, work.gram, query.scope.parts[0], work.block.sizes.size
    k = part.predictor.number - work.predictors[0].number
    call_augment(block.routines.augment, block, k)
    omega, residual = block.weight[:n], block.residual[k, :n]
    if query.by_row.size:
        first = gram.block * BLOCK
        copy(query.by_row[0, first : first + n], omega)
        copy(query.by_row[1, first : first + n], residual)
        return
    columns, gram.weight = gram.rows.designs[part.predictor.design], omega
    add_transposed(columns, gram.block, part, residual, query.gradient)
    add_weighted_products(gram, part, part)


@routine
def _differentiate(query: Query, work: Workspace, point: int) -> None:
    block, gram, parts, pairs = work.block, work.gram, query.scope.parts, query.scope.pairs
    call_score(block.routines.score, block)
    designs, b, n = gram.rows.designs, gram.block, block.sizes.size
    if len(parts) > 1 and _share_a_design(work):
        _transpose_together(query, work)
    else:
        for part in parts:
            residual = block.residual[part.predictor.number - work.predictors[0].number, :n]
            add_transposed(designs[part.predictor.design], b, part, residual, query.gradient)
    for pair in range(pairs.shape[0] if query.kind == CURVATURE else 0):
        k, j = parts[pairs[pair, 0]].predictor.number, parts[pairs[pair, 1]].predictor.number
        if point == 0:
            fill(query.weights[pair], 0.0)
        call_curvature(block.routines.curvature, block, k, j, query.weights[pair])


@routine
def _add_curvature(query: Query, work: Workspace) -> None:
    gram, sizes, parts, pairs = work.gram, work.block.sizes, query.scope.parts, query.scope.pairs
    for pair in range(pairs.shape[0]):
        gram.weight = sizes if query.kind == DESIGN else query.weights[pair, : sizes.size]
        add_weighted_products(gram, parts[pairs[pair, 0]], parts[pairs[pair, 1]])


@entry_point
def add_answer(rows: Rows, index: int, query: Query, work: Workspace) -> None:
    """`reduce_rows`, for Python to call."""
    reduce_rows(rows, index, query, work)
