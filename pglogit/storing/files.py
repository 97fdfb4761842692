"""One netCDF file for a fit: ArviZ's groups, and the model as JSON in an attribute."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

import xarray as xr

from pglogit import __version__
from pglogit.results.fit import Fit
from pglogit.results.inference_data.bridge import groups_of
from pglogit.storing import container
from pglogit.storing.checking import check_type, reading, require
from pglogit.storing.fits import FORMAT, describe, require_known_format, restore, row_arrays_of
from pglogit.storing.options import options_from_json, options_to_json
from pglogit.storing.priors import as_its_parent
from pglogit.storing.replacing import replacing

_ROWS = "training_rows"
_ROW_GROUPS = {"observed_data", "log_likelihood", "posterior_predictive", "prior_predictive"}


class Saved(NamedTuple):
    """What a file holds."""

    fit: Fit
    groups: dict[str, xr.Dataset]
    options: dict[str, Any]  # the estimator's


def write(path: str | os.PathLike[str], saved: Saved, include_data: bool) -> None:
    """Write the arrays as ArviZ's groups, the rows as one more, and all else as JSON."""
    fit = saved.fit
    groups = {k: group for k, group in saved.groups.items() if include_data or k not in _ROW_GROUPS}
    if include_data and fit.rows is not None:
        arrays = row_arrays_of(fit, encode=True)
        groups[_ROWS] = xr.Dataset(
            {
                name: ([f"{name}_dim_{axis}" for axis in range(values.ndim)], values)
                for name, values in arrays.items()
            }
        )
    model = describe(fit) | {"options": options_to_json(saved.options)}
    tree, text = xr.DataTree.from_dict(groups), json.dumps(model, default=as_its_parent)
    tree.attrs = {
        "pglogit_format": FORMAT,
        "pglogit_version": __version__,
        "pglogit_model": text,
        "pglogit_model_crc32": crc32(text.encode()),
        container.MARK: "the last 32 bytes of the file",
    }
    checksums = {
        f"/{name}": {
            key: {"fletcher32": True}
            for key, variable in group.data_vars.items()
            if variable.dtype.kind in "iuf" and variable.ndim and variable.size
        }
        for name, group in groups.items()
    }
    with replacing(path) as draft:
        tree.to_netcdf(draft, engine="h5netcdf", encoding=checksums)
        container.seal(draft)


def read(path: str | os.PathLike[str], context: Mapping[str, Any] | None) -> Saved:
    """Read a whole file into memory, and close it."""
    source = Path(path).expanduser().resolve()
    content = source.read_bytes()  # a missing or forbidden file raises as it usually does
    with reading(path, "is truncated, damaged, or not a netCDF-4 file"):
        is_sealed = container.check_bytes(content)
        del content
        container.check_contents(source)
        with xr.open_datatree(source, engine="h5netcdf", phony_dims="sort") as tree:
            attrs = dict(tree.attrs)
            version = int(attrs.get("pglogit_format", 0))
            container.require_room(tree.nbytes, source)
            groups = groups_of(tree.load()) if 1 <= version <= FORMAT else {}
    require_known_format(path, version)
    if version < 1:
        raise ValueError(f"{path} is a netCDF file, but not one that a pglogit fit's save() wrote")
    with reading(path):
        require(is_sealed == (version >= 3), "the format and the checksum")
        if crc32(attrs["pglogit_model"].encode()) != attrs["pglogit_model_crc32"]:
            raise ValueError("the model does not match its checksum")
        model = json.loads(attrs["pglogit_model"])
        check_type(options := model["options"], dict[str, Any], "options")
        posterior = _arrays(groups["posterior"])
        rows = _arrays(groups.pop(_ROWS)) if _ROWS in groups else None
        fit = restore(version, model, posterior, rows, context)
        return Saved(fit, groups, options_from_json(options, fit))


def _arrays(group: xr.Dataset) -> dict[str, Any]:
    return {str(name): variable.to_numpy() for name, variable in group.data_vars.items()}
