"""The remainder of -size·log(1 + exp(η))."""

from collections.abc import Callable

import numpy as np

from pglogit.compiled.elementary import logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families.remainders.remainder import Remainder, growth, logistic_slopes


@routine
def _remainders(facts: Matrix, moves: Matrix, auxiliary_move: float, out: Vector) -> None:
    for i in range(out.size):
        eta, move = facts[1, i], moves[0, i]
        expansion = softplus(eta) + move * (logistic(eta) + 0.5 * move * logistic_slope(eta))
        out[i] = facts[0, i] * (expansion - softplus(eta + move))


class BinomialRemainder(Remainder):
    """The facts are the size and η."""

    n_facts = 2

    @property
    def routine(self) -> Callable[..., None]:
        return _remainders

    def facts(self, eta: Floats, auxiliary: Floats, counts: Floats, sizes: Floats) -> Floats:
        return np.vstack([sizes, eta])

    def bounds(self, facts: Floats, products: Floats, radius: float) -> Floats:
        (sizes, eta), squares = facts, products[0, 0]
        reach = np.sqrt(squares)
        return sizes * logistic_slopes(eta) * squares * reach * growth(radius * reach)
