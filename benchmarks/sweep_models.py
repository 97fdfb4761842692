"""Random models for the sweep. A new feature joins by an entry in one of the tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pglogit as pg

CATEGORIES = "categories"


class Family(NamedTuple):
    """`response` is "count", "binary" or CATEGORIES, and each of `parts` takes a formula."""

    function: Callable[..., Any]
    response: str
    options: Mapping[str, Any] = {}
    parts: tuple[str, ...] = ()


class Regime(NamedTuple):
    """The sizes and units of the data."""

    n_rows: int = 150
    n_levels: int = 12
    n_categories: int = 3
    unit: float = 1.0  # of x
    origin: float = 0.0  # its mean, in standard deviations
    is_skewed: bool = False
    rare_share: float = 0.2  # of the rows in the last level of f


FAMILIES = {
    "logit": Family(pg.pg_logit, "binary"),
    "binomial": Family(pg.pg_logit, "binary", {"trials": "trials"}),
    "poisson": Family(pg.pg_poisson, "count", {"offset": "log_exposure"}),
    "negbin": Family(pg.pg_negbin, "count"),
    "inflated poisson": Family(pg.pg_poisson, "count", parts=("zero_inflation",)),
    "inflated negbin": Family(pg.pg_negbin, "count", parts=("zero_inflation",)),
    "hurdle poisson": Family(pg.pg_poisson, "count", parts=("hurdle",)),
    "hurdle negbin": Family(pg.pg_negbin, "count", parts=("hurdle",)),
    "ordinal": Family(pg.pg_ordinal, CATEGORIES),
    "probit": Family(pg.pg_logit, "binary", {"link": "probit"}),
    "cloglog": Family(pg.pg_logit, "binary", {"link": "cloglog", "trials": "trials"}),
    "beta-binomial": Family(pg.pg_logit, "binary", {"trials": "trials"}, ("dispersion",)),
    "linear negbin": Family(pg.pg_negbin, "count", {"variance": "linear"}),
    "dispersed negbin": Family(pg.pg_negbin, "count", parts=("dispersion",)),
    "dispersed, inflated": Family(pg.pg_negbin, "count", parts=("dispersion", "zero_inflation")),
    "ordinal cloglog": Family(pg.pg_ordinal, CATEGORIES, {"link": "cloglog"}),
    "scaled ordinal": Family(pg.pg_ordinal, CATEGORIES, {"link": "probit"}, ("dispersion",)),
    "multinomial": Family(pg.pg_multinomial, CATEGORIES),
}
FIXED = ["x", "x + z + f", "x * f", "x + I(x**2) + z"]
GROUPS = ["(1 | g)", "(x | g)", "(z || g)", "(1 | g) + (1 | h)", "(1 | g/h)", "(1 | h:g)"]
SMOOTHS = [
    *("s(x)", "s(x, k=30)", "s(z, by=f, k=6)", "s(x, z, k=15)", "s(hour, cyclic=(0, 24))"),
    *("te(x, z)", "te(x, hour, k=4, cyclic=(False, (0, 24)))", "s(x, by=z)"),
    "s(x, by=g, shared=True, k=5)",
]
PARTS = ["~ 1", "~ x", "~ z + f", "~ z + (1 | h)"]
RELATIVE_PARTS = ["~ center(x)", "~ z + f", "~ (1 | h)"]  # of an ordinal, which have no intercept
# Each takes the number of levels of g, which are 0, 1, ...
STRUCTURES: dict[str, Callable[[int], Any]] = {
    "AR1": lambda n: pg.AR1(),
    "BYM2": lambda n: pg.BYM2([(i, j) for i in range(n) for j in (i + 1, i + 4) if j < n]),
    "KnownCovariance": lambda n: pg.KnownCovariance(pd.DataFrame(0.6 * np.eye(n) + 0.4)),
    "RandomWalk": lambda n: pg.RandomWalk(),
    "RandomWalk(2)": lambda n: pg.RandomWalk(2),
    "ICAR": lambda n: pg.ICAR([(i, j) for i in range(n) for j in (i + 1, i + 3) if j < n]),
    "Matern": lambda n: pg.Matern(np.random.default_rng(n).uniform(size=(n, 2)), labels=range(n)),
}
# Each is given for all coefficients at once, whatever the units of the columns.
COEFFICIENT_PRIORS = [
    pg.Normal(0, 3),
    pg.StudentT(3, 0, 1),
    pg.StudentT(1, 0, 1),
    pg.Laplace(0, 1),
    pg.Horseshoe(global_scale=0.3),
]
SCALE_PRIORS = [pg.HalfNormal(1), pg.HalfStudentT(1, 0.5), pg.Gamma(2, 2)]
REGIMES = {
    "ordinary": Regime(),
    "calendar years": Regime(unit=6.0, origin=335.0),
    "small units": Regime(unit=1e-2, origin=4.0),
    "large units": Regime(unit=1e3, origin=2.0),
    "skewed": Regime(is_skewed=True),
    "few rows": Regime(n_rows=40, n_levels=5),
    "few groups": Regime(n_levels=3),
    "a level for each row": Regime(n_rows=100, n_levels=100),
    "many categories": Regime(n_rows=400, n_categories=8),
    "tall, with a rare level": Regime(n_rows=4000, n_levels=30, rare_share=0.005),
}


@dataclass(frozen=True)
class Case:
    """A model, and data whose response is a placeholder with every class."""

    family: str
    regime: str
    formula: str
    data: pd.DataFrame = field(repr=False)
    options: dict[str, Any]

    def __str__(self) -> str:
        shown = [f"{name}={value!r:.50}" for name, value in self.options.items()]
        return "; ".join([self.family, self.regime, self.formula, *shown])


def draw_case(rng: np.random.Generator, regimes: Mapping[str, Regime] = REGIMES) -> Case:
    """Each choice is independent of the others, so that rare combinations come up too."""

    def one_of(choices: Any, chance: float = 1.0) -> Any:
        return list(choices)[rng.integers(len(choices))] if rng.random() < chance else None

    name, regime = one_of(FAMILIES), one_of(regimes)
    family, sizes = FAMILIES[name], regimes[regime]
    groups, smooth = one_of(GROUPS, 0.6), one_of(SMOOTHS, 0.25)
    options = {**family.options, "prior": one_of(COEFFICIENT_PRIORS, 0.5)}
    for part in family.parts:
        options[part] = one_of(RELATIVE_PARTS if family.response == CATEGORIES else PARTS)
    if groups:
        options["group_prior"] = one_of(SCALE_PRIORS, 0.3)
        if structure := one_of(STRUCTURES, 0.3):
            law = STRUCTURES[structure](sizes.n_levels)
            options["group_structure"] = {"h:g": {"g": law}} if "h:g" in groups else {"g": law}
    if smooth:
        options["smooth_prior"] = one_of(SCALE_PRIORS, 0.3)
    formula = "y ~ " + " + ".join(filter(None, [one_of(FIXED), smooth, groups]))
    given = {option: value for option, value in options.items() if value is not None}
    return Case(name, regime, formula, _frame(rng, family, sizes), given)


def _frame(rng: np.random.Generator, family: Family, sizes: Regime) -> pd.DataFrame:
    row = np.arange(sizes.n_rows)
    x, z = 0.85 * rng.normal(size=(2, row.size)) + 0.5 * rng.normal(size=row.size)
    n_values = sizes.n_categories if family.response == CATEGORIES else 2
    columns = {
        "y": row % n_values,
        "x": sizes.unit * (sizes.origin + (np.exp(x) if sizes.is_skewed else x)),
        "z": z,
        "f": np.where(row < sizes.rare_share * row.size, "c", rng.choice(["a", "b"], row.size)),
        "g": rng.permutation(row % sizes.n_levels),
        "h": rng.integers(4, size=row.size),
        "hour": rng.uniform(0, 24, row.size),
        "trials": rng.integers(1, 30, row.size),
        "log_exposure": rng.normal(size=row.size),
    }
    return pd.DataFrame(columns)
