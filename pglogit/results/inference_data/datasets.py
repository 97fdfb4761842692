"""Draws and observations as the groups of an ArviZ container."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pglogit import __version__
from pglogit.compiled.jit import Floats
from pglogit.design import Design, Rows
from pglogit.mcmc.draws import Parameters
from pglogit.results.fit import Fit
from pglogit.results.posterior.names import named_variables, netcdf_name

if TYPE_CHECKING:
    import xarray as xr

# The arguments of `as_dataset`, which a fit can make without importing xarray. Pickles hold them.
Unbuilt = dict[str, Any]

_ATTRS = {"inference_library": "pglogit", "inference_library_version": __version__}
_SAMPLE = ("chain", "draw")
_RESERVED = {*_SAMPLE, "row", "sample"}  # ArviZ stacks chain and draw into "sample"


def initial_groups(fit: Fit, stats: Mapping[str, Floats], moves: str) -> dict[str, Unbuilt]:
    """The groups that every fit starts with, beside its posterior."""
    chains, draws = fit.parameters.beta.shape[:2]
    groups: dict[str, Unbuilt] = {
        "sample_stats": {
            "variables": {name: (_SAMPLE, values) for name, values in stats.items()},
            "coords": {"chain": range(chains), "draw": range(draws)},
            "attrs": {"moves": moves},
        }
    }
    if fit.rows is not None:
        observed = {response_name(fit.design): (("row",), _observed(fit.rows))}
        groups["observed_data"] = {
            "variables": observed,
            "coords": {"row": row_positions(fit.rows)},
        }
    return groups


def lengthened_groups(
    fit: Fit, earlier: Mapping[str, "xr.Dataset"], stats: Mapping[str, Floats], moves: str
) -> dict[str, Any]:
    """The groups of a fit that has gained draws. Those made from the earlier draws alone go."""
    before = earlier["sample_stats"]
    halves = {str(k): v.to_numpy() for k, v in before.items() if v.dims == _SAMPLE}, stats
    # After a new warm-up the moves may be others.
    joined = {
        name: np.hstack([half.get(name, np.nan * half["lp"]) for half in halves])
        for name in {**halves[0], **stats}
    }
    moves = "; then ".join(dict.fromkeys([*before.attrs["moves"].split("; then "), moves]))
    kept = {
        name: group
        for name, group in earlier.items()
        if "draw" not in group.dims or "prior" in name.split("_")
    }
    return {**initial_groups(fit, joined, moves), **kept}


def built_groups(fit: Fit, groups: Mapping[str, Any]) -> dict[str, "xr.Dataset"]:
    """Datasets for the posterior and the other groups, which a file gives ready-made."""
    built = {k: as_dataset(**each) if type(each) is dict else each for k, each in groups.items()}
    if "posterior" in built:
        return built
    return {"posterior": parameter_group(fit.design, fit.parameters), **built}


def parameter_group(design: Design, parameters: Parameters) -> "xr.Dataset":
    """Posterior or prior draws."""
    chains, draws = parameters.beta.shape[:2]
    coords: dict[str, Any] = {"chain": range(chains), "draw": range(draws)}
    variables = {}
    for each in named_variables(design, parameters):
        variables[each.name] = (*_SAMPLE, *each.coords), each.values
        coords.update(each.coords)
    return as_dataset(variables, coords)


def row_group(rows: Rows, values: Any, chains: int, thin: int = 1) -> "xr.Dataset":
    """Values of shape (stacked draw, row) or (chain, draw, row), under the response's name."""
    by_chain = values.reshape(chains, -1, rows.n_used) if values.ndim == 2 else values
    draws = range(0, thin * by_chain.shape[1], thin)
    return as_dataset(
        {response_name(rows.design): ((*_SAMPLE, "row"), by_chain)},
        {"chain": range(chains), "draw": draws, "row": row_positions(rows)},
    )


def response_name(design: Design) -> str:
    """The response's name, changed where netCDF or a dimension's name forbids it."""
    name = netcdf_name(design.response.observed_name)
    return f"{name}_observed" if name in _RESERVED else name


def _observed(rows: Rows) -> np.ndarray:
    """Integers, by which ArviZ knows discrete data. A category is its place among the classes."""
    whole = rows.response.astype(np.int64)
    if rows.design.response.has_categories:
        return np.take(rows.design.response.order, whole)
    return whole if np.array_equal(whole, rows.response) else rows.response.copy()


def row_positions(rows: Rows) -> Any:
    """Where the used rows are in the data."""
    return range(rows.n_used) if rows.kept is None else rows.kept


def as_dataset(
    variables: Mapping[str, tuple[tuple[str, ...], np.ndarray]],
    coords: Mapping[str, Any],
    attrs: Mapping[str, str] | None = None,
) -> "xr.Dataset":
    """Build a Dataset from ready parts.

    Left to inspect the arrays itself, xarray takes twice as long, and first imports dask.array.
    """
    import xarray as xr
    from xarray.indexes import PandasIndex

    indexes = {dim: PandasIndex(_index(labels), dim) for dim, labels in coords.items()}
    labelled = {dim: index.create_variables()[dim] for dim, index in indexes.items()}
    data = {name: xr.Variable(*variable, fastpath=True) for name, variable in variables.items()}
    return xr.Dataset(data, xr.Coordinates(labelled, indexes), {**_ATTRS, **(attrs or {})})


def _index(labels: Sequence[Any]) -> pd.Index:
    """Numbers stay numbers; any other label becomes text, which netCDF can hold."""
    if isinstance(labels, range):
        return pd.RangeIndex(labels)
    if not isinstance(labels[0], str) and (numbers := np.asarray(labels)).dtype.kind in "biuf":
        return pd.Index(numbers)
    return pd.Index([str(label) for label in labels], dtype=object)
