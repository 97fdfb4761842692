"""The ordinal likelihood under any link: the chance of the interval between two cutpoints.

That is the tail beyond its *near* end less the tail beyond its *far* end, on the side where both
are small. The ends are (c - η)·exp(δ), where δ is a second predictor if there is one, and else 0.
"""

import numpy as np

from pglogit.compiled.elementary import exp, log
from pglogit.compiled.jit import inlined
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.products import fill
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Vector
from pglogit.families.family import Block, Routines
from pglogit.families.links import BEND, LOWER, SLOPE, UPPER, VALUE, call_tails
from pglogit.families.special import complement, vanishing_exp
from pglogit.priors.state.cutpoints import add_gap_gradient, fill_cutpoints

MOST_LOG_SCALE = 50.0
# The columns of `Block.scratch`. The tails take three each.
_CUTPOINTS, _SCALE, _SIDE, _NEAR, _FAR, _EXCESS, _OF_NEAR, _OF_FAR = *range(7), 9
_OUTERMOST = 1e40  # stands for the infinite cutpoints beyond the first and last categories


@routine
def _find_tails(block: Block) -> None:
    use_whole_registers()
    columns, eta, category, n = block.scratch, block.eta, block.responses[0], block.sizes.size
    cutpoints, scale, side = columns[_CUTPOINTS], columns[_SCALE], columns[_SIDE]
    near, far = columns[_NEAR], columns[_FAR]
    cutpoints[0], cutpoints[block.auxiliary.size + 2] = -_OUTERMOST, _OUTERMOST
    fill_cutpoints(block.auxiliary, int(block.constants[0]), cutpoints[1:])
    fill(scale[:n], 1.0)
    for i in range(n if len(eta) > 1 else 0):
        scale[i] = exp(min(max(eta[1, i], -MOST_LOG_SCALE), MOST_LOG_SCALE))
    for i in range(n):
        k = np.uint32(category[i])
        near[i], far[i] = cutpoints[k], cutpoints[k + 1]
    for i in range(n):
        low, high = (near[i] - eta[0, i]) * scale[i], (far[i] - eta[0, i]) * scale[i]
        is_lower = low + high < 0.0
        side[i] = LOWER if is_lower else UPPER
        near[i], far[i] = high if is_lower else low, low if is_lower else high
    call_tails(block.routines.tails, near[:n], side, columns[_OF_NEAR:])
    call_tails(block.routines.tails, far[:n], side, columns[_OF_FAR:])


@inlined
def _share(log_ratio: float) -> float:
    """The interval's share of the near tail. Its ends may round to one point."""
    share = complement(log_ratio)
    return 1e-100 if share < 1e-100 else share


@summing_routine
def _log_likelihood(block: Block) -> float:
    use_whole_registers()
    _find_tails(block)
    sizes, total = block.sizes, 0.0
    near, far = block.scratch[_OF_NEAR + VALUE], block.scratch[_OF_FAR + VALUE]
    for i in range(sizes.size):
        total += sizes[i] * (near[i] + log(_share(far[i] - near[i])))
    return total


@routine
def _score(block: Block) -> None:
    use_whole_registers()
    _find_tails(block)
    columns, sizes, category = block.scratch, block.sizes, block.responses[0]
    near, far, excess = columns[_OF_NEAR:], columns[_OF_FAR:], columns[_EXCESS]
    for i in range(sizes.size):
        log_ratio = far[VALUE, i] - near[VALUE, i]
        excess[i] = vanishing_exp(log_ratio) / _share(log_ratio)  # the far tail over the interval
    slopes, residual = columns[_CUTPOINTS], block.residual
    fill(slopes, 0.0)
    for i in range(sizes.size):
        of_near = sizes[i] * (1.0 + excess[i]) * near[SLOPE, i]
        of_far, scale = -sizes[i] * excess[i] * far[SLOPE, i], columns[_SCALE, i]
        k, is_lower = np.uint32(category[i]), columns[_SIDE, i] == LOWER
        slopes[k] += scale * (of_far if is_lower else of_near)
        slopes[k + 1] += scale * (of_near if is_lower else of_far)
        residual[0, i] = -scale * (of_near + of_far)
        if len(residual) > 1:
            residual[1, i] = of_near * columns[_NEAR, i] + of_far * columns[_FAR, i]
    add_gap_gradient(block.auxiliary, int(block.constants[0]), slopes[1:], block.auxiliary_score)


@routine
def _curvature(block: Block, k: int, j: int, weight: Vector) -> None:
    """The log chance is concave in the ends. Their own bend in δ, which averages 0, is left out."""
    columns, sizes = block.scratch, block.sizes
    near, far = columns[_OF_NEAR:], columns[_OF_FAR:]
    for i in range(sizes.size):
        excess, shift = columns[_EXCESS, i], -columns[_SCALE, i]
        by_delta = columns[_NEAR, i], columns[_FAR, i] if excess else 0.0
        u, v = by_delta if k else (shift, shift), by_delta if j else (shift, shift)
        apart = excess * (1.0 + excess) * (near[SLOPE, i] * u[0] - far[SLOPE, i] * u[1])
        total = apart * (near[SLOPE, i] * v[0] - far[SLOPE, i] * v[1])
        total += (1.0 + excess) * near[BEND, i] * u[0] * v[0] - excess * far[BEND, i] * u[1] * v[1]
        weight[i] += sizes[i] * (max(total, 0.0) if k == j else total)


OF_INTERVALS = Routines(log_likelihood=_log_likelihood, score=_score, curvature=_curvature)
