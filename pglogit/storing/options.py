"""An estimator's options as plain JSON, so that a loaded fit can be cloned and fitted again."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from pglogit.design import structures_of
from pglogit.design.frames.labels import as_label
from pglogit.families import PARTS
from pglogit.results.fit import Fit
from pglogit.storing.priors import all_from_json, all_to_json, prior_from_json, prior_to_json
from pglogit.storing.values import as_python

_IN_DESIGN = ("formula", *PARTS, "reference", "group_structure")


def options_to_json(options: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out what the design holds, such as the formulas, and a generator's state."""
    stored: dict[str, Any] = {}
    for name, value in options.items():
        if value is None or name in _IN_DESIGN:
            continue
        if _is_prior(name) and isinstance(value, Mapping):
            stored[name] = {"by_name": all_to_json(value)}
        elif _is_prior(name):
            stored[name] = prior_to_json(value)
        elif name == "order":
            stored[name] = [as_label(label) for label in value]
        elif name != "random_state" or isinstance(value, Integral):
            stored[name] = as_python(value)
    return stored


def options_from_json(stored: Mapping[str, Any], fit: Fit) -> dict[str, Any]:
    """Restore what `options_to_json` wrote, and what it left to the design."""
    if misplaced := stored.keys() & _IN_DESIGN:  # a formula here would pass for the caller's own
        raise ValueError(f"{min(misplaced)} is among the options, and belongs to the design")
    options = dict(stored)
    for name in filter(_is_prior, stored):
        if "by_name" in stored[name]:
            options[name] = all_from_json(stored[name]["by_name"])
        else:
            options[name] = prior_from_json(stored[name])
    response = fit.design.response
    if response.is_nominal and response.reference != 0:
        options["reference"] = response.labels[response.reference]
    for part, design in zip(fit.family.parts, fit.design.designs, strict=True):
        options[part.option] = design.formula
    return options | {"group_structure": structures_of(fit.design) or None}


def _is_prior(option: str) -> bool:
    return option.endswith("prior")
