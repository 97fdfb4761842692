"""`random_polyagamma`: checks, broadcasting and seeding around the samplers."""

from typing import Any

import numpy as np
from numpy.random import BitGenerator, Generator
from numpy.typing import ArrayLike

from pglogit.compiled.jit import Floats
from pglogit.distribution.arguments import (
    Seed,
    as_bit_generator,
    as_buffer,
    as_floats,
    check_parameters,
    describe,
)
from pglogit.distribution.default.scalar import ONE_DRAW
from pglogit.distribution.filling import fill_rows, first_refused
from pglogit.distribution.methods import SUM_LIMIT, Method, find_method

_SCALARS = (float, int, np.integer, np.floating)


def random_polyagamma(
    h: ArrayLike = 1.0,
    z: ArrayLike = 0.0,
    *,
    size: int | tuple[int, ...] | None = None,
    out: Any = None,
    method: str | None = None,
    disable_checks: bool = False,
    random_state: Seed = None,
) -> Any:
    """Draw from the Pólya-Gamma distribution PG(h, z).

    Parameters
    ----------
    h : array_like, default 1
        The shape: positive and finite.
    z : array_like, default 0
        The tilt: finite. Its sign does not matter.
    size : int or tuple of int, optional
        The shape of the result, to which `h` and `z` must broadcast.
    out : ndarray or buffer of floats, optional
        Where to put the draws. `h` and `z` must broadcast to it. It is ignored if `size` is given.
    method : str, optional
        None or "auto" is exact up to h = 50, and within 1e-5 of the true CDF above that.
        "exact", "devroye" (whole h) and "alternate" are exact, and take h up to 100,000.
        "saddle", "gamma", "normal" and "hybrid" are the approximations of Windle, Polson and
        Scott (2014).
    disable_checks : bool, default False
        Give NaN for parameters that would be refused.
    random_state : int, SeedSequence, BitGenerator, Generator or RandomState, optional
        A seed, or a generator to advance. Threads may share one.

    Returns
    -------
    float or ndarray
        A float for scalar parameters without `size`, and `out` itself where that is filled.

    Raises
    ------
    ValueError
        If a parameter is invalid, or outside the method's domain.

    Examples
    --------
    >>> random_polyagamma([1, 2.7], 1.5, size=(1000, 2), random_state=0).shape
    (1000, 2)
    """
    if type(random_state) is Generator:
        bits = random_state.bit_generator
    else:
        bits = as_bit_generator(random_state)
    if size is None and out is None and method is None:
        draw = ONE_DRAW.call(h, z, bits)
        if draw >= 0.0:
            return draw
    single = size is None and out is None and isinstance(h, _SCALARS) and isinstance(z, _SCALARS)
    sampler = find_method(method)
    h, z = as_floats("h", h), as_floats("z", z)
    if not disable_checks and (refused := first_refused(sampler, h.ravel(), z.ravel())) >= 0:
        check_parameters(h, z)
        other = "exact" if h.flat[refused] <= SUM_LIMIT else "auto"
        raise ValueError(
            f"method={method!r} needs {sampler.domain}, but {describe('h', h, refused)}; "
            f"method={other!r} works there"
        )
    if single and method in (None, "auto"):
        return ONE_DRAW.call(h.item(), z.item(), bits)
    if size is None and out is not None:
        _fill_buffer(sampler, bits, h, z, as_buffer(out))
        return out
    result = np.empty(_common_shape(h, z) if size is None else size)
    fill_rows(sampler, bits, _spread("h", h, result), _spread("z", z, result), result.ravel())
    return result.item() if single else result


def _fill_buffer(sampler: Method, bits: BitGenerator, h: Floats, z: Floats, out: Any) -> None:
    """Draw straight into `out` if the kernels can write there without changing a parameter."""
    overlaps = np.may_share_memory(h, out) or np.may_share_memory(z, out)
    in_place = out.dtype == np.float64 and out.flags.carray and not overlaps
    result = out if in_place else np.empty(out.shape)
    fill_rows(sampler, bits, _spread("h", h, result), _spread("z", z, result), result.ravel())
    if not in_place:
        out[...] = result


def _common_shape(h: Floats, z: Floats) -> tuple[int, ...]:
    if h.shape == z.shape or h.ndim == 0:
        return z.shape
    try:
        return np.broadcast(h, z).shape
    except ValueError:
        raise ValueError(
            f"h of shape {h.shape} and z of shape {z.shape} do not broadcast"
        ) from None


def _spread(name: str, values: Floats, result: Floats) -> Floats:
    """A vector of one value, or of one for each draw."""
    if values.ndim and values.shape != result.shape:
        try:
            values = np.broadcast_to(values, result.shape)
        except ValueError:
            raise ValueError(
                f"{name} of shape {values.shape} does not broadcast to {result.shape}"
            ) from None
    return values.ravel()
