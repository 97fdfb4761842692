"""Check the types of what was read from a file by their annotations, and report its faults."""

import dataclasses
import numbers
import types
import typing
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

_NUMBERS = {int: numbers.Integral, float: numbers.Real, complex: numbers.Complex}
_annotations: Any = cache(typing.get_type_hints)
_FAULTS = (
    *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError),
    *(RuntimeError, MemoryError, OSError),
)


class NeedsContext(ValueError):
    """A sound file, whose formula needs code that only the caller can give."""


def check_type(value: Any, annotation: Any, where: str) -> None:
    """Raise a TypeError unless a value is of an annotated type, down to its records' fields."""
    possible = [each for each in _alternatives(annotation) if _is_instance(value, each)]
    if not possible:
        raise TypeError(f"{where} is {value!r:.60}, where {_named(annotation)} must be")
    annotation = possible[0]
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if dataclasses.is_dataclass(value) and annotation is not Any:
        annotations = _annotations(type(value))
        for each in dataclasses.fields(value):
            check_type(getattr(value, each.name), annotations[each.name], f"{where}.{each.name}")
    elif isinstance(value, Mapping) and len(arguments) == 2:
        for key, item in value.items():
            check_type(key, arguments[0], f"a key of {where}")
            check_type(item, arguments[1], f"{where}[{key!r}]")
    elif isinstance(value, tuple | list) and origin and arguments:
        is_fixed = origin is tuple and arguments[-1] is not Ellipsis
        if is_fixed and len(value) != len(arguments):
            raise TypeError(f"{where} has {len(value)} parts, and not {len(arguments)}")
        for i, item in enumerate(value if is_fixed else _one_of_each(value, annotation)):
            check_type(item, arguments[i if is_fixed else 0], where)


def _alternatives(annotation: Any) -> list[Any]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if aliased := getattr(origin or annotation, "__value__", None):  # by a `type` statement
        return _alternatives(aliased[arguments] if arguments else aliased)
    if origin in (typing.Union, types.UnionType):
        return [each for argument in arguments for each in _alternatives(argument)]
    return [annotation]


def _one_of_each(items: Iterable[Any], annotation: Any) -> Iterable[Any]:
    """Of a million levels, one of each type tells as much as all."""

    def form(item: Any) -> Any:
        if type(item) is tuple:
            return tuple(map(form, item))
        return type(item) if type(item) in (str, int, float) else id(item)

    return items if "Literal" in str(annotation) else {form(item): item for item in items}.values()


def _is_instance(value: Any, annotation: Any) -> bool:
    """Whether the value is of this type, whatever it contains."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if annotation is Any:
        return True
    if origin is typing.Literal:
        return any(type(value) is type(each) and value == each for each in arguments)
    if origin is np.ndarray:
        (scalar,) = typing.get_args(arguments[1])
        return isinstance(value, np.ndarray) and (
            scalar is Any or np.issubdtype(value.dtype, scalar)
        )
    if annotation is bool:  # an option such as progress=0 is stored as it was given
        return isinstance(value, int | np.bool_) and value in (0, 1)
    if annotation in _NUMBERS:
        return isinstance(value, _NUMBERS[annotation])
    return isinstance(origin or annotation, type) and isinstance(value, origin or annotation)


def _named(annotation: Any) -> str:
    return annotation.__name__ if type(annotation) is type else f"{annotation!s:.60}"


def require(holds: Any, what: str) -> None:
    """Raise a ValueError unless the stored `what` agree with the rest."""
    if not holds:
        raise ValueError(f"{what} do not agree with the rest")


@contextmanager
def reading(source: object, fault: str = "is damaged") -> Iterator[None]:
    """Turn the many ways in which a bad file fails into one error that names it."""
    try:
        yield
    except NeedsContext:
        raise
    except _FAULTS as error:
        raise ValueError(f"{source} {fault} ({type(error).__name__}: {error})") from error
