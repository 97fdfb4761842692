"""An array of (chain, draw, row) that xarray works out when it is read. This imports xarray."""

from collections.abc import Callable
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from pglogit.compiled.jit import Floats


class _Recipe(BackendArray):
    def __init__(self, shape: tuple[int, ...], of_rows: Callable[[np.ndarray], Floats]) -> None:
        self.shape, self.dtype, self._of_rows = shape, np.dtype(float), of_rows

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        is_wanted = np.zeros(self.shape[2], bool)
        is_wanted[key[2]] = True
        values = self._of_rows(is_wanted).reshape(*self.shape[:2], is_wanted.sum())
        return np.asarray(values[key[0], key[1], slice(None) if type(key[2]) is slice else 0])


class _Deferred(indexing.LazilyIndexedArray):
    def __reduce__(self) -> Any:
        """A pickle or a deep copy gets the values, and names nothing of ours."""
        return np.asarray, (self.get_duck_array(),)


def deferred(shape: tuple[int, ...], of_rows: Callable[[np.ndarray], Floats]) -> Any:
    """`of_rows` takes a mask of the rows, and gives their values as (stacked draw, row)."""
    return _Deferred(_Recipe(shape, of_rows))
