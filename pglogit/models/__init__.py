"""The estimators, and the functions that fit and load them."""

from pglogit.models.estimators import BinomialLogit, MultinomialLogit, NegativeBinomial
from pglogit.models.functions import load, pg_logit, pg_multinomial, pg_negbin

__all__ = [
    "BinomialLogit",
    "MultinomialLogit",
    "NegativeBinomial",
    "load",
    "pg_logit",
    "pg_multinomial",
    "pg_negbin",
]
