"""An estimator's options as plain JSON, so that a loaded fit can be cloned and fitted again."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from pglogit.design.frames.labels import as_label
from pglogit.models.remembering import FORMULAS
from pglogit.priors.resolved import prior_from_json, prior_to_json

_IN_DESIGN = (*FORMULAS, "reference", "group_structure")


def options_to_json(options: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out what the design holds, such as the formulas, and a generator's state."""
    stored: dict[str, Any] = {}
    for name, value in options.items():
        if value is None or name in _IN_DESIGN:
            continue
        if _is_prior(name) and isinstance(value, Mapping):
            stored[name] = {"by_name": {key: prior_to_json(each) for key, each in value.items()}}
        elif _is_prior(name):
            stored[name] = prior_to_json(value)
        elif name == "order":
            stored[name] = [as_label(label) for label in value]
        elif name != "random_state" or isinstance(value, Integral):
            stored[name] = value.item() if isinstance(value, np.generic) else value
    return stored


def options_from_json(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Restore what `options_to_json` wrote."""
    if misplaced := stored.keys() & _IN_DESIGN:  # a formula here would pass for the caller's own
        raise ValueError(f"{min(misplaced)} is among the options, and belongs to the design")
    options = dict(stored)
    for name in filter(_is_prior, stored):
        if "by_name" in stored[name]:
            options[name] = {k: prior_from_json(v) for k, v in stored[name]["by_name"].items()}
        else:
            options[name] = prior_from_json(stored[name])
    return options


def _is_prior(option: str) -> bool:
    return option.endswith("prior")
