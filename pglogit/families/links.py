"""What a linear predictor is the scale of, and the laws F that turn one into a probability."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import log_expit, log_ndtr, logit, ndtr, ndtri

from pglogit.compiled.arrays import exponentials
from pglogit.compiled.elementary import exp, log, logistic, logistic_slope, softplus
from pglogit.compiled.jit import Floats, inlined
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.routines import caller, routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families.special import complement, mills_ratio, vanishing_exp

# A tail is F(x) on the side LOWER, and 1 - F(x) on the side UPPER. Given each row's x and side, a
# link's routine fills in three rows: the tail's logarithm, its derivative, and minus the second.
LOWER, UPPER = 1.0, -1.0
VALUE, SLOPE, BEND = range(3)
call_tails = caller(None, Vector, Vector, Matrix)

_NORMAL_PEAK = 1.0 / math.sqrt(2.0 * math.pi)
# Of a log hazard: below the first F is exp(x), and above the second 1 - F is nothing.
_LEAST_LOG_HAZARD, _MOST_LOG_HAZARD = -100.0, 200.0


@dataclass(frozen=True)
class Link:
    """The names of a coefficient, as it stands and exponentiated."""

    coefficient: str
    ratio: str = ""  # if it is one
    unit: float = 1.0  # the change that is as large as 1 in log odds; default priors scale with it

    def scale(self, exponentiate: bool) -> str:
        return (self.ratio or f"exp({self.coefficient})") if exponentiate else self.coefficient


class ProbabilityLink(Link, ABC):
    """A distribution function F with a log-concave density. Either tail keeps its digits."""

    name: ClassVar[str]  # as in link=
    adjective: ClassVar[str]  # of a regression
    tails: ClassVar[Callable[..., None]]

    @abstractmethod
    def tail(self, x: Floats, side: float | Floats) -> Floats:
        """F(x) or 1 - F(x)."""

    @abstractmethod
    def log_tail(self, x: Floats, side: float | Floats) -> Floats:
        """Its logarithm."""

    @abstractmethod
    def quantile(self, chance: Floats) -> Floats:
        """The inverse of F."""

    @property
    def of_order(self) -> Link:
        """The names where η is taken from a cutpoint, and so turns F round."""
        return self


@routine
def _logit_tails(x: Vector, sides: Vector, out: Matrix) -> None:
    use_whole_registers()
    for i in range(x.size):
        z, side = -sides[i] * x[i], sides[i]
        out[0, i], out[1, i], out[2, i] = -softplus(z), side * logistic(z), logistic_slope(z)


class Logit(ProbabilityLink):
    """F(x) = 1 / (1 + exp(-x))."""

    name, adjective, tails = "logit", "logistic", staticmethod(_logit_tails)

    def tail(self, x: Floats, side: float | Floats) -> Floats:
        odds_against = exponentials(x * side, -1.0)
        odds_against += 1.0
        return np.reciprocal(odds_against, out=odds_against)

    def log_tail(self, x: Floats, side: float | Floats) -> Floats:
        return log_expit(side * x)

    def quantile(self, chance: Floats) -> Floats:
        return logit(chance)


@inlined
def probit_tail(x: float, side: float) -> tuple[float, float, float]:
    """One row of the link's routine."""
    z = side * x
    ratio, density = mills_ratio(abs(z)), _NORMAL_PEAK * vanishing_exp(-0.5 * z * z)
    small, is_small = ratio * density, z < 0.0
    large = 1.0 - small
    rest = -0.5 * z * z if is_small else (1.0 - large) - small  # what rounding took from `large`
    value = log(_NORMAL_PEAK * ratio if is_small else large) + rest
    slope = (1.0 if is_small else density) / (ratio if is_small else large)
    return value, side * slope, 1.0 if z < -1e4 else slope * (slope + z)


@routine
def _probit_tails(x: Vector, sides: Vector, out: Matrix) -> None:
    use_whole_registers()
    for i in range(x.size):
        out[0, i], out[1, i], out[2, i] = probit_tail(x[i], sides[i])


class Probit(ProbabilityLink):
    """F is the normal law, which rises 1.6 times as fast as the logistic one."""

    name, adjective, tails = "probit", "probit", staticmethod(_probit_tails)

    def tail(self, x: Floats, side: float | Floats) -> Floats:
        return ndtr(side * x)

    def log_tail(self, x: Floats, side: float | Floats) -> Floats:
        return log_ndtr(side * x)

    def quantile(self, chance: Floats) -> Floats:
        return ndtri(chance)


@inlined
def cloglog_tail(x: float, side: float) -> tuple[float, float, float]:
    """One row of the link's routine."""
    below = x - _LEAST_LOG_HAZARD if x < _LEAST_LOG_HAZARD else 0.0
    hazard = exp(_MOST_LOG_HAZARD if x > _MOST_LOG_HAZARD else max(x, _LEAST_LOG_HAZARD))
    chance, survival = complement(-hazard), vanishing_exp(-hazard)
    value = log(chance) + below + ((1.0 - chance) - survival)  # the last is what rounding took
    slope = hazard * survival / chance
    rest = hazard * (0.5 + hazard * (1 / 12)) if hazard < 1e-3 else hazard + slope - 1.0
    is_lower = side == LOWER
    bend = slope * rest if is_lower else hazard
    return value if is_lower else -hazard, slope if is_lower else -hazard, bend


@routine
def _cloglog_tails(x: Vector, sides: Vector, out: Matrix) -> None:
    use_whole_registers()
    for i in range(x.size):
        out[0, i], out[1, i], out[2, i] = cloglog_tail(x[i], sides[i])


class Cloglog(ProbabilityLink):
    """F(x) = 1 - exp(-exp(x)). For rare events it is the logit, so it has the same unit."""

    name, adjective, tails = "cloglog", "complementary log-log", staticmethod(_cloglog_tails)

    def tail(self, x: Floats, side: float | Floats) -> Floats:
        return np.where(side == LOWER, -np.expm1(log_rest := -exponentials(x)), np.exp(log_rest))

    def log_tail(self, x: Floats, side: float | Floats) -> Floats:
        hazard = exponentials(np.clip(x, _LEAST_LOG_HAZARD, _MOST_LOG_HAZARD))
        lower = np.log(-np.expm1(-hazard)) + np.minimum(x - _LEAST_LOG_HAZARD, 0.0)
        return np.where(side == LOWER, lower, np.where(x < np.inf, -hazard, -np.inf))

    def quantile(self, chance: Floats) -> Floats:
        return np.log(-np.log1p(-chance))

    @property
    def of_order(self) -> Link:
        return Link("minus the log hazard ratio", "inverse hazard ratio")


LOG = Link("log rate ratio", "rate ratio")
LOGIT = Logit("log odds ratio", "odds ratio")
PROBIT = Probit("probit coefficient", unit=1 / 1.6)
CLOGLOG = Cloglog("log hazard ratio", "hazard ratio")
LINKS = {link.name: link for link in (LOGIT, PROBIT, CLOGLOG)}


def link_named(name: object) -> ProbabilityLink:
    """The link that a user asks for."""
    if not (isinstance(name, str) and name in LINKS):
        raise ValueError(f"link must be one of {', '.join(map(repr, LINKS))}; got {name!r}")
    return LINKS[name]
