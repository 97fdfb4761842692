"""Which family a fit has, in a form that a file can hold."""

from dataclasses import dataclass
from typing import Literal

from pglogit.design import Design
from pglogit.families import (
    Binomial,
    Family,
    Hurdle,
    Multinomial,
    NegBinomial,
    Ordinal,
    PoissonLaw,
    ZeroInflated,
)

ZERO = "zero"  # the name of the zero part's design
_EXCESS_ZEROS = {"zero_inflation": ZeroInflated, "hurdle": Hurdle}


@dataclass(frozen=True)
class Likelihood:
    """What the kind of response leaves open. Saved fits hold these fields by name."""

    fixed_r: float | None = None
    is_poisson: bool = False
    zeros: Literal["zero_inflation", "hurdle"] | None = None  # the option that gave a zero part

    def family(self, design: Design) -> Family:
        """The family for a design's response."""
        response = design.response
        if response.kind == "binomial":
            return Binomial()
        if response.has_categories:
            return (Ordinal if response.kind == "ordinal" else Multinomial)(len(response.labels))
        law = PoissonLaw() if self.is_poisson else NegBinomial(self.fixed_r)
        return _EXCESS_ZEROS[self.zeros](law) if self.zeros else law
