"""Everything that differs between ArviZ 0.23 (``InferenceData``) and 1.x (``xarray.DataTree``)."""

import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr

with warnings.catch_warnings():
    # 0.23 announces 1.x once a day, which is no news to someone who imported only this package.
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
    import arviz as az

_USES_DATATREE = not az.__version__.startswith("0.")


def assemble(groups: Mapping[str, xr.Dataset]) -> Any:
    """Put groups into the container that the installed ArviZ works on."""
    return xr.DataTree.from_dict(groups) if _USES_DATATREE else az.InferenceData(**groups)


def groups_of(idata: Any) -> dict[str, xr.Dataset]:
    """Take a container apart."""
    if _USES_DATATREE:
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def set_group(idata: Any, name: str, group: xr.Dataset) -> None:
    """Add a group in place, or replace it."""
    if _USES_DATATREE:
        idata[name] = xr.DataTree(group)
    else:
        idata.extend(assemble({name: group}), join="right")


def loo(idata: Any, relative_ess: float) -> Any:
    """Run PSIS-LOO, keeping the pointwise values that ``az.compare`` needs."""
    return az.loo(idata, pointwise=True, reff=relative_ess)
