"""Add the prior precision of dependent levels, Σ⁻¹ ⊗ R, whose places are looked up once."""

import numpy as np

from pglogit.compiled.lanes import flat
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerMatrix
from pglogit.compiled.structs import Struct
from pglogit.mcmc.rows.scope import Scope, Symmetric
from pglogit.priors.state.effect_blocks import EffectBlock


class DependentEntries(Struct):
    """Where a scope's matrices have the entries of one block."""

    block: int
    # By two terms and an entry of R. They count through the diagonal, the entries below it and the
    # border. An entry is -1 if it is there already with the terms the other way round.
    places: IntegerMatrix


def locate_entries(scope: Scope, number: int, block: EffectBlock) -> DependentEntries:
    """Those of the prior's block of this number."""
    n_sparse, pattern, levels = scope.n_sparse, scope.pattern, block.levels
    members = scope.places[block.first :][: block.n_terms * block.n_levels].astype(np.int64)
    members = members.reshape(block.n_terms, -1)
    first, second = members[:, None, levels.rows], members[None, :, levels.columns]
    low, high = np.minimum(first, second), np.maximum(first, second)
    keys = pattern.columns.astype(np.int64) * n_sparse + pattern.rows
    below = n_sparse + np.searchsorted(keys, low * n_sparse + high)
    row, column = np.where(low < n_sparse, (low, high), (high, low))
    border = n_sparse + keys.size + row * scope.width + column - n_sparse
    places = np.where(high >= n_sparse, border, np.where(low == high, low, below))
    places[(levels.rows == levels.columns) & (first < second)] = -1
    return DependentEntries(block=number, places=places.reshape(-1, levels.rows.size).copy())


@routine
def add_dependent_block(factor: Symmetric, block: EffectBlock, entries: DependentEntries) -> None:
    """Add it to a matrix."""
    diagonal, below, border = factor.diagonal, factor.below, flat(factor.border)
    values, n_sparse = block.levels.values, diagonal.size + below.size
    for pair in range(entries.places.shape[0]):
        places, weight = entries.places[pair], flat(block.precision)[pair]
        for a in range(values.size):
            at = places[a]
            if at >= n_sparse:
                border[np.uint64(at - n_sparse)] += weight * values[a]
            elif at >= diagonal.size:
                below[np.uint64(at - diagonal.size)] += weight * values[a]
            elif at >= 0:
                diagonal[np.uint64(at)] += weight * values[a]
