"""Likelihoods, one a file, as the sampler and the predictions see them."""

from collections.abc import Iterable, Mapping
from typing import Any

from pglogit.families.beta_binomial import BetaBinomial
from pglogit.families.binomial import Binomial
from pglogit.families.dispersion import DISPERSION
from pglogit.families.family import Family
from pglogit.families.hurdle import HURDLE, Hurdle
from pglogit.families.multinomial import Multinomial
from pglogit.families.negative_binomial import DispersedNegBinomial, NegBinomial
from pglogit.families.ordinal import Ordinal, ScaledOrdinal
from pglogit.families.poisson import PoissonLaw
from pglogit.families.zero_inflated import ZERO_INFLATION, ZeroInflated

__all__ = [
    "BetaBinomial",
    "Binomial",
    "DispersedNegBinomial",
    "Family",
    "Hurdle",
    "Multinomial",
    "NegBinomial",
    "Ordinal",
    "PoissonLaw",
    "ScaledOrdinal",
    "ZeroInflated",
]

FAMILIES: list[type[Family]] = [Binomial, Multinomial, NegBinomial, Ordinal, PoissonLaw]
# The parts that may follow a model's first, by their options and in the order of their designs.
PARTS = {part.option: part for part in (DISPERSION, ZERO_INFLATION, HURDLE)}


def make_family(
    name: str, n_labels: int, options: Mapping[str, Any], parts: Iterable[str]
) -> Family:
    """The family of this name, with the parts that these options of the estimator ask for."""
    family = {each.name: each for each in FAMILIES}[name].for_labels(n_labels, **options)
    for option in parts:
        extend = PARTS[option].extend
        assert extend is not None
        family = extend(family)
    return family
