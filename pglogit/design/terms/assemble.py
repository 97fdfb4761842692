"""Build the rows of a design matrix from the values of its factors, dense or sparse."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pglogit.compiled.jit import Floats
from pglogit.design.terms.coding import Coding, Layout
from pglogit.design.terms.factor import Factor
from pglogit.design.terms.tensors import row_products

_LEAST_SPARSE_WIDTH = 40
_MOST_SPARSE_DENSITY = 0.25
ValueOf = Callable[[int], NDArray[Any]]


class Assembler:
    """Fills one layout. Indicators are placed by their codes, and never multiplied out."""

    def __init__(self, layout: Layout, factors: Sequence[Factor]) -> None:
        self._factors, self._smooths = factors, layout.smooths
        self._products = [p for p in layout.products if all(coding.width for coding in p)]
        self.width = len(layout.names)
        self._entries = sum(
            math.prod(coding.width for coding in codings if not self._is_indicator(coding))
            for codings in self._products
        ) + sum(smooth.basis.width for smooth in layout.smooths)
        self.is_sparse = (
            self.width >= _LEAST_SPARSE_WIDTH and self._entries <= _MOST_SPARSE_DENSITY * self.width
        )
        self.row_bytes = 12 * self._entries if self.is_sparse else 8 * self.width

    def dense(self, value_of: ValueOf, n_rows: int) -> Floats:
        matrix = np.zeros((n_rows, self.width), order="F")
        for columns, shift, values in self._blocks(value_of):
            if shift is not None:
                matrix[np.arange(n_rows)[:, None], shift + columns] = values
            elif len(columns) == 1:
                matrix[:, columns[0] : columns[0] + 1] = values
            else:
                matrix[:, columns] = values
        return matrix

    def sparse(self, value_of: ValueOf, n_rows: int) -> sparse.csr_array:
        data = np.empty((n_rows, self._entries))
        indices = np.empty((n_rows, self._entries), dtype=np.int32)
        done = 0
        for columns, shift, values in self._blocks(value_of):
            span = slice(done, done := done + len(columns))
            data[:, span] = values
            indices[:, span] = columns if shift is None else shift + columns
        starts = np.arange(n_rows + 1, dtype=np.int32) * self._entries
        matrix = sparse.csr_array((data.ravel(), indices.ravel(), starts), (n_rows, self.width))
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return matrix

    def _blocks(self, value_of: ValueOf) -> Iterator[tuple[NDArray[Any], Any, Any]]:
        """In each product or smooth, row i has ``values[i]`` in columns ``columns + shift[i]``."""
        start = 0
        for codings in self._products:
            columns, stride = np.array([start]), 1
            shift: Any = None
            values: Any = None
            for coding in codings:
                value = value_of(coding.factor)
                if self._is_indicator(coding):
                    places, block = _indicator(coding, value)
                    shift = stride * places if shift is None else shift + stride * places
                else:
                    block = _numbers(coding, value)
                    if coding.width > 1:
                        columns = np.add.outer(stride * np.arange(coding.width), columns).ravel()
                values = block if values is None else row_products(values, block)
                stride *= coding.width
            yield columns, shift, 1.0 if values is None else values
            start += stride
        for smooth in self._smooths:
            width = smooth.basis.width
            shift = None if smooth.by is None else width * value_of(smooth.by).astype(int)[:, None]
            yield start + np.arange(width), shift, smooth.columns(value_of, self._factors)
            start += width * len(smooth.curves(self._factors))

    def _is_indicator(self, coding: Coding) -> bool:
        return coding.contrasts is None and self._factors[coding.factor].levels is not None


def _indicator(coding: Coding, codes: NDArray[Any]) -> tuple[NDArray[Any], Floats]:
    """Each row's column, and a one there; the omitted level gets a zero in the first column."""
    places = codes.astype(np.intp)[:, None]
    if coding.omitted is None:
        return places, np.ones(places.shape)
    is_present = places != coding.omitted
    return (places - (places > coding.omitted)) * is_present, is_present.astype(float)


def _numbers(coding: Coding, value: NDArray[Any]) -> Floats:
    if coding.contrasts is not None:
        return coding.contrasts[value]
    if coding.centre:
        value = value - np.float64(coding.centre)
    return value[:, None] if value.ndim == 1 else value[:, coding.omitted is not None :]
