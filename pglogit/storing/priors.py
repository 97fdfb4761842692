"""Priors as plain dicts. One of a user's subclass stays as it is, which only a pickle can hold."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from pglogit.priors.distributions.horseshoe import Horseshoe
from pglogit.priors.distributions.laplace import Laplace
from pglogit.priors.distributions.lkj import LKJ
from pglogit.priors.distributions.normal import (
    MultivariateNormal,
    Normal,
    NormalAtMeans,
    NormalOnResiduals,
)
from pglogit.priors.distributions.positive import (
    Gamma,
    HalfNormal,
    HalfStudentT,
    HalfStudentTAtMeans,
    HalfStudentTOnInverseRoot,
)
from pglogit.priors.distributions.prior import Prior
from pglogit.priors.distributions.rho import Beta, LogNormal, Uniform
from pglogit.priors.distributions.student_t import StudentT
from pglogit.priors.resolved import Priors

# Saved fits hold these keys, so they never change.
PRIORS: dict[str, type[Prior]] = {
    "normal": Normal,
    "normal_at_means": NormalAtMeans,
    "normal_on_residuals": NormalOnResiduals,
    "multivariate_normal": MultivariateNormal,
    "student_t": StudentT,
    "laplace": Laplace,
    "horseshoe": Horseshoe,
    "gamma": Gamma,
    "half_normal": HalfNormal,
    "half_student_t": HalfStudentT,
    "half_student_t_at_means": HalfStudentTAtMeans,
    "half_student_t_on_inverse_root": HalfStudentTOnInverseRoot,
    "lkj": LKJ,
    "uniform": Uniform,
    "beta": Beta,
    "log_normal": LogNormal,
}
_KEYS = {kind: key for key, kind in PRIORS.items()}
_BY_NAME = ("correlations", "smooths", "rhos")  # the fields of `Priors` with a prior for each name


def prior_to_json(prior: Prior) -> Any:
    return {"kind": _KEYS[type(prior)], **vars(prior)} if type(prior) in _KEYS else prior


def prior_from_json(stored: Any) -> Any:
    if isinstance(stored, Prior):
        return stored
    arguments = dict(stored)
    return PRIORS[arguments.pop("kind")](**arguments)


def as_its_parent(prior: Any) -> dict[str, Any]:
    """In a file, a user's subclass gives way to the class that it extends."""
    for kind in filter(_KEYS.__contains__, type(prior).__mro__):
        return {"kind": _KEYS[kind]} | {f.name: getattr(prior, f.name) for f in fields(kind)}
    raise TypeError(f"A file cannot hold {prior!r}. Use pickle for this fit.")


def priors_to_json(priors: Priors) -> dict[str, Any]:
    return {
        "coefficients": [[list(names), prior_to_json(p)] for names, p in priors.coefficients],
        "own": all_to_json(priors.auxiliary),
        "scales": {group: all_to_json(terms) for group, terms in priors.scales.items()},
        "more": {name: priors_to_json(other) for name, other in priors.more.items()},
        **{name: all_to_json(getattr(priors, name)) for name in _BY_NAME},
    }


def priors_from_json(stored: Mapping[str, Any]) -> Priors:
    return Priors(
        tuple((tuple(names), prior_from_json(p)) for names, p in stored["coefficients"]),
        all_from_json(stored["own"]),
        {group: all_from_json(terms) for group, terms in stored["scales"].items()},
        more={name: priors_from_json(other) for name, other in stored.get("more", {}).items()},
        **{name: all_from_json(stored.get(name, {})) for name in _BY_NAME},
    )


def all_to_json(priors: Mapping[str, Prior]) -> dict[str, Any]:
    return {name: prior_to_json(prior) for name, prior in priors.items()}


def all_from_json(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {name: prior_from_json(prior) for name, prior in stored.items()}
