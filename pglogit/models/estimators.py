"""The three estimators."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags

from pglogit.compiled.jit import Floats
from pglogit.design import ResponseRule, RowData, Rows
from pglogit.models.docstrings import with_shared_arguments
from pglogit.models.fitting import GroupPriors
from pglogit.models.predicting import Column
from pglogit.models.reporting import Reporting
from pglogit.priors import PriorChoice
from pglogit.priors.positive import PositivePrior
from pglogit.results.predictions import class_probabilities


@dataclass(eq=False, repr=False)
class _Classifier(ClassifierMixin, Reporting):
    """What the two logit models share."""

    @with_shared_arguments
    def predict_proba(
        self, X: Any, *, offset: Column = None, include_groups: bool = True, thin: int = 1
    ) -> Any:
        """Give each class's posterior mean probability, in one trial.

        Parameters
        ----------
        {new_rows}
        {thin}

        Returns
        -------
        ndarray of shape (row, class)
            Columns follow `classes_`.
        """

        def empty() -> pd.DataFrame:
            return pd.DataFrame(columns=self.classes_, dtype=float)

        given = RowData(offset=offset)
        return self._predict_with(class_probabilities, X, given, thin, empty, groups=include_groups)

    @with_shared_arguments
    def score(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Column = None,
        *,
        trials: Column = None,
        offset: Column = None,
    ) -> float:
        """Give the share of rows, or of trials, whose class is the most probable one.

        Parameters
        ----------
        {training}
        {trials}
        {row_data}
        """
        rows = self._replay_some(X, RowData(y, trials, offset, sample_weight), response=True)
        mean, size = self._mean(rows), 1.0 if rows.trials is None else rows.trials
        if mean.ndim == 1:
            right = np.where(mean > 0.5, rows.response, size - rows.response)
        else:
            right = np.take(rows.design.response.order, rows.response.astype(int)) == mean.argmax(1)
        weight = np.ones(rows.n_used) if rows.weight is None else rows.weight
        return float((weight * right).sum() / (weight * size).sum())

    def _predict_class(self, X: Any, given: RowData, include_groups: bool, thin: int) -> Any:
        classes = np.asarray(self._fitted.design.response.classes)

        def likeliest(rows: Rows, mean: Floats) -> np.ndarray:
            return classes[class_probabilities(rows, mean).argmax(axis=1)]

        def empty() -> pd.Series:  # any partition may have missing rows
            return pd.Series(dtype=float if classes.dtype.kind in "iuf" else object)

        return self._predict_with(likeliest, X, given, thin, empty, groups=include_groups)


@with_shared_arguments
@dataclass(eq=False, repr=False, kw_only=True)
class BinomialLogit(_Classifier):
    """Bayesian logistic regression: y ~ Binomial(trials, expit(η)).

    Parameters
    ----------
    {formula}
    {group_prior}
    {sampling}

    Attributes
    ----------
    {attributes}
    classes_ : ndarray
        The two labels; 0 and 1 with trials.
    """

    group_prior: GroupPriors = None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    @with_shared_arguments
    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Column = None,
        *,
        trials: Column = None,
        offset: Column = None,
    ) -> Self:
        """Sample the posterior.

        Parameters
        ----------
        {training}
        {trials}
        {row_data}
        """
        priors = PriorChoice(self.prior, group_prior=self.group_prior)
        given = RowData(y, trials, offset, sample_weight)
        return self._sample(X, ResponseRule("binomial"), given, priors)

    @with_shared_arguments
    def predict(
        self,
        X: Any,
        *,
        trials: Column = None,
        offset: Column = None,
        include_groups: bool = True,
        thin: int = 1,
    ) -> Any:
        """Give each row's more probable label or, with trials, its expected number of successes.

        Parameters
        ----------
        {new_rows}
        {trials}
        {thin}
        """
        given = RowData(trials=trials, offset=offset)
        if trials is None and not self._fitted.design.response.has_trials:
            return self._predict_class(X, given, include_groups, thin)
        return self._predict_count(X, given, include_groups, thin)


@with_shared_arguments
@dataclass(eq=False, repr=False, kw_only=True)
class MultinomialLogit(_Classifier):
    """Bayesian multinomial regression: softmax(η), with η = 0 for the reference category.

    Parameters
    ----------
    {formula}
    {reference}
    {sampling}

    Attributes
    ----------
    {attributes}
    classes_ : ndarray
        The categories. `coef_` has a row for each, of zeros for the reference.
    """

    reference: Any = None

    @with_shared_arguments
    def fit(
        self, X: Any, y: Any = None, sample_weight: Column = None, *, offset: Column = None
    ) -> Self:
        """Sample the posterior. An offset is added to each category's η but the reference's.

        Parameters
        ----------
        {training}
        {row_data}
        """
        rule, given = (
            ResponseRule("category", self.reference),
            RowData(y, None, offset, sample_weight),
        )
        return self._sample(X, rule, given, PriorChoice(self.prior))

    @with_shared_arguments
    def predict(
        self, X: Any, *, offset: Column = None, include_groups: bool = True, thin: int = 1
    ) -> Any:
        """Give each row's most probable category.

        Parameters
        ----------
        {new_rows}
        {thin}
        """
        return self._predict_class(X, RowData(offset=offset), include_groups, thin)


@with_shared_arguments
@dataclass(eq=False, repr=False, kw_only=True)
class NegativeBinomial(RegressorMixin, Reporting):
    """Bayesian regression for counts, with mean μ = exp(η) and variance μ + μ²/r.

    Parameters
    ----------
    {formula}
    {dispersion}
    {group_prior}
    {sampling}

    Attributes
    ----------
    {attributes}
    """

    r: float | None = None
    dispersion_prior: PositivePrior | None = None
    group_prior: GroupPriors = None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    @with_shared_arguments
    def fit(
        self, X: Any, y: Any = None, sample_weight: Column = None, *, offset: Column = None
    ) -> Self:
        """Sample the posterior.

        Parameters
        ----------
        {training}
        {row_data}
        """
        is_continuous = self.formula is None and _is_continuous(y)
        rule = ResponseRule("count", whole_counts=not is_continuous)
        priors = PriorChoice(self.prior, self.dispersion_prior, self.group_prior)
        return self._sample(X, rule, RowData(y, None, offset, sample_weight), priors, self.r)

    @with_shared_arguments
    def predict(
        self, X: Any, *, offset: Column = None, include_groups: bool = True, thin: int = 1
    ) -> Any:
        """Give each row's posterior mean count.

        In a new level of a grouping factor that mean need not exist. Such a row gets the posterior
        median of its mean count over all the levels that there could be.

        Parameters
        ----------
        {new_rows}
        {thin}
        """
        return self._predict_count(X, RowData(offset=offset), include_groups, thin)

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
        return float(r2_score(rows.response, self._mean(rows), sample_weight=rows.weight))


def _is_continuous(y: Any) -> bool:
    """scikit-learn's regressors must take a continuous target; stray fractions are still faults."""
    values = np.asarray(y)
    return values.dtype.kind == "f" and 2 * np.sum(values > np.floor(values)) > values.size
