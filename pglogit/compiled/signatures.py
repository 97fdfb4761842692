"""numba types read from annotations, and named tuples passed by reference."""

from functools import cache
from typing import Annotated, Any, get_origin, get_type_hints

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model
from numpy.typing import NDArray

from pglogit.compiled.jit import Floats, Integers

# All are C-contiguous and writable.
Vector = Annotated[Floats, types.float64[::1]]
Matrix = Annotated[Floats, types.float64[:, ::1]]
Cube = Annotated[Floats, types.float64[:, :, ::1]]
IntegerVector = Annotated[Integers, types.int64[::1]]
IntegerMatrix = Annotated[Integers, types.int64[:, ::1]]
Words = Annotated[NDArray[np.uint64], types.uint64[::1]]
# Unsigned, so that indexing with them needs no test for a negative index.
Positions = Annotated[NDArray[np.uint32], types.uint32[::1]]

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.none}


class Reference(types.Type):
    """The numba type of a pointer to a named tuple, whose fields read as the tuple's do."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target


def value_type(annotation: Any) -> Any:
    """The numba type of a scalar, an array or a named tuple of them."""
    if get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    return _SCALARS.get(annotation) or _tuple_type(annotation)


def argument_type(annotation: Any) -> Any:
    """As `value_type`, but a named tuple goes by reference."""
    value = value_type(annotation)
    return Reference(value) if isinstance(value, types.BaseNamedTuple) else value


def signature_of(function: Any, type_of: Any = argument_type) -> Any:
    """The numba signature of an annotated function."""
    *arguments, result = get_type_hints(function, include_extras=True).values()
    return value_type(result)(*map(type_of, arguments))


@cache
def _tuple_type(named_tuple: Any) -> Any:
    fields = get_type_hints(named_tuple, include_extras=True).values()
    return types.BaseTuple.from_types([value_type(field) for field in fields], named_tuple)


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _ReferenceFields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        if name not in reference.target.fields:
            return None
        field = reference.target[reference.target.fields.index(name)]
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, value: Any, name: str) -> Any:
    position = reference.target.fields.index(name)
    pointer = cgutils.gep_inbounds(builder, value, 0, position)
    is_nested = isinstance(reference.target[position], types.BaseNamedTuple)
    return pointer if is_nested else builder.load(pointer)


@intrinsic
def borrow(typing_context: Any, value: Any) -> Any:
    """A reference to a named tuple, valid until the calling kernel returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(value)(value), generate
