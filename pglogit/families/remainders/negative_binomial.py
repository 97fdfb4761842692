"""The remainder of -(count + r·size)·log(1 + exp(ψ)), for ψ = η - log r, in η and log r."""

from collections.abc import Callable

import numpy as np

from pglogit.compiled.elementary import exp, logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families.remainders.remainder import Remainder, growth


@routine
def _remainders(facts: Matrix, moves: Matrix, of_log_r: float, out: Vector) -> None:
    ratio = exp(of_log_r)
    for i in range(out.size):
        count, prior_size, tilt = facts[0, i], facts[1, i], facts[2, i]
        move, value, slope = moves[0, i] - of_log_r, softplus(tilt), logistic(tilt)
        at_fixed_r = value + move * (slope + 0.5 * move * logistic_slope(tilt))
        from_r = of_log_r * (value * (1.0 + 0.5 * of_log_r) + move * slope)
        expansion = (count + prior_size) * at_fixed_r + prior_size * from_r
        out[i] = expansion - (count + prior_size * ratio) * softplus(tilt + move)


class NegBinomialRemainder(Remainder):
    """The facts are the count, r·size and ψ."""

    n_facts = 3

    @property
    def routine(self) -> Callable[..., None]:
        return _remainders

    def facts(self, eta: Floats, auxiliary: Floats, counts: Floats, sizes: Floats) -> Floats:
        log_r = auxiliary[0] if auxiliary.size else self.family.constants[0]
        return np.vstack([counts, np.exp(log_r) * sizes, eta - log_r])

    def bounds(self, facts: Floats, products: Floats, radius: float) -> Floats:
        (counts, prior_sizes, tilt), squares, b = facts, products[0, 0], 0.0
        if len(products) > 1:
            squares, b = squares - 2.0 * products[0, 1] + products[1, 1], np.sqrt(products[1, 1])
        a, (value, slope, curvature) = np.sqrt(np.abs(squares)), _softplus_derivatives(tilt)
        from_r = b * (3.0 * a * (a * curvature + b * slope) + b * b * value)
        third = (counts + prior_sizes) * curvature * a * a * a + prior_sizes * from_r
        return third * growth(radius * (a + b))

    def auxiliary_derivatives(self, facts: Floats, columns: Floats) -> tuple[Floats, Floats]:
        counts, prior_sizes, tilt = facts
        value, slope, curvature = _softplus_derivatives(tilt)
        shape, at_fixed_tilt = counts + prior_sizes, prior_sizes * value
        mixed = shape * curvature - prior_sizes * slope
        second = prior_sizes * slope - at_fixed_tilt - mixed
        first = shape * slope - at_fixed_tilt
        return first.sum(keepdims=True), np.append(columns @ mixed, second.sum())[None]


def _softplus_derivatives(tilt: Floats) -> tuple[Floats, Floats, Floats]:
    small = np.exp(-np.abs(tilt))
    larger = 1.0 / (1.0 + small)
    slope = np.where(tilt > 0.0, larger, small * larger)
    return np.maximum(tilt, 0.0) + np.log1p(small), slope, small * larger * larger
