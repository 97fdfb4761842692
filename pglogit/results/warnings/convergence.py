"""Whether the chains can be trusted."""

from collections.abc import Iterator

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from pglogit.compiled.jit import Floats
from pglogit.results.posterior.diagnostics import diagnose
from pglogit.results.posterior.names import Named, named_variables
from pglogit.results.warnings.evidence import Evidence, Finding

_MOST_R_HAT = 1.01
_LEAST_ESS_A_CHAIN = 100
_EFFECTS_CHECKED = 3  # of each factor; all of them could take longer than the sampling


def convergence(evidence: Evidence) -> Iterator[Finding]:
    """Say whether the chains were cut short, disagree, or hold too little information."""
    fit, n_asked, sampler = evidence.fit, evidence.settings.draws, evidence.settings.sampler
    chains, draws = fit.parameters.beta.shape[:2]

    def lengthen(total: int) -> str:
        if fit.rows is None:
            return f"Fit again with draws={total}"
        return f"Go on with sample_more({total - draws}), or fit again with draws={total}"

    if draws < n_asked:
        yield Finding(
            f"Sampling was interrupted: the fit holds {draws:,} of the {n_asked:,} draws "
            f"asked of each chain. {lengthen(n_asked)}.",
            category=ConvergenceWarning,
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
        yield Finding(
            f"The estimates may be unreliable: {' and '.join(faults)}. {remedy}; "
            "if that is not enough, use a tighter prior or a simpler model.",
            category=ConvergenceWarning,
        )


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
