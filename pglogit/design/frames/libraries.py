"""Columns of Arrow, Polars and their like, as the arrays that plain pandas would hold."""

from typing import Any

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray

FIRST_INEXACT = 2**53  # from here on, a float stands for several integers


def to_pandas(column: Any, keeps_order: bool = False) -> Any:
    """Another library's column, or a list, for pandas. Anything else is returned as it is.

    `keeps_order` says that an Arrow dictionary's order is meant, though it is not marked ordered.
    """
    if isinstance(column, nw.Series):
        column = column.to_native()
    if isinstance(dtype := getattr(column, "dtype", None), pd.ArrowDtype):
        import pyarrow as pa

        if pa.types.is_date(dtype.pyarrow_dtype):  # only so do they compare with datetime.date
            return column
        return _from_arrow(pa.array(column), keeps_order)
    if isinstance(column, pd.Series):
        return column
    arrow = nw.dependencies.get_pyarrow()
    if arrow and isinstance(column, arrow.Array | arrow.ChunkedArray):
        return _from_arrow(column, keeps_order)
    if nw.dependencies.is_into_series(column):
        return _from_series(nw.from_native(column, series_only=True))
    if isinstance(column, np.ma.MaskedArray) and column.ndim == 1 and column.dtype.kind in "biu":
        return _nullable(column.data, np.ma.getmaskarray(column))
    if isinstance(column, list | tuple | np.ma.MaskedArray):
        series = pd.Series(column)  # np.asarray would turn NaN among text into "nan"
        is_rounded = series.dtype.kind == "f" and (series.abs() >= FIRST_INEXACT).any()
        is_boxed = not isinstance(column, np.ndarray)
        return np.array(column, object) if is_rounded and is_boxed else series.array
    return column


def pandas_categoricals(data: Any) -> set[str]:
    """The columns of an Arrow table that were categoricals in the pandas frame that it holds."""
    is_arrow = nw.dependencies.is_pyarrow_table(data)
    described = (data.schema.pandas_metadata or {}).get("columns", ()) if is_arrow else ()
    return {each["name"] for each in described if each.get("pandas_type") == "categorical"}


def is_encoded(column: Any) -> bool:
    """Whether this is a Polars Categorical or an Arrow dictionary."""
    column = column.to_native() if isinstance(column, nw.Series) else column
    polars, arrow = nw.dependencies.get_polars(), nw.dependencies.get_pyarrow()
    if polars and isinstance(column, polars.Series):
        return bool(column.dtype == polars.Categorical)
    own = getattr(getattr(column, "dtype", None), "pyarrow_dtype", None)
    if arrow and isinstance(column, arrow.Array | arrow.ChunkedArray):
        own = column.type
    return bool(arrow and isinstance(own, arrow.DictionaryType))


def _from_arrow(column: Any, keeps_order: bool = False) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    column = pa.chunked_array([column]) if isinstance(column, pa.Array) else column
    if pa.types.is_run_end_encoded(column.type):
        column = pc.run_end_decode(column)
    if pa.types.is_dictionary(column.type):
        return _from_dictionary(column, keeps_order)
    if column.null_count and (pa.types.is_integer(column.type) or pa.types.is_boolean(column.type)):
        filled = column.fill_null(pa.scalar(0).cast(column.type))
        return _nullable(filled.to_numpy(), column.is_null().to_numpy())
    return column.to_pandas(date_as_object=False).array


def _from_dictionary(column: Any, keeps_order: bool) -> pd.Categorical:
    """Each chunk has a dictionary of its own, which may hold nulls and repeats."""
    import pyarrow as pa

    entries = pa.chunked_array([each.dictionary for each in column.chunks], column.type.value_type)
    is_sorted = not (column.type.ordered or keeps_order)  # else the first row would set the order
    places, categories = pd.factorize(pd.Series(_from_arrow(entries)), sort=is_sorted)
    codes, start = [np.empty(0, dtype=int)], 0
    for chunk in column.chunks:
        own = np.append(places[start : start + len(chunk.dictionary)], -1)
        codes.append(own[chunk.indices.cast(pa.int64()).fill_null(-1).to_numpy()])
        start += len(chunk.dictionary)
    return pd.Categorical.from_codes(np.concatenate(codes), categories, column.type.ordered)


def _from_series(series: Any) -> Any:
    """By way of NumPy, since Polars may be installed without Arrow."""
    dtype = series.dtype
    if dtype == nw.Enum:
        return pd.Categorical(series.to_numpy(), series.cat.get_categories().to_list(), True)
    if dtype == nw.Categorical:
        return pd.Categorical(series.to_numpy())
    if dtype in (nw.Int128, nw.UInt128, nw.List, nw.Array, nw.Struct):
        return np.fromiter(series.to_list(), object, len(series))
    if (dtype.is_integer() or dtype == nw.Boolean) and series.null_count():
        filled = series.fill_null(0 if dtype.is_integer() else False)
        return _nullable(filled.to_numpy(), series.is_null().to_numpy())
    if zone := getattr(dtype, "time_zone", None):
        in_utc = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.DatetimeIndex(in_utc, tz="UTC").tz_convert(zone).array
    return series.to_numpy()


def _nullable(filled: NDArray[Any], is_null: NDArray[np.bool_]) -> Any:
    """Integers or booleans with gaps. As floats, long identifiers would merge."""
    holder = pd.arrays.BooleanArray if filled.dtype.kind == "b" else pd.arrays.IntegerArray
    return holder(filled, is_null)
