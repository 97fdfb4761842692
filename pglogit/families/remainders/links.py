"""The remainder of count·log F(η) + failures·log(1 - F(η)), for links other than the logit."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from pglogit.compiled.jit import Floats, inlined
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families.links import LOWER, UPPER, cloglog_tail, probit_tail
from pglogit.families.remainders.remainder import Remainder


@inlined
def _of_side(tail: Any, eta: float, move: float, side: float) -> float:
    value, slope, bend = tail(eta, side)
    return tail(eta + move, side)[0] - value - move * (slope - 0.5 * move * bend)


@inlined
def _fill(tail: Any, facts: Matrix, moves: Matrix, out: Vector) -> None:
    for i in range(out.size):
        out[i] = facts[0, i] * _of_side(tail, facts[2, i], moves[0, i], LOWER)
        out[i] += facts[1, i] * _of_side(tail, facts[2, i], moves[0, i], UPPER)


class _LinkRemainder(Remainder):
    """The facts are the count, the failures and η."""

    n_facts = 3

    def facts(self, eta: Floats, auxiliary: Floats, counts: Floats, sizes: Floats) -> Floats:
        return np.vstack([counts, sizes - counts, eta])

    def bounds(self, facts: Floats, products: Floats, radius: float) -> Floats:
        (counts, failures, eta), squares = facts, products[0, 0]
        reach = np.sqrt(squares)
        lower, upper = self.third_derivatives(eta - radius * reach, eta + radius * reach)
        return (counts * lower + failures * upper) * squares * reach / 6.0

    @abstractmethod
    def third_derivatives(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Bounds on the sizes of those of log F and of log(1 - F), between two values of η."""


@routine
def _of_probit(facts: Matrix, moves: Matrix, auxiliary_move: float, out: Vector) -> None:
    _fill(probit_tail, facts, moves, out)


class ProbitRemainder(_LinkRemainder):
    @property
    def routine(self) -> Callable[..., None]:
        return _of_probit

    def third_derivatives(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        squares = np.square(np.maximum([low, -high], 1.5))
        most = np.minimum(1.08 / math.sqrt(2.0 * math.pi) * squares * np.exp(-0.5 * squares), 0.3)
        return most[0], most[1]


@routine
def _of_cloglog(facts: Matrix, moves: Matrix, auxiliary_move: float, out: Vector) -> None:
    _fill(cloglog_tail, facts, moves, out)


class CloglogRemainder(_LinkRemainder):
    @property
    def routine(self) -> Callable[..., None]:
        return _of_cloglog

    def third_derivatives(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        hazard = np.exp(np.minimum(high, 200.0))
        return 0.5 * np.minimum(hazard, 1.0), hazard
