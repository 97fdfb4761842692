"""An estimator's state in a pickle or a deep copy: the stored form, which names no private class.

Unlike a file, a pickle is trusted. So it also carries the caller's functions, any state that they
keep, and the estimator's attributes as they stand, `idata_` among them.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import cloudpickle

from pglogit.results.fit import Fit
from pglogit.results.posterior.names import named_variables
from pglogit.storing import release_0_1
from pglogit.storing.fits import FORMAT, describe, require_known_format, restore, row_arrays_of


def to_state(
    attributes: dict[str, Any], fit: Fit | None, groups: Mapping[str, Any]
) -> dict[str, Any]:
    stored = None if fit is None else _stored(fit)
    return {"pglogit_format": FORMAT, "attributes": attributes, "fit": stored, "groups": groups}


def from_state(state: dict[str, Any]) -> tuple[dict[str, Any], Fit | None, Mapping[str, Any]]:
    """The arguments of `to_state`, from the state that any release pickled."""
    if "pglogit_format" not in state:
        state = release_0_1.stored_state(state)
    require_known_format("This pickle", version := state["pglogit_format"])
    return state["attributes"], state["fit"] and _restored(version, state["fit"]), state["groups"]


def _stored(fit: Fit) -> dict[str, Any]:
    kept: list[Any] = []
    model, rows = describe(fit, kept), None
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
    }


def _restored(version: int, stored: dict[str, Any]) -> Fit:
    parts = stored["model"], stored["posterior"], stored["rows"]
    fit = restore(version, *parts, kept=cloudpickle.loads(stored["kept"]))
    if stored.get("labels"):
        vars(fit.design.response)["originals"] = stored["labels"]
    rows = None if fit.rows is None else replace(fit.rows, index=stored["index"])
    # Format 2 held a user's subclasses apart.
    return replace(fit, rows=rows, priors=stored.get("users_priors") or fit.priors)
