"""What callers pass in, turned into arrays and bit generators, or refused by name."""

from typing import Any, TypeAlias

import numpy as np
from numpy.random import BitGenerator, Generator, RandomState, SeedSequence
from numpy.typing import ArrayLike, NDArray

from pglogit.compiled.jit import Floats

Seed: TypeAlias = ArrayLike | SeedSequence | BitGenerator | Generator | RandomState | None


def as_floats(name: str, value: Any) -> Floats:
    """An aligned, C-ordered array of float64, with NaN for masked values."""
    if type(value) is float or type(value) is int:
        return np.array(float(value))
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO":
            array = array.astype(np.float64, order="C", copy=not array.flags.aligned)
            masked = array is not value and np.ma.is_masked(value)
            return np.where(np.ma.getmaskarray(value), np.nan, array).copy() if masked else array
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must hold real numbers: {error}") from None
    raise TypeError(f"{name} must hold real numbers, not values of type {array.dtype}")


def as_bit_generator(random_state: Seed) -> BitGenerator:
    """The bit generator inside a generator, or a new one from a seed."""
    if isinstance(random_state, RandomState):
        return random_state._bit_generator
    try:
        return np.random.default_rng(random_state).bit_generator  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(
            "random_state must be None, non-negative integers, or a NumPy SeedSequence, "
            f"BitGenerator, Generator or RandomState, not {random_state!r}"
        ) from None


def as_buffer(out: Any) -> NDArray[np.floating]:
    """The memory of `out`, as an array that can be written to."""
    try:
        array = np.asarray(out, copy=False)
    except ValueError:
        raise TypeError(f"out must be an array or a buffer, not {type(out).__name__}") from None
    if array.dtype.kind != "f":
        raise TypeError(f"out must hold floating-point numbers, not {array.dtype}")
    if not array.flags.writeable:
        raise ValueError("out is read-only")
    return array


def describe(name: str, values: Floats, position: int) -> str:
    """Name one value of an argument, as in ``h[2, 0] is -1.0``."""
    index = ", ".join(str(i) for i in np.unravel_index(position, values.shape))
    return f"{name}{f'[{index}]' if index else ''} is {values.flat[position]}"


def check_parameters(h: Floats, z: Floats) -> None:
    """Refuse parameters for which there is no distribution."""
    for name, values, valid, rule in (
        ("h", h, (h > 0) & (h < np.inf), "positive and finite"),
        ("z", z, np.isfinite(z), "finite"),
    ):
        if not valid.all():
            raise ValueError(
                f"{name} must be {rule}, but {describe(name, values, int(valid.argmin()))}"
            )
