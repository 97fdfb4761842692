"""One netCDF file for a fit: ArviZ's groups, and the model as JSON in an attribute."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4
from zlib import crc32

import xarray as xr

from pglogit import __version__
from pglogit.design import Design
from pglogit.families import Family, make_family
from pglogit.priors import Laplace, Normal, Priors, StudentT
from pglogit.priors.distributions.lkj import LKJ
from pglogit.priors.distributions.positive import PositivePrior
from pglogit.results.fingerprint import fingerprint, has_callers_code, is_small
from pglogit.results.fit import Fit, Record
from pglogit.results.inference_data.bridge import groups_of
from pglogit.results.posterior.names import first_coefficient, parameters_from
from pglogit.storing import container
from pglogit.storing.checking import check_type, require
from pglogit.storing.designs import FAULTS, design_from_json, design_to_json
from pglogit.storing.replacing import replace_file
from pglogit.storing.rows import complete_format_1, rows_from_arrays, rows_to_arrays

FORMAT = 3
_ROWS = "training_rows"
_ROW_GROUPS = {"observed_data", "log_likelihood", "posterior_predictive", "prior_predictive"}


class Saved(NamedTuple):
    """What a file holds."""

    fit: Fit
    groups: dict[str, xr.Dataset]
    options: dict[str, Any]  # the estimator's, as JSON


def describe(fit: Fit, kept: list[Any] | None = None) -> dict[str, Any]:
    """A fit as JSON, but for its arrays. For a pickle, what JSON cannot hold goes into `kept`."""
    family = fit.family
    return {
        "design": design_to_json(fit.design, kept),
        "family": {
            "name": family.name,
            "options": family.options,
            "parts": [part.option for part in family.parts[1:]],
        },
        "priors": fit.priors.to_json(),
        "record": asdict(fit.record),
    }


def restore(
    source: object,
    version: int,
    model: Mapping[str, Any],
    posterior_arrays: Mapping[str, Any],
    row_arrays: Mapping[str, Any] | None,
    context: Mapping[str, Any] | None,
    kept: list[Any] | None = None,
) -> Fit:
    """Undo `describe` of any format, and check each part. Only a pickle, with `kept`, has code."""
    # A ValueError here is the design's own, and says what to pass as the context.
    with reading(source, "is damaged", except_for=ValueError):
        design = design_from_json(model["design"], context, kept)
    with reading(source, "is damaged"):
        stored = model["family"] if "family" in model else _released_family(model, design)
        family = make_family(n_labels=len(design.response.labels), **stored)
        require(family.response_kind == design.response.kind, "the family")
        parts = [part.name for part in family.parts]
        require([each.name for each in design.designs] == parts, "the designs")
        parameters = parameters_from(design, family, posterior_arrays)
        check_type(model["record"]["problems"], list | tuple, "record.problems")
        record = Record(**{**model["record"], "problems": tuple(model["record"]["problems"])})
        check_type(record, Record, "record")
        check_type(priors := Priors.from_json(model["priors"]), Priors, "priors")
        require(priors.auxiliary.keys() == parameters.auxiliary.keys(), "the priors")
        require(all(parameters.beta.shape[:2]), "the draws")
        _check_priors(priors, design, family)
        rows = None if row_arrays is None else rows_from_arrays(design, row_arrays)
        if version == 1:
            complete_format_1(design, rows)
    then = (row_arrays or {}).get("fingerprint")
    if then is None and rows is not None and has_callers_code(design):
        with suppress(ValueError):  # formats 1 and 2 held none, but later changes can be noticed
            then = fingerprint(rows.assign({}))
    return Fit(design, family, priors, parameters, record, rows, then)


def row_arrays_of(fit: Fit, encode: bool) -> dict[str, Any]:
    """The rows with their fingerprint. Those that are not the fit's own copy must still match."""
    rows = fit.rows if fit.rows is not None and is_small(fit.rows) else fit.training_rows()
    then = {} if fit.fingerprint is None else {"fingerprint": fit.fingerprint}
    return rows_to_arrays(rows, encode) | then


