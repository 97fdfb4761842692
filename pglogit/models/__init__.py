"""The estimators, and the functions that fit and load them."""

from pglogit.models.classifiers import BinomialLogit, MultinomialLogit, OrdinalLogit
from pglogit.models.counts import NegativeBinomial, Poisson
from pglogit.models.functions import pg_logit, pg_multinomial, pg_negbin, pg_ordinal, pg_poisson
from pglogit.models.loading import load

__all__ = [
    "BinomialLogit",
    "MultinomialLogit",
    "NegativeBinomial",
    "OrdinalLogit",
    "Poisson",
    "load",
    "pg_logit",
    "pg_multinomial",
    "pg_negbin",
    "pg_ordinal",
    "pg_poisson",
]
