"""Check an X that is an array or a sparse matrix, without copying it."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array


def checked_array(x: Any) -> Any:
    """A finite two-dimensional array or CSR array of any numeric type."""
    if isinstance(x, np.ma.MaskedArray):
        x = np.ma.filled(x.astype(float), np.nan)
    is_ready = type(x) is np.ndarray and x.ndim == 2 and x.size and x.dtype.kind in "biuf"
    if not is_ready:
        x = check_array(x, accept_sparse="csr", ensure_all_finite=False, input_name="X")
        if x.dtype.kind not in "biuf":  # a list with None in it comes back as objects
            x = x.astype(float)
    x = sparse.csr_array(x) if sparse.issparse(x) else x
    entries = x.data if sparse.issparse(x) else x
    with np.errstate(all="ignore"):
        is_suspect = entries.dtype.kind == "f" and not np.isfinite(entries.sum())
    if is_suspect and not (is_finite := np.isfinite(entries)).all():
        first = int(np.argmin(is_finite))
        if sparse.issparse(x):
            row, column = np.searchsorted(x.indptr, first, side="right") - 1, x.indices[first]
        else:
            row, column = divmod(first, x.shape[1])
        what = "NaN" if np.isnan(entries.flat[first]) else "infinity"
        raise ValueError(f"Input X contains {what}, first in column 'x{column}' at row {row}.")
    return x


def as_frame(x: Any) -> pd.DataFrame:
    """An array or a sparse matrix as a frame, whose columns a formula can read."""
    return pd.DataFrame(x.toarray() if sparse.issparse(x) else x, copy=False)
