"""Calls through function pointers, and named tuples passed by reference.

A kernel that calls another by address is compiled once, whichever family, prior or move is plugged
into it, and the parts that a model does not use are never compiled.
"""

from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    """The numba type of a pointer to a named tuple, whose fields read as the tuple's do."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target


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


@cache
def address_of(kernel: Any, argument_types: tuple[Any, ...]) -> int:
    """Compile a kernel that returns a float or nothing, and give the address for `call`."""
    kernel.compile(argument_types)
    compiled = kernel.overloads[argument_types]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def caller(result: Any, argument_types: tuple[Any, ...] | None = None) -> Any:
    """Make the compiled function ``call(address, arguments)`` for kernels of one signature.

    Without `argument_types` the signature is that of the arguments at the place of the call.
    """

    @intrinsic
    def call(typing_context: Any, address: Any, arguments: Any) -> Any:
        wanted = argument_types or tuple(arguments)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = zip(cgutils.unpack_tuple(builder, values[1]), arguments, wanted, strict=True)
            cast = [context.cast(builder, *each) for each in given]
            convention = context.call_conv
            pointer = convention.get_function_type(result, wanted).as_pointer()
            function = builder.inttoptr(values[0], pointer)
            returned = cgutils.alloca_once(builder, convention.get_return_type(result).pointee)
            exception = cgutils.alloca_once(builder, pointer.pointee.args[1].pointee)
            flat = context.get_arg_packer(wanted).as_arguments(builder, cast)
            builder.call(function, [returned, exception, *flat])  # kernels never raise
            return context.get_returned_value(builder, result, builder.load(returned))

        return result(types.int64, arguments), generate

    return call


@intrinsic
def call_python(typing_context: Any, address: Any) -> Any:
    """Call a ctypes callback that takes and returns nothing."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.FunctionType(ir.VoidType(), []).as_pointer()
        builder.call(builder.inttoptr(arguments[0], pointer), [])
        return context.get_dummy_value()

    return types.none(types.int64), generate
