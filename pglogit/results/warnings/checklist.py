"""What a user must know before trusting a fit, each with what to do about it."""

from collections.abc import Sequence

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.mcmc.draws import Run
from pglogit.priors import PriorChoice
from pglogit.results.fit import Fit
from pglogit.results.posterior.diagnostics import diagnose
from pglogit.results.posterior.names import Named, column_labels, named_variables
from pglogit.results.warnings.counts import CountFindings, examine_counts
from pglogit.results.warnings.prior_pull import pulled_columns
from pglogit.results.warnings.separation import sorting_columns
from pglogit.results.warnings.survey_weights import are_population_weights

_MOST_R_HAT = 1.01
_LEAST_ESS_A_CHAIN = 100
_EFFECTS_CHECKED = 3  # of each factor; all of them could take longer than the sampling
_NAMES_SHOWN = 8


def data_problems(fit: Fit, rows: Rows, run: Run, choice: PriorChoice) -> list[str]:
    """Say where the data do not suit the model, or leave coefficients to the prior."""
    names, counts = column_labels(rows.design), examine_counts(fit, rows)
    found, width = _count_problems(fit, counts), len(rows.design.layout.names)
    is_idle = counts.has_no_zeros or counts.lacks_excess

    def unexplained(columns: Sequence[int]) -> list[int]:
        """An idle zero part leaves its coefficients to the prior, which has been said."""
        left = [j for j in columns if j not in counts.unseen_columns and (j < width or not is_idle)]
        return [] if counts.has_only_zeros else left

    def argument(columns: Sequence[int]) -> str:
        return " and ".join(sorted({"prior=" if j < width else "zero_prior=" for j in columns}))

    if not rows.design.response.whole_counts and (rows.response % 1).any():
        found.append(
            "y is not made of whole counts, so the intervals depend on its unit. For a rate, fit "
            "the counts, with the logarithm of the exposure as the offset."
        )
    if run.uneven_offset and rows.design.response.kind == "count":
        found.append(
            "The offset makes some expected counts over 10^10 times others. It is added to the "
            "logarithm of the mean, so an exposure goes in as offset(log(exposure))."
        )
    if run.aliased:
        found.append(
            f"Aliased columns: {_listed([names[j] for j in run.aliased])}. Each is a linear "
            "combination of earlier columns, to within rounding, so the prior decides how their "
            "coefficients share the effect. Drop them or, if a variable's mean is over 100,000 "
            "times its spread, centre it."
        )
    if separated := unexplained(run.separated or sorting_columns(fit, rows)):
        cause = "some outcomes are predicted perfectly, or only one occurs"
        if fit.likelihood.zeros == "zero_inflation" and separated[-1] >= width:
            cause = "some kinds of row have only zeros, or no excess of them"
        found.append(
            f"Separation along {_listed([names[j] for j in separated])}: {cause}, so the "
            "likelihood has no maximum and the prior decides how large these coefficients are. "
            f"Look at prior_, and set {argument(separated)} to what you believe."
        )
    if pulled := unexplained(pulled_columns(rows.design.outline, run, choice)):
        found.append(
            f"The default prior moves {_listed([names[j] for j in pulled])} by more than about one "
            "posterior sd. If a predictor is skewed or has outliers, correct or transform it; if "
            f"so large an effect is plausible, look at prior_ and set a wider {argument(pulled)}."
        )
    if isinstance(rows, Rows) and rows.weight is not None and are_population_weights(rows):
        mean = rows.weight.mean()
        found.append(
            f"The weights average {mean:,.0f}, like a survey's population weights. A weight counts "
            f"as that many observations, so such weights make intervals about {np.sqrt(mean):,.0f} "
            "times too narrow. Unless they are frequencies, divide them by their mean."
        )
    return found


