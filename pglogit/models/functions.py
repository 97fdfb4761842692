"""A formula and a frame in, a fitted estimator out."""

from typing import Any, TypeVar

from pglogit.distribution.arguments import Seed
from pglogit.models.classifiers import BinomialLogit, MultinomialLogit, OrdinalLogit
from pglogit.models.counts import NegativeBinomial, Poisson
from pglogit.models.docstrings import with_shared_arguments
from pglogit.models.fitting import (
    CoefficientPriors,
    Column,
    Fitting,
    GroupPriors,
    GroupStructures,
    LinkName,
    Sampler,
    Variance,
)
from pglogit.priors.distributions.positive import PositivePrior
from pglogit.priors.distributions.prior import CoefficientPrior

Estimator = TypeVar("Estimator", bound=Fitting)
_ROW_DATA = ("trials", "offset", "sample_weight")


@with_shared_arguments
def pg_logit(
    formula: str,
    data: Any,
    *,
    trials: Column = None,
    offset: Column = None,
    sample_weight: Column = None,
    link: LinkName = "logit",
    dispersion: str | None = None,
    dispersion_prior: CoefficientPriors = None,
    group_prior: GroupPriors = None,
    group_structure: GroupStructures = None,
    smooth_prior: GroupPriors = None,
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
    """Fit a regression for a yes or no: y ~ Binomial(trials, F(η)), with F = expit by default.

    The response is 0/1, boolean, or two labels of which the second is modelled. For counts of
    successes, give `trials` or write ``cbind(successes, failures)``.

    Parameters
    ----------
    {formula_and_data}
    {trials}
    {row_data}
    {link}
    {beta_binomial}
    {every_model}

    Returns
    -------
    BinomialLogit
    """
    return _fitted(BinomialLogit, **locals())


@with_shared_arguments
def pg_poisson(
    formula: str,
    data: Any,
    *,
    offset: Column = None,
    sample_weight: Column = None,
    zero_inflation: str | None = None,
    hurdle: str | None = None,
    zero_prior: CoefficientPriors = None,
    group_prior: GroupPriors = None,
    group_structure: GroupStructures = None,
    smooth_prior: GroupPriors = None,
    prior: CoefficientPriors = None,
    draws: int = 1000,
    warmup: int | None = None,
    chains: int = 4,
    thin: int = 1,
    sampler: Sampler = "auto",
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: bool = True,
) -> Poisson:
    """Fit a Poisson regression: counts with mean and variance exp(η).

    It warns if the counts clearly vary more than that, and so need `pg_negbin`.

    Parameters
    ----------
    {formula_and_data}
    {row_data}
    {zeros}
    {every_model}

    Returns
    -------
    Poisson
    """
    return _fitted(Poisson, **locals())


@with_shared_arguments
def pg_negbin(
    formula: str,
    data: Any,
    *,
    offset: Column = None,
    sample_weight: Column = None,
    r: float | None = None,
    variance: Variance = "quadratic",
    dispersion: str | None = None,
    dispersion_prior: PositivePrior | CoefficientPriors = None,
    zero_inflation: str | None = None,
    hurdle: str | None = None,
    zero_prior: CoefficientPriors = None,
    group_prior: GroupPriors = None,
    group_structure: GroupStructures = None,
    smooth_prior: GroupPriors = None,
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
    {zeros}
    {every_model}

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
    group_prior: GroupPriors = None,
    group_structure: GroupStructures = None,
    smooth_prior: GroupPriors = None,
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
    {every_model}

    Returns
    -------
    MultinomialLogit
    """
    return _fitted(MultinomialLogit, **locals())


@with_shared_arguments
def pg_ordinal(
    formula: str,
    data: Any,
    *,
    offset: Column = None,
    sample_weight: Column = None,
    order: Any = None,
    cutpoint_prior: CoefficientPrior | None = None,
    link: LinkName = "logit",
    dispersion: str | None = None,
    dispersion_prior: CoefficientPriors = None,
    group_prior: GroupPriors = None,
    group_structure: GroupStructures = None,
    smooth_prior: GroupPriors = None,
    prior: CoefficientPriors = None,
    draws: int = 1000,
    warmup: int | None = None,
    chains: int = 4,
    thin: int = 1,
    sampler: Sampler = "auto",
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: bool = True,
) -> OrdinalLogit:
    """Fit an ordinal regression: P(y ≤ k) = F(cₖ - η), with increasing cutpoints c.

    A positive coefficient favours higher categories. The cutpoints take the place of an intercept.

    Parameters
    ----------
    {formula_and_data}
    {row_data}
    {ordinal}
    {link}
    {discrimination}
    {every_model}

    Returns
    -------
    OrdinalLogit
    """
    return _fitted(OrdinalLogit, **locals())


def _fitted(estimator: type[Estimator], formula: str, data: Any, **options: Any) -> Estimator:
    if not isinstance(formula, str):
        raise TypeError(
            f"The first argument is a formula such as 'y ~ x', not a {type(formula).__name__}; "
            f"for arrays, use {estimator.__name__}().fit(X, y)"
        )
    row_data = {name: options.pop(name) for name in _ROW_DATA if name in options}
    return estimator(formula, **options).fit(data, **row_data)
