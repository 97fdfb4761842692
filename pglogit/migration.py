"""Everything that the pickles of pglogit 0.1.0 need.

They name the private classes of that release. Where such a name is gone, pickle gets an inert
stand-in. Only the attributes of these objects are read, to write the stored form of format 1, which
the usual reader then takes. So this module describes 0.1.0, and does not follow later changes.
"""

import json
import pickle
import sys
from functools import cache, partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

# What a pickle can name in each module.
_RELEASED = {
    "design.assemble": "Assembler",
    "design.expression": "Expression",
    "design.factor": "Factor",
    "design.groups": "Group",
    "design.layout": "Coding Layout",
    "design.predictors": "ArrayPredictors Evaluated FramePredictors",
    "design.response": "Response",
    "design.rows": "Rows",
    "design.spec": "Design Variable",
    "design.table": "Table",
    "distribution.continuous": "_PolyaGamma",
    "distribution.density": "polyagamma_cdf polyagamma_pdf",
    "distribution.sampling": "random_polyagamma",
    "distribution.scalar": "draw_polyagamma",
    "families.binomial": "Binomial",
    "families.multinomial": "Multinomial",
    "families.negative_binomial": "NegBinomial",
    "mcmc.draws": "GroupDraws Parameters",
    "models.estimators": "BinomialLogit MultinomialLogit NegativeBinomial",
    "models.functions": "load pg_logit pg_multinomial pg_negbin",
    "priors.horseshoe": "Horseshoe",
    "priors.in_force": "Priors",
    "priors.laplace": "Laplace",
    "priors.lkj": "LKJ",
    "priors.normal": "MultivariateNormal Normal NormalAtMeans NormalOnResiduals",
    "priors.positive": "Gamma HalfNormal HalfStudentT HalfStudentTOnInverseRoot",
    "priors.structure": "GroupShape HigherOrder Structure",
    "priors.student_t": "StudentT",
    "results.fit": "Fit Record",
}
# A private prior can be pickled alone, so it needs its real class: here is its key in a saved fit.
_PRIVATE_PRIORS = {
    "LKJ": "lkj",
    "NormalAtMeans": "normal_at_means",
    "NormalOnResiduals": "normal_on_residuals",
    "HalfStudentTOnInverseRoot": "half_student_t_on_inverse_root",
}
_FIELDS = {
    "Design": "formula feature_names n_features response sources variables layout terms "
    "has_intercept from_array factors offsets groups",
    "Variable": "name levels in_terms is_group",
    "Response": "name kind expressions has_trials whole_counts labels order",
    "Factor": "expression levels fields spans_intercept is_rowwise",
    "Group": "keys cells layout blocks",
    "Layout": "products names",
    "Coding": "factor width omitted contrasts",
}
_RECORD = ("rows_used", "rows_missing", "rows_empty", "warmup", "problems")


class ReleasedModules:
    """An import hook by which each of those names resolves, whether or not its module is left."""

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith("pglogit.") or name.removeprefix("pglogit.") not in _RELEASED:
            return None
        others = (each for each in sys.meta_path if each is not cls and hasattr(each, "find_spec"))
        found = (finder.find_spec(name, path, target) for finder in others)
        spec = next(filter(None, found), None) or ModuleSpec(name, None)
        spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    """Gives a module a fallback for the names that it has lost, then hands over to its loader."""

    def __init__(self, usual: Any) -> None:
        self._usual = usual

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("_usual"), name)

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = partial(_released_name, spec.name)
        spec.loader = self._usual or spec.loader
        return module

    def exec_module(self, module: ModuleType) -> None:
        if self._usual:
            self._usual.exec_module(module)


@cache
def _released_name(module: str, name: str) -> Any:
    package = import_module("pglogit")
    if name not in _RELEASED[module.removeprefix("pglogit.")].split():
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    if name in package.__all__:
        return getattr(package, name)
    if name == "_PolyaGamma":
        return type(package.polyagamma)
    if name in _PRIVATE_PRIORS:
        return import_module("pglogit.priors.resolved")._KINDS[_PRIVATE_PRIORS[name]]
    if name == "Priors":
        return import_module("pglogit.priors").Priors
    return type(name, (_StandIn,), {})


def prior_fields(state: dict[str, Any]) -> list[Any]:
    """The fields of a pickled `Priors`, which have kept their order but not their names."""
    return [value for name, value in state.items() if not name.startswith("_")]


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
    import cloudpickle

    kept: list[Any] = []
    model = {
        "design": _written(fit["design"], kept),
        "fixed_r": None if fit["fixed_r"] is None else float(fit["fixed_r"]),
        "priors": fit["priors"].to_json(),
        "record": {name: vars(fit["record"])[name] for name in _RECORD},
    }
    rows = fit["rows"]
    return {
        "model": model,
        "kept": cloudpickle.dumps(kept),
        "posterior": _posterior(vars(fit["parameters"]), fit["design"].groups),
        "rows": rows and _row_arrays(vars(rows)),
        "index": rows and rows.index,
    }


def _written(value: Any, kept: list[Any]) -> Any:
    """A design or a part of one, as the JSON of format 1."""
    kind = type(value).__name__
    if value is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, _StandIn) and kind == "Expression":
        return {"expression": _written_expression(vars(value)["state"], kept)}
    if isinstance(value, _StandIn):
        names = _FIELDS[kind].split()
        return {kind.lower(): {name: _written(vars(value)[name], kept) for name in names}}
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind in "biufU":
        return {"array": value.tolist()} if isinstance(value, np.ndarray) else value.item()
    if type(value) is tuple:
        return [_written(item, kept) for item in value]
    if type(value) in (list, set, dict):
        return {kind: _written(tuple(value.items() if kind == "dict" else value), kept)}
    return _kept(value, kept)


def _written_expression(pickled: tuple[Any, ...], kept: list[Any]) -> dict[str, Any]:
    name, columns, is_column, context, state = pickled
    data = [[key, _kept(value, kept)] for key, value in pickle.loads(context).items()]
    return {
        **{"name": name, "columns": list(columns), "is_column": is_column},
        **{"state": _written(state, kept), "data": {"dict": data}},
        **{"numpy": {"dict": []}, "callers": []},
    }


def _kept(value: Any, kept: list[Any]) -> dict[str, int]:
    kept.append(value)
    return {"kept": len(kept) - 1}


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
