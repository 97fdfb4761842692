"""What a linear predictor is the scale of, and so what its coefficients may be called."""

from typing import NamedTuple


class Link(NamedTuple):
    """The names of a coefficient, as it stands and exponentiated."""

    coefficient: str
    ratio: str

    def scale(self, exponentiate: bool) -> str:
        return self.ratio if exponentiate else self.coefficient


LOGIT = Link("log odds ratio", "odds ratio")
LOG = Link("log rate ratio", "rate ratio")
