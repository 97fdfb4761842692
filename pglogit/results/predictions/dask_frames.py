"""Predictions for a Dask frame, computed a partition at a time when they are asked for."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pglogit.design import RowData


def is_lazy(data: Any) -> bool:
    """Whether this is a Dask frame; if Dask was never imported, it cannot be."""
    module = sys.modules.get("dask.dataframe")
    return module is not None and isinstance(data, module.DataFrame)


def map_lazily(
    compute: Callable[[pd.DataFrame], Any], frame: Any, given: RowData, empty: Any
) -> Any:
    """Apply a prediction to each partition. `empty` has the result's type and columns."""
    for name, value in vars(given).items():
        if np.ndim(value) > 0:
            raise TypeError(f"With a Dask frame, {name} must be a column's name, not an array")

    def on_partition(part: pd.DataFrame) -> Any:
        if len(part) == 0:
            return empty
        values = np.asarray(compute(part))
        if empty.ndim == 1:
            return pd.Series(values, part.index, empty.dtype, empty.name)
        return pd.DataFrame(values, part.index, empty.columns)

    empty = empty.set_axis(frame._meta.index)
    # As data, the function and its draws go to each worker once, and not with every partition.
    shared = sys.modules["dask"].delayed(on_partition, pure=False, traverse=False)
    return frame.map_partitions(lambda part, function: function(part), shared, meta=empty)
