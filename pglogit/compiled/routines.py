"""Compiled functions that call each other through slots, filled on first use.

numba copies a callee into each of its callers and optimises it again there. A routine is compiled
once, from its annotations, and only when a fit first reaches it: a model pays for no family, prior
or move that it does not use, and one sweep serves them all.
"""

import ctypes
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, cast

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from pglogit.compiled import ahead
from pglogit.compiled.cache import note_sources
from pglogit.compiled.callbacks import (
    WORD,
    CallbackFailed,
    callback,
    callback_address,
    callback_failure,
)
from pglogit.compiled.compiling import compiling
from pglogit.compiled.jit import Function, cached_dispatcher
from pglogit.compiled.signatures import signature_of, value_type

_LINKER = "pglogit.link"
_slots: dict[Any, int] = {}
_links: dict[int, Callable[[], None]] = {}
_linker = callback(lambda slot: _links[slot]())
binding.add_symbol(_LINKER, callback_address(_linker))


def routine(function: Function, *, reorder_sums: bool = False) -> Function:
    """Make a function for compiled callers."""
    slot, symbol = ctypes.c_int64(0), f"{function.__module__}.{function.__name__}.slot"

    @cache  # which also keeps the machine code alive
    def compiled() -> Any:
        dispatcher = cached_dispatcher(function, reorder_sums, no_cpython_wrapper=True)
        dispatcher.compile(signature_of(function))
        return dispatcher.overloads[signature_of(function).args]

    def link() -> None:
        with compiling():
            code = compiled()
            pointer = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
        slot.value = pointer  # last, since only an empty slot makes the caller raise a Ctrl-C

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cell = builder.module.globals.get(symbol) or ir.GlobalVariable(builder.module, WORD, symbol)
        return _call(context, builder, cell, signature.return_type, signature.args, arguments)

    name = wraps(function)(_declare(lambda: signature_of(function), generate))
    _slots[name] = address = ctypes.addressof(slot)
    _links[address] = link
    binding.add_symbol(symbol, address)
    _register(function, compiled)
    return cast(Function, name)


def summing_routine(function: Function) -> Function:
    """Make a routine whose sums may be reordered, which vectorised reductions need."""
    return routine(function, reorder_sums=True)


def slot_of(function: Callable[..., Any]) -> int:
    """What stands for a routine in an array, within this process."""
    ahead.expect(cast(Any, function).__wrapped__)
    return _slots[function]


def caller(result: Any, *annotations: Any) -> Callable[..., Any]:
    """Make ``call(slot, *arguments)`` for routines with these annotations."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cell = builder.inttoptr(arguments[0], WORD.as_pointer())
        rest = signature.args[1:], arguments[1:]
        return _call(context, builder, cell, signature.return_type, *rest)

    returned = types.none if result is None else value_type(result)
    return _declare(lambda: returned(types.int64, *map(value_type, annotations)), generate)


def entry_point(function: Function) -> Function:
    """Make a function for Python to call, free of the GIL. Arguments of other types are refused."""

    @cache
    def compiled() -> Any:
        dispatcher = cached_dispatcher(function)
        dispatcher.compile(signature_of(function))
        dispatcher.disable_compile()
        return dispatcher

    @wraps(function)
    def enter(*arguments: Any) -> Any:
        try:
            return compiled()(*arguments)
        except CallbackFailed:
            error = callback_failure()
        raise error

    _register(function, compiled)
    ahead.entry_points.add(function)
    return cast(Function, enter)


def _register(function: Any, build: Callable[[], object]) -> None:
    note_sources(function)
    ahead.compilers[function] = build


def _declare(signature: Callable[[], Any], generate: Callable[..., Any]) -> Callable[..., Any]:
    def name(*arguments: Any) -> Any:
        raise TypeError("a routine can be called from compiled code only")

    class _Typing(AbstractTemplate):
        key = name

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return self.context.resolve_overload(name, [signature()], arguments, keywords)

    infer_global(name, types.Function(_Typing))
    lower_builtin(name, types.VarArg(types.Any))(generate)
    return name


def _call(context: Any, builder: Any, cell: Any, result: Any, kinds: Any, values: Any) -> Any:
    convention = context.call_conv
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(cell))):
        linker_type = ir.FunctionType(ir.VoidType(), [WORD])
        linker = cgutils.get_or_insert_function(builder.module, linker_type, _LINKER)
        builder.call(linker, [builder.ptrtoint(cell, WORD)])
        with builder.if_then(cgutils.is_null(builder, builder.load(cell))):
            convention.return_user_exc(builder, CallbackFailed)
    function_type = convention.get_function_type(result, kinds)
    function = builder.inttoptr(builder.load(cell), function_type.as_pointer())
    function.ftype = function_type
    status, returned = convention.call_function(builder, function, result, kinds, values)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return returned
