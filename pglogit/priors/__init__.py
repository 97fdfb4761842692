"""Priors, and the rules that match them to a model's parameters."""

from pglogit.priors.choice import PriorChoice
from pglogit.priors.distributions.horseshoe import Horseshoe
from pglogit.priors.distributions.laplace import Laplace
from pglogit.priors.distributions.normal import MultivariateNormal, Normal
from pglogit.priors.distributions.positive import Gamma, HalfNormal, HalfStudentT
from pglogit.priors.distributions.student_t import StudentT
from pglogit.priors.resolved import Priors

__all__ = [
    "Gamma",
    "HalfNormal",
    "HalfStudentT",
    "Horseshoe",
    "Laplace",
    "MultivariateNormal",
    "Normal",
    "PriorChoice",
    "Priors",
    "StudentT",
]
