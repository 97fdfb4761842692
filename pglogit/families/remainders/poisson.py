"""The remainder of -size·exp(η)."""

from collections.abc import Callable

import numpy as np

from pglogit.compiled.elementary import exp
from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families.remainders.remainder import Remainder, growth


@routine
def _remainders(facts: Matrix, moves: Matrix, auxiliary_move: float, out: Vector) -> None:
    for i in range(out.size):
        eta, move = facts[1, i], moves[0, i]
        out[i] = facts[0, i] * (exp(eta) * (1.0 + move * (1.0 + 0.5 * move)) - exp(eta + move))


class PoissonRemainder(Remainder):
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
        return sizes * np.exp(eta) * squares * reach * growth(radius * reach)
