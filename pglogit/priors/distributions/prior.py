"""What all priors share: checked arguments, and a readable form."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pglogit.compiled.jit import Floats

_SMALLEST, _LARGEST = 1e-60, 1e60  # within the range that scales are sampled on


@dataclass(frozen=True, repr=False)
class Prior:
    """An immutable prior, whose arguments are floats or nested tuples of floats."""

    def _check(self, *, finite: str = "", positive: str = "", most_dims: int = 0) -> None:
        """Check the arguments named, separated by spaces, and store them in plain form."""
        for name in (*finite.split(), *positive.split()):
            given, is_positive = getattr(self, name), name in positive.split()
            try:
                value = np.asarray(given, dtype=float)
            except (TypeError, ValueError):
                value = np.asarray(np.nan)
            least = _SMALLEST if is_positive else -_LARGEST
            if value.ndim > most_dims or not ((value >= least) & (value <= _LARGEST)).all():
                kind = "a positive, finite number" if is_positive else "a finite number"
                many = ", or one for each coefficient" if most_dims else ""
                raise ValueError(
                    f"{type(self).__name__}: {name} must be {kind}{many}; got {given!r}"
                )
            object.__setattr__(self, name, _frozen(value.tolist()))

    def __repr__(self) -> str:
        shown = ((each.name, getattr(self, each.name)) for each in fields(self) if each.repr)
        arguments = (f"{name}={_short(value)}" for name, value in shown if value is not None)
        return f"{type(self).__name__}({', '.join(arguments)})"


class CoefficientPrior(Prior):
    """A prior on regression coefficients."""

    covers_intercept = True  # when it is given for every coefficient at once

    def split(self, count: int) -> "list[Self]":
        """One prior for each of `count` coefficients."""
        vectors = {name: value for name, value in vars(self).items() if isinstance(value, tuple)}
        for name, values in vectors.items():
            if len(values) != count:
                raise ValueError(
                    f"{self!r}: {name} has {len(values)} values for {count} coefficients"
                )
        if not vectors:
            return [self] * count
        return [replace(self, **{k: v[i] for k, v in vectors.items()}) for i in range(count)]

    def draw(self, rng: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
        """Draws as (draw, predictor, coefficient), for all the coefficients that share it."""
        raise NotImplementedError


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _short(value: ArrayLike | Prior) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join([*map(_short, value[:6]), *['...'] * (len(value) > 6)])}]"
    return f"{value:.4g}" if isinstance(value, float) else repr(value)
