"""Priors, one a file, and the rules that match them to a model's parameters."""

from pglogit.priors import pickling
from pglogit.priors.choice import PriorChoice
from pglogit.priors.horseshoe import Horseshoe
from pglogit.priors.in_force import Priors
from pglogit.priors.laplace import Laplace
from pglogit.priors.normal import MultivariateNormal, Normal
from pglogit.priors.positive import Gamma, HalfNormal, HalfStudentT
from pglogit.priors.student_t import StudentT

pickling.register()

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
