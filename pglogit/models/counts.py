"""The estimators for counts, with or without a zero part."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from pglogit.design import RowData
from pglogit.families import NegBinomial, PoissonLaw
from pglogit.models.docstrings import with_shared_arguments
from pglogit.models.fitting import CoefficientPriors, Column, Variance
from pglogit.models.reporting import Reporting
from pglogit.priors.distributions.positive import PositivePrior


@dataclass(eq=False, repr=False, kw_only=True)
class _Counts(RegressorMixin, Reporting):
    """What the count laws share."""

    zero_inflation: str | None = None
    hurdle: str | None = None
    zero_prior: CoefficientPriors = None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    def _response_options(self, y: Any) -> dict[str, Any]:
        return {"whole_counts": self.formula is not None or not _is_continuous(y)}

    @with_shared_arguments
    def predict(
        self,
        X: Any,
        *,
        part: str | None = None,
        offset: Column = None,
        include_groups: bool = True,
        thin: int = 1,
    ) -> Any:
        """Give each row's posterior mean count.

        In a new level of a grouping factor that mean need not exist. Such a row gets the posterior
        median of its mean count over all the levels that there could be.

        Parameters
        ----------
        {new_rows}
        {part}
        {thin}
        """
        return self._predict_count(X, RowData(offset=offset), include_groups, thin, part)

    @with_shared_arguments
    def score(
        self, X: Any, y: Any = None, sample_weight: Column = None, *, offset: Column = None
    ) -> float:
        """Give the R² of the predicted counts.

        Parameters
        ----------
        {training}
        {row_data}
        """
        rows = self._replay_some(X, RowData(y, None, offset, sample_weight), response=True)
        from sklearn.metrics import r2_score  # which is slow to import

        return float(r2_score(rows.response, self._mean(rows), sample_weight=rows.weight))


@with_shared_arguments
@dataclass(eq=False, repr=False, kw_only=True)
class Poisson(_Counts):
    """Bayesian regression for counts, with mean and variance exp(η).

    Parameters
    ----------
    {formula}
    {zeros}
    {every_model}

    Attributes
    ----------
    {attributes}
    """

    _family = PoissonLaw


@with_shared_arguments
@dataclass(eq=False, repr=False, kw_only=True)
class NegativeBinomial(_Counts):
    """Bayesian regression for counts, with mean μ = exp(η) and variance μ + μ²/r.

    Parameters
    ----------
    {formula}
    {dispersion}
    {zeros}
    {every_model}

    Attributes
    ----------
    {attributes}
    """

    _family = NegBinomial
    _auxiliary_priors = ("dispersion_prior",)

    r: float | None = None
    variance: Variance = "quadratic"
    dispersion: str | None = None
    dispersion_prior: PositivePrior | CoefficientPriors = None


def _is_continuous(y: Any) -> bool:
    """scikit-learn's regressors must take a continuous target; stray fractions are still faults."""
    values = np.asarray(y)
    return values.dtype.kind == "f" and 2 * np.sum(values > np.floor(values)) > values.size
