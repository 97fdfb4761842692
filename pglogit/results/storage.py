"""One netCDF file for a fit: ArviZ's groups, and the model as JSON in an attribute."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4
from zlib import crc32

import xarray as xr

from pglogit import __version__
from pglogit.design import Design, Rows
from pglogit.priors import Priors
from pglogit.results.bridge import groups_of
from pglogit.results.fit import Fit, Record, family_of
from pglogit.results.naming import parameters_from
from pglogit.results.replacing import replace_file

FORMAT = 1
_ROWS = "training_rows"
_ROW_GROUPS = {"observed_data", "log_likelihood", "posterior_predictive", "prior_predictive"}


class Saved(NamedTuple):
    """What a file holds."""

    fit: Fit
    groups: dict[str, xr.Dataset]
    options: dict[str, Any]  # the estimator's, as JSON


def write(path: str | os.PathLike[str], saved: Saved, include_data: bool) -> None:
    """Write beside the target and then rename, so that a failure leaves the old file whole."""
    fit, target = saved.fit, Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: the folder {target.parent} does not exist")
    groups = {k: group for k, group in saved.groups.items() if include_data or k not in _ROW_GROUPS}
    if include_data and fit.rows is not None:
        groups[_ROWS] = xr.Dataset(
            {
                name: ([f"{name}_dim_{axis}" for axis in range(values.ndim)], values)
                for name, values in fit.training_rows("Save with include_data=False.")
                .to_arrays()
                .items()
            }
        )
    model = {
        "design": fit.design.to_json(),
        "fixed_r": None if fit.fixed_r is None else float(fit.fixed_r),
        "priors": fit.priors.to_json(),
        "record": asdict(fit.record),
        "options": saved.options,
    }
    tree, text = xr.DataTree.from_dict(groups), json.dumps(model)
    tree.attrs = {
        "pglogit_format": FORMAT,
        "pglogit_version": __version__,
        "pglogit_model": text,
        "pglogit_model_crc32": crc32(text.encode()),
    }
    checksums = {
        f"/{name}": {
            key: {"fletcher32": True}
            for key, variable in group.data_vars.items()
            if variable.dtype.kind in "iuf" and variable.ndim and variable.size
        }
        for name, group in groups.items()
    }
    draft = target.with_name(f".{uuid4().hex}.tmp")
    try:
        tree.to_netcdf(draft, engine="h5netcdf", encoding=checksums)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        replace_file(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def read(path: str | os.PathLike[str], context: Mapping[str, Any] | None) -> Saved:
    """Read a whole file into memory, and close it."""
    source = Path(path).expanduser().resolve()
    source.open("rb").close()  # a missing or forbidden file raises as it usually does
    with (
        reading(path, "is truncated, damaged, or not a netCDF-4 file"),
        xr.open_datatree(source, engine="h5netcdf", phony_dims="sort") as tree,
    ):
        attrs = dict(tree.attrs)
        version = int(attrs.get("pglogit_format", 0))
        groups = groups_of(tree.load()) if version == FORMAT else {}
    if version > FORMAT:
        raise ValueError(
            f"{path} has format {version}, from pglogit {attrs.get('pglogit_version')}, and "
            f"pglogit {__version__} reads formats up to {FORMAT}. Upgrade pglogit."
        )
    if version != FORMAT:
        raise ValueError(f"{path} is a netCDF file, but not one that a pglogit fit's save() wrote")
    with reading(path, "is damaged"):
        if crc32(attrs["pglogit_model"].encode()) != attrs["pglogit_model_crc32"]:
            raise ValueError("the model does not match its checksum")
        model = json.loads(attrs["pglogit_model"])
    # A ValueError here is the design's own, and says what to pass as the context.
    with reading(path, "is damaged", except_for=ValueError):
        design = Design.from_json(model["design"], context=context)
    with reading(path, "is damaged"):
        own_name = family_of(design, model["fixed_r"]).own_name
        parameters = parameters_from(design, own_name, _arrays(groups["posterior"]))
        record = Record(**{**model["record"], "problems": tuple(model["record"]["problems"])})
        rows = Rows.from_arrays(design, _arrays(groups.pop(_ROWS))) if _ROWS in groups else None
        priors = Priors.from_json(model["priors"])
        fit = Fit(design, model["fixed_r"], priors, parameters, record, rows)
        return Saved(fit, groups, model["options"])


@contextmanager
def reading(
    path: object, fault: str, except_for: type[Exception] | tuple[()] = ()
) -> Iterator[None]:
    """Turn the many ways in which a bad file fails into one error that names it."""
    try:
        yield
    except except_for:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise ValueError(f"{path} {fault} ({type(error).__name__}: {error})") from error


def _arrays(group: xr.Dataset) -> dict[str, Any]:
    return {str(name): variable.to_numpy() for name, variable in group.data_vars.items()}
