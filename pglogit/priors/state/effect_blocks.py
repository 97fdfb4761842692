"""Effects whose Gaussian prior depends on a few scales: those of a factor, or of a smooth."""

import math

from pglogit.compiled.elementary import exp, log
from pglogit.compiled.products import add_multiple, copy, dot, fill
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.priors.structures.level_structure import (
    LevelPrecision,
    multiply_levels,
    quadratic_form,
    set_rho,
)


class EffectBlock(Struct):
    """Terms for each level, with mean 0 and precision Σ⁻¹ ⊗ R; in x, term after term."""

    first: int  # in x
    n_levels: int  # with their copies
    n_terms: int
    first_scale: int  # the logs of the terms' standard deviations come first
    n_scales: int
    partials: IntegerVector  # by pair of terms: a place among the scales, or -1
    rho: int  # its place among the scales, or -1
    is_independent: bool  # R is the identity
    levels: LevelPrecision  # otherwise, R
    whitener: Matrix  # the inverse of Σ's Cholesky factor
    precision: Matrix  # Σ⁻¹
    log_normaliser: float
    log_spread: float  # what the logs of the standard deviations exceed their scales by
    scratch: Vector  # for R times a term's effects
    # If the scales' priors are on other combinations of the effects, a row for each; else empty.
    combinations: Matrix
    sd_powers: Vector  # see `LKJ.sd_powers`
    solved: Vector  # scratch, by term
    penalties: Matrix  # a tensor product's, by scale: Σ is 1, and R is diagonal. Else empty


@routine
def apply_block_scales(block: EffectBlock, scales: Vector) -> None:
    """Invert the Cholesky factor of Σ row by row, and add up the rows' squares."""
    if block.penalties.size:
        _add_up_penalties(block, scales)
        return
    precision, whitener, log_determinant = block.precision, block.whitener, 0.0
    of_levels = 0.0
    if not block.is_independent:
        of_levels = set_rho(block.levels, scales[block.rho] if block.rho >= 0 else 0.0)
        block.log_spread = block.levels.log_spread
    for i in range(block.n_terms):
        row = whitener[i]
        fill(row, 0.0)
        fill(precision[i], 0.0)
        row[i] = 1.0
        remaining = exp(scales[block.first_scale + i] + block.log_spread)
        for j in range(i):
            place = block.partials[i * (i - 1) // 2 + j]
            if place >= 0:
                add_multiple(row, -remaining * math.tanh(scales[place]), whitener[j])
                remaining /= math.cosh(scales[place])
        for j in range(i + 1):
            row[j] /= remaining
        for j in range(i + 1):
            add_multiple(precision[j], row[j], row)
        log_determinant += log(remaining)
    block.log_normaliser = 0.5 * block.n_terms * of_levels - block.n_levels * log_determinant


@routine
def _add_up_penalties(block: EffectBlock, scales: Vector) -> None:
    diagonal, log_determinant = block.levels.values, 0.0
    fill(diagonal, 0.0)
    for h in range(block.n_scales):
        add_multiple(diagonal, exp(-2.0 * scales[block.first_scale + h]), block.penalties[h])
    for j in range(diagonal.size):
        log_determinant += log(diagonal[j])
    block.log_normaliser = 0.5 * log_determinant


@routine
def log_combined_sd(block: EffectBlock, term: int) -> float:
    """The log standard deviation of a combination a of the effects: of ‖W⁻ᵀa‖, for the whitener."""
    solved, whitener = block.solved, block.whitener
    copy(solved, block.combinations[term])
    for i in range(block.n_terms - 1, -1, -1):
        solved[i] /= whitener[i, i]
        add_multiple(solved[:i], -solved[i], whitener[i])
    return 0.5 * math.log(dot(solved, solved))


@routine
def sum_of_squares(block: EffectBlock, x: Vector) -> float:
    """uᵀRu, for the effects u of the first term."""
    effects = x[block.first : block.first + block.n_levels]
    if block.is_independent:
        return dot(effects, effects)
    return quadratic_form(block.levels, effects, block.scratch)


@routine
def log_block_density(block: EffectBlock, x: Vector, gradient: Vector) -> float:
    """The log density of the block's effects. Unless `gradient` is empty, theirs is added to it."""
    n, total = block.n_levels, block.log_normaliser
    if block.n_terms == 1 and not gradient.size:
        return total - 0.5 * block.precision[0, 0] * sum_of_squares(block, x)
    for t in range(block.n_terms):
        first = block.first + t * n
        weighted = x[first : first + n]
        if not block.is_independent:
            multiply_levels(block.levels, weighted, block.scratch)
            weighted = block.scratch
        for s in range(block.n_terms):
            first, entry = block.first + s * n, block.precision[t, s]
            if s <= t:
                total -= (1.0 if s < t else 0.5) * entry * dot(weighted, x[first:])
            if gradient.size:
                add_multiple(gradient[first : first + n], -entry, weighted)
    return total