def _released_family(model: Mapping[str, Any], design: Design) -> dict[str, Any]:
    """Releases before 0.3.0 stored only what the kind of response left open."""
    counts = "poisson" if model.get("is_poisson") else "negative_binomial"
    name = {"count": counts, "category": "multinomial"}.get(kind := design.response.kind, kind)
    options = {"r": model["fixed_r"]} if name == "negative_binomial" else {}
    return {
        "name": name,
        "options": options,
        "parts": [model["zeros"]] if model.get("zeros") else [],
    }


def _check_priors(priors: Priors, design: Design, family: Family) -> None:
    """A refit hands them to compiled code, which takes one of the right kind for each parameter."""
    kinds = Normal | StudentT | Laplace if family.has_cutpoints else PositivePrior
    require(all(isinstance(each, kinds) for each in priors.auxiliary.values()), "the priors")
    for own, each in zip(priors.designs, design.designs, strict=True):
        named = sorted(name for names, _ in own.coefficients for name in names)
        shown, groups = each.layout.names[: each.n_unpenalised], each.outline.groups
        pairs = [
            (named, sorted(shown[first_coefficient(each) :])),
            (list(own.smooths), [shape.name for _, shape in each.curves]),
            ({g: tuple(sds) for g, sds in own.scales.items()}, {g.name: g.terms for g in groups}),
            (own.correlations, {g.name: LKJ() for g in groups if g.pairs}),
            (own.rhos, {g.name: g.rho_prior for g in groups if g.rho_prior}),
        ]
        require(all(stored == needed for stored, needed in pairs), "the priors")


def write(path: str | os.PathLike[str], saved: Saved, include_data: bool) -> None:
    """Write beside the target and then rename, so that a failure leaves the old file whole."""
    fit, target = saved.fit, Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: the folder {target.parent} does not exist")
    groups = {k: group for k, group in saved.groups.items() if include_data or k not in _ROW_GROUPS}
    if include_data and fit.rows is not None:
        arrays = row_arrays_of(fit, encode=True)
        groups[_ROWS] = xr.Dataset(
            {
                name: ([f"{name}_dim_{axis}" for axis in range(values.ndim)], values)
                for name, values in arrays.items()
            }
        )
    model = describe(fit) | {"options": saved.options}
    tree, text = xr.DataTree.from_dict(groups), json.dumps(model)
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
    draft = target.with_name(f".{uuid4().hex}.tmp")
    try:
        tree.to_netcdf(draft, engine="h5netcdf", encoding=checksums)
        container.seal(draft)
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        replace_file(draft, target)
    finally:
        draft.unlink(missing_ok=True)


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
    if version > FORMAT:
        raise ValueError(
            f"{path} has format {version}, from pglogit {attrs.get('pglogit_version')}, and "
            f"pglogit {__version__} reads formats up to {FORMAT}. Upgrade pglogit."
        )
    if version < 1:
        raise ValueError(f"{path} is a netCDF file, but not one that a pglogit fit's save() wrote")
    with reading(path, "is damaged"):
        require(is_sealed == (version >= 3), "the format and the checksum")
        if crc32(attrs["pglogit_model"].encode()) != attrs["pglogit_model_crc32"]:
            raise ValueError("the model does not match its checksum")
        model = json.loads(attrs["pglogit_model"])
        check_type(options := model["options"], dict[str, Any], "options")
        posterior = _arrays(groups["posterior"])
        rows = _arrays(groups.pop(_ROWS)) if _ROWS in groups else None
    return Saved(restore(path, version, model, posterior, rows, context), groups, options)


@contextmanager
def reading(
    path: object, fault: str, except_for: type[Exception] | tuple[()] = ()
) -> Iterator[None]:
    """Turn the many ways in which a bad file fails into one error that names it."""
    try:
        yield
    except except_for:
        raise
    except FAULTS as error:
        raise ValueError(f"{path} {fault} ({type(error).__name__}: {error})") from error


def _arrays(group: xr.Dataset) -> dict[str, Any]:
    return {str(name): variable.to_numpy() for name, variable in group.data_vars.items()}
