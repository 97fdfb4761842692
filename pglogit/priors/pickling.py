"""Priors are pickled in the form that they have in a saved fit."""

import copyreg
from dataclasses import fields, replace
from typing import Any

from pglogit import pickles
from pglogit.priors.distributions.prior import Prior
from pglogit.priors.resolved import _KINDS, Priors, prior_to_json


def without_subclasses(value: Any) -> Any:
    """The priors that can be stored: a user's subclass gives way to the class that it extends."""
    if isinstance(value, Priors):
        parts = {each.name: getattr(value, each.name) for each in fields(value)}
        return replace(value, **without_subclasses(parts))
    if isinstance(value, dict):
        return {key: without_subclasses(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return tuple(map(without_subclasses, value))
    if not isinstance(value, Prior) or type(value) in _KINDS.values():
        return value
    kind = next(kind for kind in type(value).__mro__ if kind in _KINDS.values())
    return kind(**{each.name: getattr(value, each.name) for each in fields(kind)})


def _reduce_prior(prior: Any) -> Any:
    return pickles.prior, (prior_to_json(prior),)


def _reduce_priors(priors: Priors) -> Any:
    if without_subclasses(priors) != priors:
        return object.__reduce_ex__(priors, 2)
    return pickles.priors, (priors.to_json(),)


def register() -> None:
    """Tell pickle and copy. A user's subclass of a prior is left to their usual way."""
    for kind in _KINDS.values():
        copyreg.pickle(kind, _reduce_prior)
    copyreg.pickle(Priors, _reduce_priors)
