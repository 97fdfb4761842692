"""The names that pickles hold. They never change, so that all the code behind them is free to."""

from importlib import import_module
from typing import Any


def blank(name: str) -> Any:
    """An instance, yet to be given its state, of the public class or distribution of this name."""
    public = getattr(import_module("pglogit"), name)
    return object.__new__(public if isinstance(public, type) else type(public))


def prior(stored: dict[str, Any]) -> Any:
    """One prior, from the form that it has in a saved fit."""
    return import_module("pglogit.priors.resolved").prior_from_json(stored)


def priors(stored: dict[str, Any]) -> Any:
    """A fit's ``prior_``, from the form that it has in a saved fit."""
    return import_module("pglogit.priors.resolved").Priors.from_json(stored)


def kept_names() -> Any:
    """The caller's names that an estimator remembers, yet to be given their state."""
    return import_module("pglogit.design.formulas.names").KeptNames({})


def received_formula(text: str) -> Any:
    """The formula of a loaded fit, yet to be given its state."""
    return import_module("pglogit.design.formulas.names").Received(text)
