"""Likelihoods, one a file, as the sampler and the predictions see them."""

from pglogit.families.binomial import Binomial
from pglogit.families.family import Family
from pglogit.families.hurdle import Hurdle
from pglogit.families.multinomial import Multinomial
from pglogit.families.negative_binomial import NegBinomial
from pglogit.families.ordinal import Ordinal
from pglogit.families.poisson import PoissonLaw
from pglogit.families.zero_inflated import ZeroInflated

__all__ = [
    "Binomial",
    "Family",
    "Hurdle",
    "Multinomial",
    "NegBinomial",
    "Ordinal",
    "PoissonLaw",
    "ZeroInflated",
]
