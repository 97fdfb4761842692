"""numba types read from annotations."""

from typing import Annotated, Any, get_origin, get_type_hints

import numpy as np
from numba import types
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
PositionMatrix = Annotated[NDArray[np.uint32], types.uint32[:, ::1]]

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.none}


def value_type(annotation: Any) -> Any:
    """The numba type of a scalar, an array or a `Struct`."""
    if get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    return _SCALARS.get(annotation) or annotation.numba_type()


def signature_of(function: Any) -> Any:
    """The numba signature of an annotated function."""
    *arguments, result = get_type_hints(function, include_extras=True).values()
    return value_type(result)(*map(value_type, arguments))
