"""The estimators for labels: binary or binomial, unordered and ordered."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags

from pglogit.compiled.jit import Floats
from pglogit.design import Design, RowData, Rows
from pglogit.families import Binomial, Multinomial, Ordinal
from pglogit.models.docstrings import with_shared_arguments
from pglogit.models.fitting import CoefficientPriors, Column, LinkName
from pglogit.models.reporting import Reporting
from pglogit.priors.distributions.prior import CoefficientPrior
from pglogit.results.predictions.by_row import class_probabilities


@dataclass(eq=False, repr=False)
class _Classifier(ClassifierMixin, Reporting):
    """What the logit models share."""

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

        empty = partial(pd.Series, dtype=self._label_dtype())
        return self._predict_with(likeliest, X, given, thin, empty, groups=include_groups)


@with_shared_arguments
@dataclass(eq=False, repr=False, kw_only=True)
class BinomialLogit(_Classifier):
    """Bayesian regression for a yes or no: y ~ Binomial(trials, F(η)), with F = expit by default.

    Parameters
    ----------
    {formula}
    {link}
    {beta_binomial}
    {every_model}

    Attributes
    ----------
    {attributes}
    classes_ : ndarray
        The two labels; 0 and 1 with trials.
    """

    _family = Binomial

    link: LinkName = "logit"
    dispersion: str | None = None
    dispersion_prior: CoefficientPriors = None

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
        return self._sample(X, RowData(y, trials, offset, sample_weight))

    @with_shared_arguments
    def predict(
        self,
        X: Any,
        *,
        part: str | None = None,
        trials: Column = None,
        offset: Column = None,
        include_groups: bool = True,
        thin: int = 1,
    ) -> Any:
        """Give each row's more probable label or, with trials, its expected number of successes.

        Parameters
        ----------
        {new_rows}
        {part}
        {trials}
        {thin}
        """
        given = RowData(trials=trials, offset=offset)
        if part is None and trials is None and not self._fitted.design.response.has_trials:
            return self._predict_class(X, given, include_groups, thin)
        return self._predict_count(X, given, include_groups, thin, part)

    def _shaped(self, means: Floats, design: Design) -> Floats:
        return means


@dataclass(eq=False, repr=False)
class _Categorical(_Classifier):
    """What the models of one label in each row share."""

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
        """Give each row's most probable category.

        Parameters
        ----------
        {new_rows}
        {part}
        {thin}
        """
        if part is not None:
            return self._predict_count(X, RowData(offset=offset), include_groups, thin, part)
        return self._predict_class(X, RowData(offset=offset), include_groups, thin)


@with_shared_arguments
@dataclass(eq=False, repr=False, kw_only=True)
class MultinomialLogit(_Categorical):
    """Bayesian multinomial regression: softmax(η), with η = 0 for the reference category.

    Parameters
    ----------
    {formula}
    {reference}
    {every_model}

    Attributes
    ----------
    {attributes}
    classes_ : ndarray
        The categories. `coef_` has a row for each, of zeros for the reference.
    """

    _family = Multinomial

    reference: Any = None

    def _response_options(self, y: Any) -> dict[str, Any]:
        return {"reference": self.reference}

    def _shaped(self, means: Floats, design: Design) -> Floats:
        return np.pad(means, ((1, 0), (0, 0)))[np.argsort(design.response.order)]


@with_shared_arguments
@dataclass(eq=False, repr=False, kw_only=True)
class OrdinalLogit(_Categorical):
    """Bayesian ordinal regression: P(y ≤ k) = F(cₖ - η), with increasing cutpoints c.

    The cutpoints take the place of an intercept, whatever the formula or `fit_intercept` says.

    Parameters
    ----------
    {formula}
    {ordinal}
    {link}
    {discrimination}
    {every_model}

    Attributes
    ----------
    {attributes}
    classes_ : ndarray
        The categories from low to high; but sorted, as scikit-learn needs, after ``fit(X, y)``.
    cutpoints_ : ndarray
        Their posterior means, from low to high.
    """

    _family = Ordinal

    order: Any = None
    cutpoint_prior: CoefficientPrior | None = None
    link: LinkName = "logit"
    dispersion: str | None = None
    dispersion_prior: CoefficientPriors = None

    @property
    def cutpoints_(self) -> Floats:
        return self._fitted.parameters.auxiliary["cutpoints"].mean(axis=(0, 1))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # on classes that do not lie along one direction
        return tags

    def _response_options(self, y: Any) -> dict[str, Any]:
        return {"order": self.order}
