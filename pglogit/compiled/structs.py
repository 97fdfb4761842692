"""State with named fields, which Python and compiled code both read and write.

A `Struct` keeps its fields in one array of 64-bit words, and compiled code gets that array's
address. A field is a number, an array, another struct, or a list of structs.
"""

import ctypes
import operator
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple, Self, get_args, get_origin, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
    unbox,
)

from pglogit.compiled.signatures import value_type

_WORD = ir.IntType(64)
_ARRAY_HEADER = 5  # numba's: owner, parent, size, item size and data; shape and strides follow


class Struct:
    """Annotate fields in a subclass. Those not given are zero, empty or None.

    Compiled code may set numbers, and exchange structs among fields. Python does not see the arrays
    that compiled code assigns.
    """

    def __init__(self, **values: Any) -> None:
        blank, defaults = _blank(type(self))
        words, fields = blank.copy(), _layout(type(self))[0]
        vars(self).update(defaults, _words=words, _held={}, address=_address_of(words))
        for name, value in values.items():
            if name not in fields:
                raise TypeError(f"{type(self).__name__} has no field {name!r}")
            fields[name].write(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        _layout(type(self))[0][name].write(self, name, value)

    def __getattr__(self, name: str) -> Any:
        if name not in (fields := _layout(type(self))[0]):
            raise AttributeError(f"{type(self).__name__} has no field {name!r}")
        at, kind = fields[name][:2]
        if kind is types.float64:
            return float(self._words.view(float)[at])
        word = int(self._words[at])
        if type(kind) is _Reference:
            return self._held.get(word)
        return bool(word) if kind is types.boolean else word

    def replace(self, **changes: Any) -> Self:
        """A struct that shares the fields that are not given."""
        return _rebuilt(type(self), self._values() | changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), self._values())

    def __sizeof__(self) -> int:
        """With its arrays, by which Dask manages its workers' memory."""
        parts = [v if isinstance(v, tuple) else (v,) for v in self._values().values()]
        return sum(getattr(v, "nbytes", None) or v.__sizeof__() for part in parts for v in part)

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _layout(type(self))[0]}

    @property
    def _numba_type_(self) -> Any:
        return self.numba_type()

    @classmethod
    @cache
    def numba_type(cls) -> Any:
        return _Reference(cls)


def _rebuilt(cls: type[Struct], values: dict[str, Any]) -> Any:
    """Arrays that were spilled to disk or sent to a worker may come back read-only."""
    struct, arrays = cls.__new__(cls), {k: v for k, v in values.items() if type(v) is np.ndarray}
    usable = {name: np.array(v, order="C") for name, v in arrays.items() if not v.flags.carray}
    Struct.__init__(struct, **values | usable)
    return struct


class _Field(NamedTuple):
    at: int  # its first word
    kind: Any  # its numba type
    default: Any
    write: Callable[[Struct, str, Any], None]  # chosen once, as a fit sets a thousand fields


def _address_of(array: Any) -> int:
    """The first way is several times quicker, but takes no empty array."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else array.ctypes.data


def _write_array(
    at: int, kind: Any, like: np.ndarray, struct: Struct, name: str, value: Any
) -> None:
    if not (value.flags.carray and value.dtype == like.dtype and value.ndim == like.ndim):
        raise TypeError(f"{type(struct).__name__}.{name} must be a writable {kind}")
    words = 0, 0, value.size, value.itemsize, _address_of(value), *value.shape, *value.strides
    struct._words[at : at + len(words)], vars(struct)[name] = words, value


def _write_list(at: int, struct: Struct, name: str, value: Any) -> None:
    pointers = np.array([len(value), *(item.address for item in value)], np.int64)
    struct._words[at], struct._held[name] = _address_of(pointers), pointers
    vars(struct)[name] = tuple(value)


def _write_reference(at: int, struct: Struct, name: str, value: Any) -> None:
    before, address = int(struct._words[at]), 0 if value is None else value.address
    struct._words[at], struct._held[address] = address, value
    if before and before not in struct._words:
        struct._held.pop(before, None)


def _write_number(at: int, is_float: bool, struct: Struct, name: str, value: Any) -> None:
    (struct._words.view(float) if is_float else struct._words)[at] = value


def _find_layout(cls: type) -> tuple[dict[str, _Field], int]:
    fields, at = {}, 0
    for name, annotation in get_type_hints(cls, include_extras=True).items():
        default: Any = None
        if get_origin(annotation) is list:
            kind, default = _ReferenceList(value_type(*get_args(annotation))), ()
            write = partial(_write_list, at)
        elif isinstance(kind := value_type(annotation), types.Array):
            default = np.zeros((0,) * kind.ndim, kind.dtype.name)
            write = partial(_write_array, at, kind, default)
        elif isinstance(kind, _Reference):
            write = partial(_write_reference, at)
        else:
            write = partial(_write_number, at, kind is types.float64)
        fields[name] = _Field(at, kind, default, write)
        at += _ARRAY_HEADER + 2 * kind.ndim if isinstance(kind, types.Array) else 1
    return fields, max(at, 1)


def _find_blank(cls: type) -> tuple[np.ndarray, dict[str, Any]]:
    """The words and the attributes of a struct that is given no field."""
    (fields, size), blank = _layout(cls), Struct.__new__(Struct)
    vars(blank).update(_words=np.zeros(size, np.int64), _held={})
    for name, field in fields.items():
        if field.default is not None:
            field.write(blank, name, field.default)
    return blank._words, vars(blank)  # of which `_held` keeps the empty lists alive


_layout: Callable[[type], tuple[dict[str, _Field], int]] = cache(_find_layout)
_blank: Callable[[type], tuple[np.ndarray, dict[str, Any]]] = cache(_find_blank)


class _Reference(types.Type):
    def __init__(self, target: type) -> None:
        self.target = target
        super().__init__(f"&{target.__name__}")

    @property
    def key(self) -> Any:
        return self.target


class _ReferenceList(types.IterableType):
    """The address of a length, which the items' addresses follow."""

    def __init__(self, item: _Reference) -> None:
        self.item = item
        super().__init__(f"[{item}]")

    @property
    def key(self) -> Any:
        return self.item

    @property
    def iterator_type(self) -> Any:
        return _Cursor(self.item)


