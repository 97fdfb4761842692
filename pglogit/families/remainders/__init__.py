"""What a row's log-likelihood exceeds its second-order expansion by, and a bound on that.

docs/subsampling.md proves the bounds.
"""

from pglogit.families import Binomial, Family, Multinomial, NegBinomial, Ordinal, PoissonLaw
from pglogit.families.family import Routines
from pglogit.families.remainders.binomial import BinomialRemainder
from pglogit.families.remainders.links import CloglogRemainder, ProbitRemainder
from pglogit.families.remainders.multinomial import MultinomialRemainder
from pglogit.families.remainders.negative_binomial import NegBinomialRemainder
from pglogit.families.remainders.ordinal import OrdinalRemainder
from pglogit.families.remainders.poisson import PoissonRemainder
from pglogit.families.remainders.remainder import Remainder

# By exact type and routines, as another likelihood must not inherit a proof.
_PROVED: dict[tuple[type[Family], Routines], type[Remainder]] = {
    (Binomial, Binomial.routines): BinomialRemainder,
    (Binomial, Binomial("probit").routines): ProbitRemainder,
    (Binomial, Binomial("cloglog").routines): CloglogRemainder,
    (Multinomial, Multinomial.routines): MultinomialRemainder,
    (NegBinomial, NegBinomial.routines): NegBinomialRemainder,
    (Ordinal, Ordinal.routines): OrdinalRemainder,
    (PoissonLaw, PoissonLaw.routines): PoissonRemainder,
}


def remainder_of(family: Family) -> Remainder | None:
    """A family's remainder, if it has a bound."""
    kind = _PROVED.get((type(family), family.routines))
    return None if kind is None else kind(family)
