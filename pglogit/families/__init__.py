"""Likelihoods, one a file, as the sweep and the predictions see them."""

from pglogit.families.binomial import Binomial
from pglogit.families.family import Family
from pglogit.families.multinomial import Multinomial
from pglogit.families.negative_binomial import NegBinomial

__all__ = ["Binomial", "Family", "Multinomial", "NegBinomial"]