def _count_problems(fit: Fit, counts: CountFindings) -> list[str]:
    name, option, found = fit.design.response.name, fit.likelihood.zeros, []
    if ratio := counts.variance_ratio:
        found.append(
            f"The counts are overdispersed: their variance is about {ratio:,.1f} times what the "
            "Poisson law allows, so the intervals are too narrow. Use pg_negbin."
        )
    if counts.has_no_zeros:
        remedy = "Read part='count' if none can occur, or drop" if option == "hurdle" else "Drop"
        found.append(
            f"{name!r} has no zeros, so the prior decides the zero part's coefficients. "
            f"{remedy} {option}=."
        )
    if counts.has_only_zeros:
        found.append(f"{name!r} is 0 in every row, so the prior decides the coefficients.")
    if counts.lacks_excess:
        found.append(
            "The counts show no clear excess of zeros, so the prior largely decides the zero "
            "part's coefficients. The model without zero_inflation= may do as well: compare loo()."
        )
    if unseen := [fit.design.layout.names[j] for j in counts.unseen_columns]:
        found.append(
            f"The positive counts do not determine {_listed(unseen)}, as where a level has only "
            "zeros. So the prior decides those coefficients, and the mean counts that depend on "
            "them. Merge such levels, or set prior= to what you believe."
        )
    return found


def sampling_problems(fit: Fit, n_asked: int, sampler: str) -> list[str]:
    """Say whether the chains were cut short, disagree, or hold too little information."""
    chains, draws = fit.parameters.beta.shape[:2]

    def lengthen(total: int) -> str:
        if fit.rows is None:
            return f"Fit again with draws={total}"
        return f"Go on with sample_more({total - draws}), or fit again with draws={total}"

    found = []
    if draws < n_asked:
        found.append(
            f"Sampling was interrupted: the fit holds {draws:,} of the {n_asked:,} draws "
            f"asked of each chain. {lengthen(n_asked)}."
        )
    variables = list(named_variables(fit.design, fit.parameters))
    checked = [(each, _to_check(each)) for each in variables]
    parts = [diagnose(each.columns[:, :, columns]) for each, columns in checked]
    r_hat = np.concatenate([part.r_hat for part in parts])
    ess = np.concatenate([np.minimum(part.ess_bulk, part.ess_tail) for part in parts])

    def label(place: np.intp) -> str:
        return np.concatenate([np.array(each.labels)[columns] for each, columns in checked])[place]

    faults, least_ess = [], _LEAST_ESS_A_CHAIN * chains
    if draws < 4:
        faults.append("there are too few draws to judge convergence")
    elif np.isnan(ess).any():
        faults.append(f"the draws of {label(ess.argmin())} are constant or not finite")
    else:
        if r_hat.max() > _MOST_R_HAT:
            worst = f"{r_hat.max():.3f} for {label(r_hat.argmax())}"
            faults.append(f"R-hat is {worst} (at most {_MOST_R_HAT} is wanted)")
        if ess.min() < least_ess:
            worst = f"{ess.min():.0f} for {label(ess.argmin())}"
            faults.append(f"the effective sample size is {worst} (at least {least_ess} is wanted)")
    if faults:
        shortfall = np.nan_to_num(1.5 * least_ess / ess.min(), nan=0.0)
        more = 1000 * int(np.ceil(draws * max(2.0, shortfall) / 1000))
        remedy = lengthen(more) + (" or with sampler='auto'" if sampler == "gibbs" else "")
        found.append(
            f"The estimates may be unreliable: {' and '.join(faults)}. {remedy}; "
            "if that is not enough, use a tighter prior or a simpler model."
        )
    return found


def _to_check(variable: Named) -> slice | np.ndarray:
    """Every parameter, but of many effects only those on which the chains differ most."""
    if not (variable.is_group_effect or variable.of_smooths == "weights"):
        return slice(None)
    return np.argsort(_disagreement(variable.columns))[-_EFFECTS_CHECKED:]


def _disagreement(draws: Floats) -> Floats:
    """The share of the variance that lies between half chains, from some 64 draws a chain."""
    few = draws[:, :: max(1, draws.shape[1] // 64)]
    halves = np.array_split(few, min(2, few.shape[1]), axis=1)
    between = np.concatenate([half.mean(axis=1) for half in halves]).var(axis=0)
    return between / (few.var(axis=(0, 1)) + np.finfo(float).tiny)


def _listed(names: Sequence[str]) -> str:
    rest = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")
