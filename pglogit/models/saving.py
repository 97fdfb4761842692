"""A fit is pickled and deep-copied in its versioned stored form, which names no private class.

Unlike a file, a pickle is trusted. So it also carries the caller's functions, any state that they
keep, and the estimator's attributes as they stand, `idata_` among them.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import cloudpickle

from pglogit import __version__, migration, pickles
from pglogit.models.predicting import Predicting
from pglogit.priors.pickling import without_subclasses
from pglogit.results.fit import Fit
from pglogit.results.posterior.names import named_variables


class Pickling(Predicting):
    """The state is {"pglogit_format", "attributes", "fit", "groups"}."""

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        if hasattr(twin, "_checkpoint"):
            twin._checkpoint = None  # chains that go on have one owner
        return twin

    def __reduce_ex__(self, protocol: Any) -> Any:
        if not type(self).__module__.startswith("pglogit."):  # the user's subclass
            return super().__reduce_ex__(protocol)
        return pickles.blank, (type(self).__name__,), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        from pglogit.storing.files import FORMAT  # a fit alone needs no xarray

        attributes = {name: each for name, each in vars(self).items() if name != "_checkpoint"}
        fit, groups = attributes.pop("_fit", None), attributes.pop("_groups", {})
        return {
            "pglogit_format": FORMAT,
            "attributes": attributes,
            "fit": None if fit is None else _stored(fit),
            "groups": {} if "idata_" in attributes else groups,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        from pglogit.storing.files import FORMAT

        if "pglogit_format" not in state:
            state = migration.stored_state(state)
        if (version := state["pglogit_format"]) > FORMAT:
            raise ValueError(
                f"This pickle has format {version}, and pglogit {__version__} reads formats up to "
                f"{FORMAT}. Upgrade pglogit."
            )
        if state["fit"] is not None:
            self._adopt(_restored(version, state["fit"]), state["groups"])
        self.__dict__.update(state["attributes"])


def _stored(fit: Fit) -> dict[str, Any]:
    from pglogit.storing.files import describe, row_arrays_of

    kept: list[Any] = []
    priors, rows = without_subclasses(fit.priors), None
    model = describe(replace(fit, priors=priors), kept)
    with suppress(ValueError):  # there are none, or they have been changed since the fit
        rows = row_arrays_of(fit, encode=False)
    return {
        "model": model,
        "kept": cloudpickle.dumps(kept),  # pickle refuses modules, lambdas and local functions
        "posterior": {v.name: v.values for v in named_variables(fit.design, fit.parameters)},
        "rows": rows,
        # What a file does without:
        "index": fit.rows.index if rows and fit.rows else None,
        "labels": vars(fit.design.response).get("originals"),
        "users_priors": None if priors == fit.priors else fit.priors,
    }


def _restored(version: int, stored: dict[str, Any]) -> Fit:
    from pglogit.storing.files import restore

    parts = stored["model"], stored["posterior"], stored["rows"]
    fit = restore("The pickle", version, *parts, None, cloudpickle.loads(stored["kept"]))
    if stored.get("labels"):
        vars(fit.design.response)["originals"] = stored["labels"]
    rows = None if fit.rows is None else replace(fit.rows, index=stored["index"])
    return replace(fit, rows=rows, priors=stored.get("users_priors") or fit.priors)