class _Cursor(types.SimpleIteratorType):
    """The address of two words: that of the list, and how many items it has given."""

    def __init__(self, item: _Reference) -> None:
        super().__init__(f"iter[{item}]", item)

    @property
    def key(self) -> Any:
        return self.yield_type


@register_model(_Reference)
@register_model(_ReferenceList)
@register_model(_Cursor)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_Reference)
def _address(kind: _Reference, struct: Any, c: Any) -> NativeValue:
    number = c.pyapi.object_getattr_string(struct, "address")
    address = c.pyapi.long_as_longlong(number)
    c.pyapi.decref(number)
    return NativeValue(c.builder.inttoptr(address, _WORD.as_pointer()))


@intrinsic
def struct_at(typing_context: Any, address: Any) -> Any:
    """The struct at an address, to hand on to a routine that knows its class."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], _WORD.as_pointer())

    return Struct.numba_type()(types.int64), generate


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        field = _layout(reference.target)[0].get(name)
        return field and field.kind


def _pointer(context: Any, builder: Any, struct: Any, field: _Field) -> Any:
    word = builder.gep(struct, [_WORD(field.at)], inbounds=True)
    return builder.bitcast(word, context.get_data_type(field.kind).as_pointer())


@lower_getattr_generic(_Reference)
def _read(context: Any, builder: Any, reference: _Reference, struct: Any, name: str) -> Any:
    field = _layout(reference.target)[0][name]
    return context.unpack_value(builder, field.kind, _pointer(context, builder, struct, field))


@lower_setattr_generic(_Reference)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    field = _layout(signature.args[0].target)[0][name]
    value = context.cast(builder, arguments[1], signature.args[1], field.kind)
    context.pack_value(builder, field.kind, value, _pointer(context, builder, arguments[0], field))


@type_callable(len)
def _type_len(context: Any) -> Any:
    return lambda items: types.int64 if isinstance(items, _ReferenceList) else None


@lower_builtin(len, _ReferenceList)
def _len(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(arguments[0])


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    return lambda items, index: items.item if isinstance(items, _ReferenceList) else None


@lower_builtin(operator.getitem, _ReferenceList, types.Integer)
def _getitem(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    return _item(builder, arguments[0], index)


def _item(builder: Any, items: Any, index: Any) -> Any:
    word = builder.load(builder.gep(items, [builder.add(index, _WORD(1))]))
    return builder.inttoptr(word, _WORD.as_pointer())


@lower_builtin("getiter", _ReferenceList)
def _getiter(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    with builder.goto_entry_block():
        cursor = builder.alloca(_WORD, 2)
    builder.store(builder.ptrtoint(arguments[0], _WORD), cursor)
    builder.store(_WORD(0), builder.gep(cursor, [_WORD(1)]))
    return cursor


@lower_builtin("iternext", _Cursor)
@iternext_impl(RefType.UNTRACKED)
def _iternext(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    items = builder.inttoptr(builder.load(arguments[0]), _WORD.as_pointer())
    index = builder.load(counter := builder.gep(arguments[0], [_WORD(1)]))
    result.set_valid(has_more := builder.icmp_signed("<", index, builder.load(items)))
    with builder.if_then(has_more):
        result.yield_(_item(builder, items, index))
        builder.store(builder.add(index, _WORD(1)), counter)
