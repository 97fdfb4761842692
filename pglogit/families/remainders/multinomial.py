"""The remainder of -size·log Σ exp(ηₖ), whose derivatives are cumulants of the moves of η."""

from collections.abc import Callable

import numpy as np

from pglogit.compiled.elementary import exp, log
from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families.family import Family
from pglogit.families.remainders.remainder import N_SCRATCH, Remainder, growth


@routine
def _remainders(facts: Matrix, moves: Matrix, auxiliary_move: float, out: Vector) -> None:
    n_moving = moves.shape[0] - N_SCRATCH
    mean, square = moves[n_moving], moves[n_moving + 1]
    largest, total = moves[n_moving + 2], moves[n_moving + 3]
    for i in range(out.size):
        mean[i], square[i], largest[i] = 0.0, 0.0, facts[1, i]
    for k in range(n_moving):
        log_chance, move = facts[2 + k], moves[k]
        for i in range(out.size):
            weighted = exp(log_chance[i]) * move[i]
            mean[i] += weighted
            square[i] += weighted * move[i]
        for i in range(out.size):
            move[i] += log_chance[i]
            largest[i] = move[i] if move[i] > largest[i] else largest[i]
    for i in range(out.size):
        total[i] = exp(facts[1, i] - largest[i])
    for k in range(n_moving):
        for i in range(out.size):
            total[i] += exp(moves[k, i] - largest[i])
    for i in range(out.size):
        expansion = mean[i] + 0.5 * (square[i] - mean[i] * mean[i])
        out[i] = facts[0, i] * (expansion - largest[i] - log(total[i]))


class MultinomialRemainder(Remainder):
    """The facts are the size and each category's log probability, the reference's first."""

    def __init__(self, family: Family) -> None:
        super().__init__(family)
        self.n_facts = family.n_predictors + 2

    @property
    def routine(self) -> Callable[..., None]:
        return _remainders

    def facts(self, eta: Floats, auxiliary: Floats, counts: Floats, sizes: Floats) -> Floats:
        every = np.vstack([np.zeros(sizes.size), eta])
        every -= every.max(axis=0)
        return np.vstack([sizes, every - np.log(np.exp(every).sum(axis=0))])

    def bounds(self, facts: Floats, products: Floats, radius: float) -> Floats:
        chances, squares = np.exp(facts[2:]), np.einsum("kkn->kn", products)
        of_pairs = (squares[:, None] + squares - 2.0 * products).max(axis=(0, 1))
        reach = np.sqrt(np.maximum(of_pairs, squares.max(axis=0)))
        # W·AAᵀ, for the information W. No eigenvalue exceeds its trace, or a norm of it.
        matrix = chances[:, None] * (products - np.einsum("kn,kjn->jn", chances, products))
        variance = np.minimum(np.abs(np.trace(matrix)), np.abs(matrix).sum(axis=0).max(axis=0))
        return facts[0] * variance * reach * growth(radius * reach)
