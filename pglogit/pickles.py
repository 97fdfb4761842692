"""The names that pickles hold. They never change, so that all the code behind them is free to.

Importing this module has pickle and copy use them. A user's subclass is left to their usual way.
"""

import copyreg
from typing import Any

from pglogit import distribution, models
from pglogit.design.formulas.names import KeptNames, Received
from pglogit.priors import Priors
from pglogit.storing.designs import STRUCTURES
from pglogit.storing.priors import (
    PRIORS,
    prior_from_json,
    prior_to_json,
    priors_from_json,
    priors_to_json,
)

_ESTIMATORS = [each for each in vars(models).values() if isinstance(each, type)]
_CLASSES: dict[str, type] = {each.__name__: each for each in (*_ESTIMATORS, *STRUCTURES.values())}
_NAMES = {kind: name for name, kind in _CLASSES.items()}


def blank(name: str) -> Any:
    """An instance, yet to be given its state, of the public class or distribution of this name."""
    return object.__new__(type(distribution.polyagamma) if name == "polyagamma" else _CLASSES[name])


def name_distribution() -> None:
    """Have it pickled like the others. That waits until it is used, as it imports scipy.stats."""
    kind = type(distribution.polyagamma)
    copyreg.pickle(kind, lambda each: (blank, ("polyagamma",), each.__getstate__()))


def prior(stored: dict[str, Any]) -> Any:
    """One prior, from the form that it has in a saved fit."""
    return prior_from_json(stored)


def priors(stored: dict[str, Any]) -> Priors:
    """A fit's ``prior_``, from the form that it has in a saved fit."""
    return priors_from_json(stored)


def kept_names() -> KeptNames:
    """The caller's names that an estimator remembers, yet to be given their state."""
    return KeptNames({})


def received_formula(text: str) -> Received:
    """The formula of a loaded fit, yet to be given its state."""
    return Received(text)


_REDUCERS: dict[type, Any] = {
    **dict.fromkeys(_NAMES, lambda each: (blank, (_NAMES[type(each)],), each.__getstate__())),
    **dict.fromkeys(PRIORS.values(), lambda each: (prior, (prior_to_json(each),))),
    Priors: lambda each: (priors, (priors_to_json(each),)),
    KeptNames: lambda each: (kept_names, (), each.__getstate__()),
    Received: lambda each: (received_formula, (each[:],), vars(each)),
}
for kind, reducer in _REDUCERS.items():
    copyreg.pickle(kind, reducer)
