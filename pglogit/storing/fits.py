"""A fit as plain data: a description, the draws and the rows. Files and pickles both hold it."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from pglogit import __version__
from pglogit.families import make_family
from pglogit.priors import Priors
from pglogit.results.fingerprint import is_small
from pglogit.results.fit import Fit, Record
from pglogit.results.posterior.names import parameters_from
from pglogit.storing.agreement import check_priors
from pglogit.storing.checking import check_type, require
from pglogit.storing.designs import design_from_json, design_to_json
from pglogit.storing.earlier_formats import complete_format_1, earlier_family, late_fingerprint
from pglogit.storing.priors import priors_from_json, priors_to_json
from pglogit.storing.rows import rows_from_arrays, rows_to_arrays

FORMAT = 3


def require_known_format(source: object, version: int) -> None:
    if version > FORMAT:
        raise ValueError(
            f"{source} has format {version}, and pglogit {__version__} reads formats up to "
            f"{FORMAT}. Upgrade pglogit."
        )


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
        "priors": priors_to_json(fit.priors),
        "record": asdict(fit.record),
    }


def row_arrays_of(fit: Fit, encode: bool) -> dict[str, Any]:
    """The rows with their fingerprint. Those that are not the fit's own copy must still match."""
    rows = fit.rows if fit.rows is not None and is_small(fit.rows) else fit.training_rows()
    then = {} if fit.fingerprint is None else {"fingerprint": fit.fingerprint}
    return rows_to_arrays(rows, encode) | then


def restore(
    version: int,
    model: Mapping[str, Any],
    posterior_arrays: Mapping[str, Any],
    row_arrays: Mapping[str, Any] | None,
    context: Mapping[str, Any] | None = None,
    kept: list[Any] | None = None,
) -> Fit:
    """Undo `describe` of any format, and check each part. Only a pickle, with `kept`, has code."""
    design = design_from_json(model["design"], context, kept)
    stored = model["family"] if version >= 3 else earlier_family(model, design)
    family = make_family(n_labels=len(design.response.labels), **stored)
    require(family.response_kind == design.response.kind, "the family")
    parts = [part.name for part in family.parts]
    require([each.name for each in design.designs] == parts, "the designs")
    parameters = parameters_from(design, family, posterior_arrays)
    check_type(model["record"]["problems"], list | tuple, "record.problems")
    record = Record(**{**model["record"], "problems": tuple(model["record"]["problems"])})
    check_type(record, Record, "record")
    check_type(priors := priors_from_json(model["priors"]), Priors, "priors")
    require(priors.auxiliary.keys() == parameters.auxiliary.keys(), "the priors")
    require(all(parameters.beta.shape[:2]), "the draws")
    check_priors(priors, design, family)
    rows = fingerprint = None
    if row_arrays is not None:
        rows, fingerprint = rows_from_arrays(design, row_arrays), row_arrays.get("fingerprint")
    if version == 1:
        complete_format_1(design, rows)
    if fingerprint is not None:
        require(fingerprint.dtype.kind == "f" and fingerprint.ndim == 2, "the rows' sums")
    elif rows is not None:
        fingerprint = late_fingerprint(rows)
    return Fit(design, family, priors, parameters, record, rows, fingerprint)
