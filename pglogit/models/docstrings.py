"""Descriptions of the arguments that several public names share, each written once."""

import re
from collections.abc import Callable
from textwrap import indent
from typing import Any, TypeVar

Documented = TypeVar("Documented", bound=Callable[..., Any])

_SHARED = {
    "formula_and_data": """\
formula : str
    Such as ``"y ~ x + C(region) + offset(log(t))"``. A formula is code: never take one from an
    untrusted source.
data : DataFrame
    From pandas, Polars, Arrow or Dask. Rows with a missing value are dropped, with a warning.""",
    "formula": """\
formula : str, optional
    ``"y ~ x"`` for ``fit(df)``, or ``"~ x"`` for ``fit(df, y)``. Without one, ``fit(X, y)`` uses
    every column of a frame, an array or a sparse matrix.
fit_intercept : bool, default True
    Whether to add an intercept where there is no formula.""",
    "training": """\
X : DataFrame, array_like or sparse matrix
    The rows; a frame if there is a formula.
y : array_like, optional
    The response, unless the formula names it.""",
    "trials": """\
trials : str or array_like, optional
    Each row's number of trials, or the column that holds it.""",
    "row_data": """\
offset : str or array_like, optional
    Added to the linear predictor, on top of any ``offset()`` in the formula: to each category's
    but the reference's, and not to another part's.
sample_weight : str or array_like, optional
    Multiplies each row's log-likelihood.""",
    "link": """\
link : {"logit", "probit", "cloglog"}, default "logit"
    F is expit, the normal distribution function, or 1 - exp(-exp(η)), whose coefficients are log
    hazard ratios.""",
    "dispersion": """\
r : float, optional
    Fixes the dispersion, which is otherwise estimated.
variance : {"quadratic", "linear"}, default "quadratic"
    "linear" makes the variance μ + μ/r, as in glmmTMB's nbinom1.
dispersion : str, optional
    A formula such as ``"~ x + (1 | g)"``, for log r. A larger r means less spread.
dispersion_prior : prior or dict, optional
    The prior of r: Gamma, HalfNormal or HalfStudentT. The default gives weight to the Poisson
    limit. With `dispersion`, it is as `prior`, for the coefficients of that formula.""",
    "beta_binomial": """\
dispersion : str, optional
    A formula such as ``"~ 1"``, for log r. Each row's probability is then Beta(p·r, (1 - p)·r)
    about p = F(η), so a larger r means less spread. It needs trials.
dispersion_prior : prior or dict, optional
    As `prior`, for the coefficients of that formula.""",
    "discrimination": """\
dispersion : str, optional
    A formula such as ``"~ x + (1 | item)"``, for δ in P(y ≤ k) = F((cₖ - η)·exp(δ)). A larger δ
    means less spread. It has no intercept, and its factors keep their baselines.
dispersion_prior : prior or dict, optional
    As `prior`, for the coefficients of that formula.""",
    "zeros": """\
zero_inflation : str, optional
    A formula such as ``"~ x + (1 | g)"``, for the log odds of an excess zero.
hurdle : str, optional
    Or one for the log odds of any zero, with the count law cut off below 1.
zero_prior : prior or dict, optional
    As `prior`, for the coefficients of that formula.""",
    "ordinal": """\
order : list, optional
    The labels from low to high. Numbers and ordered categoricals need none.
cutpoint_prior : Normal, StudentT or Laplace, optional
    The prior of each cutpoint, restricted to increasing order.""",
    "part": """\
part : {"count", "zero", "dispersion"}, optional
    With `zero_inflation` or `hurdle`: "zero" is about whether the zero part makes a zero, and
    "count" about the count where it does not. By default both act. With `dispersion`:
    "dispersion" is about exp(δ), which is r or an ordinal's discrimination.""",
    "reference": """\
reference : label, optional
    The category whose linear predictor is 0; by default the first.""",
    "every_model": """\
group_prior : HalfNormal, HalfStudentT, Gamma or dict, optional
    The prior of the scales of terms such as ``(1 | g)``, or a dict of them by factor.
group_structure : dict, optional
    An `AR1`, `RandomWalk`, `BYM2`, `ICAR`, `Matern` or `KnownCovariance` for each grouping factor
    whose levels are not independent. ``{"a:b": {"b": AR1()}}`` gives each level of a its own copy.
smooth_prior : HalfNormal, HalfStudentT, Gamma or dict, optional
    The prior of how far terms such as ``s(x)`` depart from a straight line, in units of η, or a
    dict of them by term.
prior : prior or dict, optional
    For every coefficient, on the design matrix as given; or a dict by term or coefficient name,
    with ``"*"`` for all others. The default is weakly informative and follows the data's units.
draws : int, default 1000
    Draws kept from each chain. With this, `warmup` and `thin` at their defaults, a run that has
    not converged goes on by itself, and is thinned to the same number.
warmup : int, optional
    Sweeps (steps of the sampler) discarded from each chain; by default as many as it needs.
chains : int, default 4
    Independent chains.
thin : int, default 1
    Sweeps for each draw that is kept.
sampler : {"auto", "gibbs"}, default "auto"
    "gibbs" is the plain Pólya-Gamma cycle; "auto" adds exact moves that mix faster. A model
    with no such cycle, such as a Poisson or a probit one, uses those moves in any case.
n_jobs : int, optional
    Threads; by default one for each core. The draws do not depend on it.
random_state : int, Generator, SeedSequence or RandomState, optional
    The seed.
progress : bool, default True
    Whether a long fit shows a progress bar.""",
    "attributes": """\
idata_ : InferenceData or DataTree
    The draws, in the container of the installed ArviZ.
coef_, intercept_ : ndarray
    Posterior means, shaped as in scikit-learn's linear models.
prior_ : mapping
    The prior in force for each parameter.
n_features_in_ : int
    The number of columns that the predictors read.
feature_names_in_ : ndarray
    Their names, where the data had any.""",
    "new_rows": """\
X : DataFrame, array_like or sparse matrix
    New rows, of the kind that was fitted.
offset : str or array_like, optional
    Needed if the offset was given to the fit as an array.
include_groups : bool, default True
    False sets group effects to 0. Otherwise a new level's are drawn from the population.""",
    "by": """\
by : str, list of str or array_like, optional
    Average apart for each value of a column, of several columns, or of a label for each row.""",
    "prob": """\
prob : float, default 0.95
    The probability of the central interval.""",
    "thin": """\
thin : int, default 1
    Use every so-many-th draw of each chain, to save time and memory.""",
    "kind": """\
kind : {"mean", "link", "response"}, default "mean"
    The probability or expected count, the linear predictor, or a simulated response.""",
    "random_state": """\
random_state : int, Generator, SeedSequence or RandomState, optional
    The seed for simulating. By default it comes from the fit, so a call repeats itself.""",
    "ax": """\
ax : matplotlib.axes.Axes, optional
    Where to draw; by default a new figure.""",
}


def with_shared_arguments(function: Documented) -> Documented:
    """Replace each line ``{name}`` of a docstring with the description of that name."""
    if function.__doc__:  # python -OO strips docstrings
        function.__doc__ = re.sub(
            r"(?m)^( *)\{(\w+)\}$", lambda line: indent(_SHARED[line[2]], line[1]), function.__doc__
        )
    return function
