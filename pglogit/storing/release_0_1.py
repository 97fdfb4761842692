"""Everything that the pickles of pglogit 0.1.0 need.

They name the private classes of that release. Where such a name is gone, pickle gets an inert
stand-in. Only the attributes of these objects are read, to write the stored form of format 1, which
the usual reader then takes. So this module describes 0.1.0, and does not follow later changes.
"""

import json
import pickle
from dataclasses import fields
from functools import cache, partial
from typing import Any

import cloudpickle
import numpy as np

from pglogit import distribution
from pglogit.priors import Priors
from pglogit.results.fit import Record
from pglogit.storing.designs import RECORDS
from pglogit.storing.priors import PRIORS, priors_to_json
from pglogit.storing.values import Codec, Kind, as_python


@cache
def private_class(name: str) -> type:
    """A stand-in, but for what can be pickled alone, and so needs its real class."""
    real = {kind.__name__: kind for kind in (*PRIORS.values(), type(distribution.polyagamma))}
    return _Priors if name == "Priors" else real.get(name) or type(name, (_StandIn,), {})


class _Priors(Priors):
    """Its fields have kept their order but not their names. 0.2.0 pickled some in this way too."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        given = [value for name, value in state.items() if not name.startswith("_")]
        vars(self).update(vars(Priors(*given)))
        object.__setattr__(self, "__class__", Priors)


class _StandIn:
    """Holds what was pickled, and does nothing."""

    def __new__(cls, *fields_of_a_named_tuple: Any) -> "_StandIn":
        return super().__new__(cls)

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state if isinstance(state, dict) else {"state": state})


def stored_state(attributes: dict[str, Any]) -> dict[str, Any]:
    """An estimator's state as it is pickled now, from its attributes as they were."""
    attributes = dict(attributes)
    fit = attributes.pop("_fit", None)
    stored = None if fit is None else _stored_fit(vars(fit))
    return {"pglogit_format": 1, "attributes": attributes, "fit": stored, "groups": {}}


def _stored_fit(fit: dict[str, Any]) -> dict[str, Any]:
    kept: list[Any] = []
    model = {
        "design": _written(fit["design"], kept),
        "fixed_r": None if fit["fixed_r"] is None else float(fit["fixed_r"]),
        "priors": priors_to_json(fit["priors"]),
        "record": _fields(Record, fit["record"]),
    }
    rows = fit["rows"]
    return {
        "model": model,
        "kept": cloudpickle.dumps(kept),
        "posterior": _posterior(vars(fit["parameters"]), fit["design"].groups),
        "rows": rows and _row_arrays(vars(rows)),
        "index": rows and rows.index,
    }


def _written(design: Any, kept: list[Any]) -> Any:
    """A design as the JSON of format 1."""
    names = ("Design", "Variable", "Response", "Factor", "Group", "Layout", "Coding")
    parts = {name: partial(_fields, RECORDS[name.lower()]) for name in names}
    kinds = {
        name.lower(): Kind(private_class(name), of, None)
        for name, of in (parts | {"Expression": _expression}).items()
    }
    return Codec(kinds, kept).write(design)


def _fields(kind: type, stand_in: Any) -> dict[str, Any]:
    """Those of today's fields that it has, and so none of its cached properties."""
    names = {each.name for each in fields(kind)} & vars(stand_in).keys()
    return {name: as_python(vars(stand_in)[name]) for name in names}


def _expression(stand_in: Any) -> dict[str, Any]:
    name, columns, is_column, context, state = stand_in.state
    own = {"name": name, "columns": columns, "is_column": is_column, "state": state}
    return own | {"data": pickle.loads(context), "numpy": {}, "callers": ()}


def _posterior(parameters: dict[str, Any], groups: tuple[Any, ...]) -> dict[str, Any]:
    arrays = {"beta": parameters["beta"], **parameters["own"]}
    for group, draws in zip(groups, map(vars, parameters["groups"]), strict=True):
        name = ":".join(key.state[0] for key in group.keys).replace("/", "_")
        arrays |= {f"u_{name}": draws["effects"], f"sd_{name}": draws["sd"]}
        arrays |= {f"corr_{name}": draws["corr"]} if draws["corr"].size else {}
    return arrays


def _row_arrays(rows: dict[str, Any]) -> dict[str, Any]:
    vectors = ("kept", "response", "trials", "offset_argument", "weight")
    arrays = {name: rows[name] for name in vectors if rows[name] is not None}
    arrays["counts"] = np.array([rows["n_input"], rows["n_missing"]])
    source = rows["predictors"]
    if type(source).__name__ == "ArrayPredictors":
        x = source.values if source.kept is None else source.values[source.kept]
        if isinstance(x, np.ndarray):
            return arrays | {"x": x}
        return arrays | {f"x_{part}": getattr(x, part) for part in ("data", "indices", "indptr")}
    table = source.table
    for j, values in enumerate(table.columns.values()):
        values = values if table.kept is None else values[table.kept]
        if values.dtype.kind in "biuf":  # a nullable type has no gaps in the rows that were used
            values = np.asarray(values, getattr(values.dtype, "numpy_dtype", None))
        arrays[f"column_{j}"] = values
    described = [{"name": name, "levels": None, "type": "plain"} for name in table.columns]
    return arrays | {"columns": np.array([json.dumps(described)], dtype=object)}
