"""Bayesian regression by Pólya-Gamma Gibbs sampling."""

import sys
from importlib import import_module
from typing import Any

from pglogit.compiled.importing import importing
from pglogit.storing import migration

__version__ = "0.3.0"

# Names load on first use, so the distribution costs no import of pandas, ArviZ or scikit-learn.
_HOMES = {
    "distribution": (
        "draw_polyagamma",
        "polyagamma",
        "polyagamma_cdf",
        "polyagamma_pdf",
        "random_polyagamma",
    ),
    "priors": (
        "Gamma",
        "HalfNormal",
        "HalfStudentT",
        "Horseshoe",
        "Laplace",
        "MultivariateNormal",
        "Normal",
        "StudentT",
    ),
    "design": ("AR1", "RandomWalk", "BYM2", "ICAR", "Matern", "KnownCovariance"),
    "models": (
        "BinomialLogit",
        "MultinomialLogit",
        "NegativeBinomial",
        "OrdinalLogit",
        "Poisson",
        "load",
        "pg_logit",
        "pg_multinomial",
        "pg_negbin",
        "pg_ordinal",
        "pg_poisson",
    ),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            with importing():
                if home != "distribution":
                    import_module("pglogit.pickles")
                globals()[name] = value = getattr(import_module(f"pglogit.{home}"), name)
            if {"pglogit.pickles", "pglogit.distribution.continuous"} <= sys.modules.keys():
                import_module("pglogit.pickles").name_distribution()
            return value
    raise AttributeError(f"module 'pglogit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


migration.install(__getattr__)
