"""Whether the chains can be trusted."""

from collections.abc import Iterator

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from pglogit.mcmc.draws import MOST_R_HAT
from pglogit.results.posterior.convergence import worst_diagnostics
from pglogit.results.warnings.evidence import Evidence, Finding


def convergence(evidence: Evidence) -> Iterator[Finding]:
    """Say whether the chains were cut short, disagree, or hold too little information."""
    fit, n_asked, sampler = evidence.fit, evidence.settings.draws, evidence.settings.sampler
    draws = fit.parameters.beta.shape[1]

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
    if names := evidence.run.unweighed:
        yield Finding(
            f"The estimates may be unreliable: {' and '.join(names)} can have either of two modes, "
            "and the chains do not move between them often enough to weigh them. More draws will "
            "hardly help. The prior and the data disagree there: look at the draws by chain, and "
            "choose a prior that you believe, a smaller basis, or a larger unit for the column.",
            category=ConvergenceWarning,
        )
        return
    found, faults = evidence.run.convergence or worst_diagnostics(fit.design, fit.parameters), []
    if draws < 4:
        faults.append("there are too few draws to judge convergence")
    elif np.isnan(found.ess):
        faults.append(f"the draws of {found.ess_of} are constant or not finite")
    else:
        if found.r_hat > MOST_R_HAT:
            worst = f"{found.r_hat:.3f} for {found.r_hat_of}"
            faults.append(f"R-hat is {worst} (at most {MOST_R_HAT} is wanted)")
        if found.ess < found.least_ess:
            worst, wanted = f"{found.ess:.0f} for {found.ess_of}", found.least_ess
            faults.append(f"the effective sample size is {worst} (at least {wanted} is wanted)")
    if faults:
        shortfall = np.nan_to_num(1.5 * found.least_ess / found.ess, nan=0.0)
        more = 1000 * int(np.ceil(draws * max(2.0, shortfall) / 1000))
        remedy = lengthen(more) + (" or with sampler='auto'" if sampler == "gibbs" else "")
        yield Finding(
            f"The estimates may be unreliable: {' and '.join(faults)}. {remedy}; "
            "if that is not enough, use a tighter prior or a simpler model.",
            category=ConvergenceWarning,
        )
