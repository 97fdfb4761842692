"""Look-up tables that are built when a kernel is compiled, and stored in its machine code."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar

import numba
from numba.extending import lower_builtin, type_callable

Table = TypeVar("Table")


def table(build: Callable[[], Table]) -> Callable[[], Table]:
    """Let kernels call `build()` for a constant array of up to 1 MB.

    A kernel that is loaded from the disk cache holds the values, so importing builds nothing.
    """
    built = cache(build)

    @wraps(build)
    def fetch() -> Table:
        return built()

    @type_callable(fetch)
    def _type(context: Any) -> Any:
        return lambda: numba.typeof(built()).copy(readonly=True)

    @lower_builtin(fetch)
    def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_constant_array(builder, signature.return_type, built())

    return fetch
