"""Check what was read from a file: its types by the annotations, and that its parts agree."""

import dataclasses
import math
import numbers
import types
import typing
from collections.abc import Iterable, Mapping
from functools import cache, singledispatch
from typing import Any

import numpy as np

from pglogit.design.formulas.expression import Expression
from pglogit.design.formulas.smooth_calls import MOST_K
from pglogit.design.terms.coding import Layout
from pglogit.design.terms.design import Design
from pglogit.design.terms.factor import Factor
from pglogit.design.terms.groups import Group
from pglogit.design.terms.response import Response
from pglogit.design.terms.smooths import Smooth
from pglogit.design.terms.splines import MOST_KNOTS, Curve, Surface

_NUMBERS = {int: numbers.Integral, float: numbers.Real, complex: numbers.Complex}
_annotations: Any = cache(typing.get_type_hints)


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


@singledispatch
def check_agreement(record: Any) -> None:
    """Check a record's sizes and positions, which later steps index and allocate by."""


@check_agreement.register
def _expression(expression: Expression) -> None:
    is_own = not expression.is_column or expression.columns == (expression.name,)
    require(is_own, f"the columns of {expression.name!r}")


@check_agreement.register
def _response(response: Response) -> None:
    n_labels = len(response.labels)
    is_enough = n_labels > 1 if response.has_categories else n_labels == 2 * response.is_binomial
    require(is_enough and sorted(response.order) == [*range(n_labels)], "the response's labels")
    require(response.is_binomial or not response.has_trials, "the trials")
    require(len(response.expressions) <= 2, "the response's expressions")


@check_agreement.register
def _group(group: Group) -> None:
    is_whole = {len(cell) for cell in group.cells} == {len(group.keys)} != {0}
    require(is_whole and len(set(group.cells)) == len(group.cells), "a group's levels")
    require(not group.layout.smooths, "a group's terms")
    if group.structure:
        is_covered = len(group.keys) == 1 and len(group.structure._labels) in (0, len(group.cells))
        require(is_covered and group.level_structure, "the labels of a group's structure")
    require(len(group.blocks) == len(group.layout.names) > 0, "a group's terms")


@check_agreement.register(Curve)
@check_agreement.register(Surface)
def _basis(basis: Curve | Surface) -> None:
    n_knots, n_variables = len(basis.knots), 1 if isinstance(basis, Curve) else 2
    shapes = dict.fromkeys(("low", "high", "spread"), (n_variables,)) | {
        "knots": (n_knots, n_variables),
        **dict.fromkeys(("values", "weights"), (n_knots, basis.width)),
        "plane": (3, basis.width),
    }
    arrays = {name: vars(basis)[name] for name in shapes.keys() & vars(basis)}
    is_sound = all(a.shape == shapes[name] and np.isfinite(a).all() for name, a in arrays.items())
    require(is_sound and 0 < basis.width < n_knots <= MOST_KNOTS, "a smooth's arrays")
    steps = np.diff(basis.knots[:, 0]) if isinstance(basis, Curve) else basis.spread
    require((steps > 0).all() and (basis.low < basis.high).all(), "a smooth's knots")


@check_agreement.register
def _smooth(smooth: Smooth) -> None:
    is_whole = len(smooth.variables) == len(smooth.basis.low)
    require(is_whole and smooth.basis.width < smooth.k <= MOST_K, f"the sizes of {smooth.name}")


@check_agreement.register
def _design(design: Design) -> None:
    width = len(design.layout.names)
    require(all(0 <= j < width for own in design.terms.values() for j in own), "the terms")
    require(all(name == own.name for name, own in design.variables.items()), "the variables")
    require(design.response.expressions or "y" in design.sources, "the response's sources")
    for other in design.more:
        is_part = other.name and other.formula and not (other.more or other.from_array)
        require(is_part and other.variables.keys() <= design.variables.keys(), "the designs")
    if design.feature_names is not None:
        require(len(design.feature_names) == design.n_features, "the features")
    if design.from_array:
        is_bare = not (
            design.layout.factors
            or design.layout.products
            or design.factors
            or design.groups
            or design.more
        )
        require(is_bare and width == design.n_features + design.has_intercept, "the columns")
        return
    for layout in (design.layout, *(group.layout for group in design.groups)):
        _check_layout(layout, design.factors)


def _check_layout(layout: Layout, factors: tuple[Factor, ...]) -> None:
    for coding in (coding for product in layout.products for coding in product):
        require(0 <= coding.factor < len(factors), "the factors")
        factor = factors[coding.factor]
        size = len(factor.levels or factor.fields or [0])
        if coding.contrasts is not None:
            is_right = factor.levels and coding.contrasts.shape == (size, coding.width)
        elif coding.omitted is not None:
            is_right = 0 <= coding.omitted < size == coding.width + 1
        else:
            is_right = coding.width in (0, size)
        require(is_right, f"the columns of {factor.expression.name!r}")
    widths = [math.prod(coding.width for coding in product) for product in layout.products]
    for smooth in layout.smooths:
        require(all(0 <= i < len(factors) for i in smooth.factors), "the factors")
        is_numbers = all(factors[i].levels is factors[i].fields is None for i in smooth.variables)
        n_curves = 1 if smooth.by is None else len(factors[smooth.by].levels or ())
        require(is_numbers and n_curves, f"the variables of {smooth.name}")
        widths.append(n_curves * smooth.basis.width)
    require(sum(widths) == len(layout.names), "the coefficients' names")
