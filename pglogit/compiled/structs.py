"""State with named fields, which Python and compiled code both read and write.

A `Struct` keeps its fields in one array of 64-bit words, and compiled code gets that array's
address. A field is a number, an array, another struct, or a list of structs.
"""

import operator
from array import array
from collections.abc import Callable
from functools import cache
from struct import Struct as Format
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

from pglogit.compiled.lanes import address_of
from pglogit.compiled.signatures import value_type

_WORD = ir.IntType(64)
_ARRAY_HEADER = 5  # numba's: owner, parent, size, item size and data; shape and strides follow
_FLOAT = Format("d")

_Attributes = dict[str, Any]  # of a struct: its words, and the objects that they point to
_Writer = Callable[[_Attributes, Any], None]


class Struct:
    """Annotate fields in a subclass. Those not given are zero, empty or None.

    Compiled code may set numbers, and exchange structs among fields. Python does not see the arrays
    that compiled code assigns.
    """

    def __init__(self, **values: Any) -> None:
        _fill(self, _blank(type(self)), values)

    def __setattr__(self, name: str, value: Any) -> None:
        _layout(type(self))[name].write(vars(self), value)

    def __getattr__(self, name: str) -> Any:
        if name not in (fields := _layout(type(self))):
            raise AttributeError(f"{type(self).__name__} has no field {name!r}")
        at, kind = fields[name][:2]
        if kind is types.float64:
            return _FLOAT.unpack_from(self._words, 8 * at)[0]
        word = self._words[at]
        if type(kind) is _Reference:
            return self._held.get(word)
        return bool(word) if kind is types.boolean else word

    def replace(self, **changes: Any) -> Self:
        """A struct that shares the fields that are not given."""
        struct = type(self).__new__(type(self))
        _fill(struct, vars(self), changes)
        return struct

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), self._values())

    def __sizeof__(self) -> int:
        """With its arrays, by which Dask manages its workers' memory."""
        parts = [v if isinstance(v, tuple) else (v,) for v in self._values().values()]
        return sum(getattr(v, "nbytes", None) or v.__sizeof__() for part in parts for v in part)

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _layout(type(self))}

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
    write: _Writer  # made once, as a fit sets a thousand fields
    n_words: int = 1
    default: Any = None


def _fill(struct: Struct, like: _Attributes, values: dict[str, Any]) -> None:
    """Make a struct a copy of another, but for these values."""
    own, words, fields = vars(struct), like["_words"][:], _layout(type(struct))
    own.update(like, _words=words, _held=like["_held"].copy(), address=words.buffer_info()[0])
    for name, value in values.items():
        if name not in fields:
            raise TypeError(f"{type(struct).__name__} has no field {name!r}")
        fields[name].write(own, value)


def _array_field(cls: type, name: str, at: int, kind: Any) -> _Field:
    dtype, ndim, n_words = np.dtype(kind.dtype.name), kind.ndim, _ARRAY_HEADER + 2 * kind.ndim
    pack, itemsize = Format(f"{n_words}q").pack_into, dtype.itemsize

    def write(own: _Attributes, value: Any) -> None:
        if not (value.flags.carray and value.dtype == dtype and value.ndim == ndim):
            raise TypeError(f"{cls.__name__}.{name} must be a writable {kind}")
        data, axes = address_of(value), value.shape + value.strides
        pack(own["_words"], 8 * at, 0, 0, value.size, itemsize, data, *axes)
        own[name] = value

    return _Field(at, kind, write, n_words, np.zeros((0,) * ndim, dtype))


def _list_field(name: str, at: int, kind: Any) -> _Field:
    def write(own: _Attributes, value: Any) -> None:
        pointers = array("q", [len(value), *[item.address for item in value]])
        own["_words"][at], own["_held"][name] = pointers.buffer_info()[0], pointers
        own[name] = tuple(value)

    return _Field(at, kind, write, default=())


def _reference_field(at: int, kind: Any) -> _Field:
    def write(own: _Attributes, value: Any) -> None:
        words, held = own["_words"], own["_held"]
        before, address = words[at], 0 if value is None else value.address
        words[at], held[address] = address, value
        if before and before not in words:
            held.pop(before, None)

    return _Field(at, kind, write)


def _number_field(at: int, kind: Any) -> _Field:
    def write_float(own: _Attributes, value: Any) -> None:
        _FLOAT.pack_into(own["_words"], 8 * at, value)

    def write_integer(own: _Attributes, value: Any) -> None:
        own["_words"][at] = int(value)

    return _Field(at, kind, write_float if kind is types.float64 else write_integer)


def _find_layout(cls: type) -> dict[str, _Field]:
    fields, at = {}, 0
    for name, annotation in get_type_hints(cls, include_extras=True).items():
        if get_origin(annotation) is list:
            field = _list_field(name, at, _ReferenceList(value_type(*get_args(annotation))))
        elif isinstance(kind := value_type(annotation), types.Array):
            field = _array_field(cls, name, at, kind)
        elif isinstance(kind, _Reference):
            field = _reference_field(at, kind)
        else:
            field = _number_field(at, kind)
        fields[name], at = field, at + field.n_words
    return fields


def _find_blank(cls: type) -> _Attributes:
    """Those of a struct that is given no field."""
    fields = _layout(cls).values()
    size = max(sum(field.n_words for field in fields), 1)
    blank = {"_words": array("q", [0] * size), "_held": {}}
    for field in fields:
        if field.default is not None:
            field.write(blank, field.default)
    return blank


_layout: Callable[[type], dict[str, _Field]] = cache(_find_layout)
_blank: Callable[[type], _Attributes] = cache(_find_blank)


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
        field = _layout(reference.target).get(name)
        return field and field.kind


def _pointer(context: Any, builder: Any, struct: Any, field: _Field) -> Any:
    word = builder.gep(struct, [_WORD(field.at)], inbounds=True)
    return builder.bitcast(word, context.get_data_type(field.kind).as_pointer())


@lower_getattr_generic(_Reference)
def _read(context: Any, builder: Any, reference: _Reference, struct: Any, name: str) -> Any:
    field = _layout(reference.target)[name]
    return context.unpack_value(builder, field.kind, _pointer(context, builder, struct, field))


@lower_setattr_generic(_Reference)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    field = _layout(signature.args[0].target)[name]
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
