"""Everything that differs between ArviZ 0.23 (``InferenceData``) and 1.x (``xarray.DataTree``).

ArviZ takes longer to import than most fits take to run, so it is imported on first use.
"""

import os
import warnings
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


@cache
def arviz() -> Any:
    """On import, 0.23 announces 1.x once a day, and fails if it cannot note the day in a cache."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
        try:
            return import_module("arviz")
        except OSError:
            usual = os.environ.get("XDG_CACHE_HOME")
            with TemporaryDirectory() as os.environ["XDG_CACHE_HOME"]:
                try:
                    return import_module("arviz")
                finally:
                    del os.environ["XDG_CACHE_HOME"]
                    os.environ.update({} if usual is None else {"XDG_CACHE_HOME": usual})


def _uses_datatree() -> bool:
    return not arviz().__version__.startswith("0.")


def assemble(groups: Mapping[str, "xr.Dataset"]) -> Any:
    """Put groups into the container that the installed ArviZ works on."""
    import xarray as xr

    return xr.DataTree.from_dict(groups) if _uses_datatree() else arviz().InferenceData(**groups)


def groups_of(idata: Any) -> dict[str, "xr.Dataset"]:
    """Take a container apart."""
    import xarray as xr

    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def set_groups(idata: Any, groups: Mapping[str, "xr.Dataset"]) -> None:
    """Add groups in place, or replace them."""
    import xarray as xr

    if _uses_datatree():
        for name, group in groups.items():
            idata[name] = xr.DataTree(group)
    else:
        idata.extend(assemble(groups), join="right")


def loo(idata: Any) -> Any:
    """Run PSIS-LOO on the draws that have a log-likelihood, keeping what ``az.compare`` needs."""
    groups = groups_of(idata)
    likelihood = groups["log_likelihood"]
    posterior = groups["posterior"]
    if likelihood.sizes["draw"] != posterior.sizes["draw"]:
        posterior = posterior.sel(draw=likelihood["draw"])
    return arviz().loo(
        assemble({"posterior": posterior, "log_likelihood": likelihood}), pointwise=True
    )
