"""A formula and a frame in, a fitted estimator out."""

import os
from collections.abc import Mapping
from typing import Any, TypeVar

from pglogit.design.storing.checking import check_type
from pglogit.distribution.arguments import Seed
from pglogit.models.docstrings import with_shared_arguments
from pglogit.models.estimators import BinomialLogit, MultinomialLogit, NegativeBinomial
from pglogit.models.fitting import CoefficientPriors, GroupPriors, Sampler
from pglogit.models.options import options_from_json
from pglogit.models.predicting import Column
from pglogit.priors.positive import PositivePrior

Estimator = TypeVar("Estimator", BinomialLogit, NegativeBinomial, MultinomialLogit)
_ESTIMATORS = {"binomial": BinomialLogit, "count": NegativeBinomial, "category": MultinomialLogit}
_ROW_DATA = ("trials", "offset", "sample_weight")


@with_shared_arguments
def pg_logit(
    formula: str,
    data: Any,
    *,
    trials: Column = None,
    offset: Column = None,
    sample_weight: Column = None,
    group_prior: GroupPriors = None,
    prior: CoefficientPriors = None,
    draws: int = 1000,
    warmup: int | None = None,
    chains: int = 4,
    thin: int = 1,
    sampler: Sampler = "auto",
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: bool = True,
) -> BinomialLogit:
    """Fit a logistic regression: y ~ Binomial(trials, expit(η)).

    The response is 0/1, boolean, or two labels of which the second is modelled. For counts of
    successes, give `trials` or write ``cbind(successes, failures)``.

    Parameters
    ----------
    {formula_and_data}
    {trials}
    {row_data}
    {group_prior}
    {sampling}

    Returns
    -------
    BinomialLogit
    """
    return _fitted(BinomialLogit, **locals())


@with_shared_arguments
def pg_negbin(
    formula: str,
    data: Any,
    *,
    offset: Column = None,
    sample_weight: Column = None,
    r: float | None = None,
    dispersion_prior: PositivePrior | None = None,
    group_prior: GroupPriors = None,
    prior: CoefficientPriors = None,
    draws: int = 1000,
    warmup: int | None = None,
    chains: int = 4,
    thin: int = 1,
    sampler: Sampler = "auto",
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: bool = True,
) -> NegativeBinomial:
    """Fit a negative-binomial regression: counts with mean μ = exp(η) and variance μ + μ²/r.

    Parameters
    ----------
    {formula_and_data}
    {row_data}
    {dispersion}
    {group_prior}
    {sampling}

    Returns
    -------
    NegativeBinomial
    """
    return _fitted(NegativeBinomial, **locals())


@with_shared_arguments
def pg_multinomial(
    formula: str,
    data: Any,
    *,
    offset: Column = None,
    sample_weight: Column = None,
    reference: Any = None,
    prior: CoefficientPriors = None,
    draws: int = 1000,
    warmup: int | None = None,
    chains: int = 4,
    thin: int = 1,
    sampler: Sampler = "auto",
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: bool = True,
) -> MultinomialLogit:
    """Fit a multinomial logistic regression: softmax(η), with η = 0 for the reference category.

    Parameters
    ----------
    {formula_and_data}
    {row_data}
    {reference}
    {sampling}

    Returns
    -------
    MultinomialLogit
    """
    return _fitted(MultinomialLogit, **locals())


def load(
    path: str | os.PathLike[str], *, context: Mapping[str, Any] | None = None
) -> BinomialLogit | NegativeBinomial | MultinomialLogit:
    """Restore a fit from the file that its ``save`` wrote. No code from the file is run.

    Parameters
    ----------
    path : str or path
        The file.
    context : dict, optional
        Your own functions and variables that the formula uses, by name.

    Returns
    -------
    BinomialLogit, NegativeBinomial or MultinomialLogit
    """
    from pglogit.results import storage  # a fit alone needs no xarray

    fit, groups, stored = storage.read(path, context)
    response = fit.design.response
    with storage.reading(path, "is damaged"):
        options = options_from_json(stored)
        if response.kind == "category" and response.reference != 0:
            options["reference"] = response.labels[response.reference]
        estimator = _ESTIMATORS[response.kind](fit.design.formula, **options)
        check_type(estimator, type(estimator), "options")
        estimator._adopt(fit, groups)
    return estimator


def _fitted(estimator: type[Estimator], formula: str, data: Any, **options: Any) -> Estimator:
    if not isinstance(formula, str):
        raise TypeError(
            f"The first argument is a formula such as 'y ~ x', not a {type(formula).__name__}; "
            f"for arrays, use {estimator.__name__}().fit(X, y)"
        )
    row_data = {name: options.pop(name) for name in _ROW_DATA if name in options}
    return estimator(formula, **options).fit(data, **row_data)
