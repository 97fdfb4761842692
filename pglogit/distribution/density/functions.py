"""The density and the tails of PG(h, z), on arrays."""

import math
from typing import Any

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from pglogit.compiled.jit import Floats, helper
from pglogit.distribution.arguments import as_floats, check_parameters
from pglogit.distribution.density.inversion import log_values
from pglogit.distribution.density.series import series_cdf, series_log_density
from pglogit.distribution.entry import NUMBER, VECTOR, Entry

DENSITY, LOWER, UPPER = range(3)
_CHUNK = 2048  # values between two chances to answer Ctrl-C


@helper
def _log_value(which: int, x: float, h: float, tilt: float) -> float:
    x, z = 4.0 * x, 0.5 * abs(tilt)
    if x <= 0.0:
        return 0.0 if which == UPPER else -math.inf
    if x == math.inf:
        return 0.0 if which == LOWER else -math.inf
    if math.isnan(x):
        return x
    if which == DENSITY:
        value = series_log_density(x, h, z)
    else:
        lower = series_cdf(x, h, z)
        value = math.log(lower) if which == LOWER else math.log1p(-lower)
    if math.isnan(value):
        value = log_values(x, h, z)[which]
    return value + math.log(4.0) if which == DENSITY else value


def _one_value(which: int, x: float, h: float, z: float, return_log: bool) -> float:
    """NaN unless the arguments are valid scalars."""
    x, h, z = np.float64(x), np.float64(h), np.float64(z)
    if not (0.0 < h < math.inf and abs(z) < math.inf):
        return math.nan
    value = _log_value(which, x, h, z)
    return value if return_log else math.exp(value)


def _fill_logs(which: int, x: Floats, h: Floats, z: Floats, out: Floats) -> None:
    """The logs of the density, or of the lower or upper tail, on vectors."""
    for i in range(out.size):
        out[i] = _log_value(which, x[i], h[i], z[i])


def _fill_values(which: int, x: Floats, h: Floats, z: Floats, out: Floats) -> None:
    """Their exponentials. NumPy's `exp` would differ from a scalar call's in the last bit."""
    for i in range(out.size):
        out[i] = math.exp(_log_value(which, x[i], h[i], z[i]))


def elementwise(fill: Any) -> Entry:
    """The entry to a function that takes an integer, three vectors and a vector to fill."""
    return Entry(fill, types.int64, *[VECTOR] * 4)


LOGS = elementwise(_fill_logs)
_VALUES = elementwise(_fill_values)
_ONE_VALUE = Entry(_one_value, types.int64, NUMBER, NUMBER, NUMBER, types.boolean)


def evaluate(entry: Entry, which: int, x: ArrayLike, h: ArrayLike, z: ArrayLike) -> Floats:
    """Broadcast three arrays through an `elementwise` kernel."""
    read = ["readonly", "contig", "aligned"]
    flags: Any = [read, read, read, ["writeonly", "contig", "allocate"]]
    with np.nditer(
        [x, h, z, None],
        ["external_loop", "buffered", "zerosize_ok"],
        flags,
        [np.float64] * 4,
        casting="same_kind",
        buffersize=_CHUNK,
    ) as chunks:
        for chunk in chunks:
            entry.call(which, *chunk)
        return chunks.operands[3]


def _checked(which: int, x: ArrayLike, h: ArrayLike, z: ArrayLike, return_log: bool) -> Any:
    if isinstance(x, float) and not math.isnan(one := _ONE_VALUE.call(which, x, h, z, return_log)):
        return one
    x, h, z = as_floats("x", x), as_floats("h", h), as_floats("z", z)
    check_parameters(h, z)
    values = evaluate(LOGS if return_log else _VALUES, which, x, h, z)
    return values if values.ndim else values.item()


def polyagamma_pdf(
    x: ArrayLike, h: ArrayLike = 1.0, z: ArrayLike = 0.0, return_log: bool = False
) -> Any:
    """The density of the Pólya-Gamma distribution PG(h, z).

    Parameters
    ----------
    x : array_like
        Where to evaluate it.
    h : array_like, default 1
        The shape: positive and finite.
    z : array_like, default 0
        The tilt: finite.
    return_log : bool, default False
        Give the logarithm, which stays accurate where the density underflows.

    Returns
    -------
    float or ndarray
        One value for each element of the broadcast arguments.
    """
    return _checked(DENSITY, x, h, z, return_log)


def polyagamma_cdf(
    x: ArrayLike, h: ArrayLike = 1.0, z: ArrayLike = 0.0, return_log: bool = False
) -> Any:
    """The cumulative distribution function of the Pólya-Gamma distribution PG(h, z).

    Parameters
    ----------
    x, h, z : array_like
        As for `polyagamma_pdf`.
    return_log : bool, default False
        Give the logarithm, which stays accurate in both tails.

    Returns
    -------
    float or ndarray
        The chance of a draw of at most `x`, for each element of the broadcast arguments.
    """
    return _checked(LOWER, x, h, z, return_log)
