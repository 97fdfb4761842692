"""How far the default prior moves each coefficient, judged from the draws alone.

Write the prior as standard normals z. Under a normal posterior, taking the prior away moves the
mean of β by cov(β, z)·(I - cov(z))⁻¹·mean(z). The inverse is taken along mean(z) only, so the cost
is that of reading the draws.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.mcmc.draws import Run
from pglogit.priors import PriorChoice, Priors
from pglogit.priors.distributions.normal import Normal, NormalAtMeans, NormalOnResiduals
from pglogit.priors.distributions.prior import CoefficientPrior
from pglogit.priors.outline import Outline
from pglogit.results.predictions.linear_predictor import stacked
from pglogit.results.warnings.evidence import Evidence, Finding

_LEAST_DRAWS = 50
_MOST_DRAWS = 2000
_MOST_PRIOR_SHARE = 0.5  # of the precision; nearer to 1, noise would decide the inverse
_WELL_MEASURED = 0.1  # the prior's share, below which a column is neither aliased nor separated
_NOISE = 3.0  # Monte Carlo errors by which a move must exceed one sd


def prior_pull(evidence: Evidence) -> Iterator[Finding]:
    """Coefficients for which the default prior is too tight."""
    columns = _pulled_columns(evidence.fit.design.outline, evidence.run, evidence.choice)
    if pulled := evidence.unexplained(columns):
        yield Finding(
            f"The default prior moves {evidence.names(pulled)} by more than about one posterior "
            "sd. If a predictor is skewed or has outliers, correct or transform it; if so large an "
            f"effect is plausible, look at prior_ and set a wider {evidence.prior_options(pulled)}."
        )


def _pulled_columns(outline: Outline, run: Run, choice: PriorChoice) -> list[int]:
    """Columns moved by over a posterior sd, but for what another warning explains."""
    betas = [stacked(each.beta, 1) for each in run.parameters.designs]
    if len(betas[0]) < _LEAST_DRAWS or run.uneven_offset:
        return []
    betas = [beta[:: -(-len(beta) // _MOST_DRAWS)] for beta in betas]
    given = [choice.prior, *(choice.more.get(other.name) for other in outline.more)]
    designs = zip(betas, outline.designs, run.priors.designs, given, strict=True)
    z = np.concatenate([_standardised(*each) for each in designs], axis=-1)
    beta = np.concatenate(betas, axis=-1)
    pull, explained = z.mean(axis=0), [*run.aliased, *run.separated]
    if explained:
        pull[z.var(axis=0) > _WELL_MEASURED] = 0.0
        pull[:, explained] = 0.0
    if not pull.any():
        return []
    along = np.einsum("dkj,kj->d", z, pull)
    along -= along.mean()
    along /= 1.0 - min(along.var() / np.square(pull).sum(), _MOST_PRIOR_SHARE)
    moves = np.einsum("d,dkj->kj", along, beta - beta.mean(axis=0)) / len(beta)
    bound = beta.std(axis=0) * (1.0 + _NOISE * along.std() / np.sqrt(len(beta)))
    is_pulled = (np.abs(moves) > bound).any(axis=0)
    is_pulled[explained] = False
    return np.flatnonzero(is_pulled).tolist()


def _standardised(beta: Floats, outline: Outline, priors: Priors, chosen: Any) -> Floats:
    """The draws as z, which is 0 where the prior is the user's."""
    z, place = np.zeros(beta.shape), {name: j for j, name in enumerate(outline.coefficients)}
    given = chosen.values() if isinstance(chosen, Mapping) else [chosen]
    widths = {sd for prior in given if isinstance(prior, Normal) for sd in np.ravel(prior.sd)}
    for covered, prior in priors.coefficients:
        at = [place[name] for name in covered]
        if _is_default(prior, widths):
            z[..., at] = _whitened(beta, at, prior)
    return z


def _is_default(prior: CoefficientPrior, given_widths: set[float]) -> bool:
    if type(prior) is Normal:
        return given_widths.isdisjoint(np.ravel(prior.sd))
    return isinstance(prior, NormalAtMeans | NormalOnResiduals)


def _whitened(beta: Floats, at: list[int], prior: CoefficientPrior) -> Floats:
    if isinstance(prior, NormalOnResiduals):
        return (beta[..., at] - prior.mean) @ np.linalg.inv(prior.root).T
    assert isinstance(prior, Normal)
    values = beta[..., at]
    if isinstance(prior, NormalAtMeans):
        values = values + (beta[..., 1:] @ np.array(prior.at, float))[..., None]
    return (values - prior.mean) / prior.sd
