"""From the priors in force to the arrays that the sweep reads, and back to named scales."""

from collections.abc import Sequence

import numpy as np

from pglogit.compiled.jit import Floats, Integers
from pglogit.priors import state
from pglogit.priors.horseshoe import Horseshoe
from pglogit.priors.in_force import Priors
from pglogit.priors.laplace import Laplace
from pglogit.priors.lkj import correlation_root, correlations
from pglogit.priors.normal import MultivariateNormal, Normal, NormalAtMeans, NormalOnResiduals
from pglogit.priors.positive import LogDensity
from pglogit.priors.state import PriorState
from pglogit.priors.structure import GroupShape, Structure
from pglogit.priors.student_t import StudentT

_LEAST_ANCHOR_WIDTH = 1e-13


def assemble(
    priors: Priors,
    structure: Structure,
    n_predictors: int,
    order: Integers,
    centre: Floats,
    starts: Sequence[int],
) -> PriorState:
    """The prior of effects whose coefficients are columns `order`, less `centre`.

    `starts` says where each factor's effects begin. The scales start at zero.
    """
    p, groups = order.size, structure.groups
    place = {structure.coefficients[column]: j for j, column in enumerate(order)}
    mean, widths, dfs, kinds = np.zeros(p), np.ones(p), np.ones(p), np.zeros(p, np.int64)
    joint_kinds = MultivariateNormal, NormalOnResiduals
    is_joint = any(isinstance(prior, joint_kinds) for _, prior in priors.coefficients)
    joint, anchor, forms = np.zeros((p, p) if is_joint else (0, 0)), -centre, []
    anchor[:1] = 1.0
    for names, prior in priors.coefficients:
        at = np.array([place[name] for name in names])
        mean[at] = getattr(prior, "mean", 0.0)
        match prior:
            case NormalAtMeans():
                widths[at] = prior.sd
                anchor[1:] += np.array(prior.at)[order[1:] - 1]
            case Normal():
                widths[at] = prior.sd
            case StudentT():
                kinds[at], widths[at], dfs[at] = state.STUDENT_T, prior.scale, prior.df
            case Laplace():
                kinds[at], widths[at] = state.LAPLACE, prior.scale
            case Horseshoe():
                kinds[at], forms = state.HORSESHOE, list(prior.hyperpriors())
            case MultivariateNormal():
                whitener = np.linalg.inv(np.linalg.cholesky(prior.cov))
                _add_joint(whitener, at, mean, widths, anchor, joint)
            case NormalOnResiduals():
                _add_joint(np.linalg.inv(prior.root), at, mean, widths, anchor, joint)
    _check_not_pinned(structure, order, mean[0], widths[0], anchor)
    most_terms = max((len(group.terms) for group in groups), default=0)
    factors = np.zeros((len(groups), 4), np.int64)
    partials = np.full((len(groups), most_terms * (most_terms - 1) // 2), -1)
    log_locals = np.zeros((n_predictors if forms else 0, p))
    for g, (group, start) in enumerate(zip(groups, starts, strict=True)):
        factors[g] = start, group.n_levels, len(group.terms), len(forms)
        forms += [priors.scales[group.name][term].log_density() for term in group.terms]
        for pair, (j, i) in enumerate(group.pairs):
            partials[g, i * (i - 1) // 2 + j] = len(forms) + pair
        forms += priors.correlations[group.name].log_densities(group) if group.pairs else []
    return PriorState(
        mean=mean,
        anchor=anchor,
        precision=np.tile(widths**-2.0, (n_predictors, 1)),
        joint=joint,
        kinds=kinds,
        widths=widths,
        dfs=dfs,
        log_locals=log_locals,
        factors=factors,
        factor_precisions=np.zeros((len(groups), most_terms, most_terms)),
        partials=partials,
        scales=np.zeros(len(forms)),
        is_log=np.isin(np.arange(len(forms)), partials, invert=True).astype(np.int64),
        scale_priors=np.array(forms, float).reshape(-1, len(LogDensity._fields)),
        normaliser=np.zeros(2),
        work=np.zeros((most_terms, most_terms)),
    )


def fresh_copy(prior: PriorState) -> PriorState:
    """A copy for another chain, which shares only the one large array that never changes."""
    return PriorState._make(part if part is prior.joint else part.copy() for part in prior)


def group_scales(group: GroupShape, scales: Floats) -> tuple[Floats, Floats]:
    """Standard deviations and correlations, from scales that start with this factor's."""
    n_terms = len(group.terms)
    log_sd, partials = scales[..., :n_terms], scales[..., n_terms : n_terms + len(group.pairs)]
    return np.exp(log_sd), correlations(group, correlation_root(group, np.tanh(partials)))


def _check_not_pinned(
    structure: Structure, order: Integers, mean: float, width: float, anchor: Floats
) -> None:
    if anchor[1:].any() and width < _LEAST_ANCHOR_WIDTH * max(abs(mean), 1.0):
        raise ValueError(
            f"The prior on {structure.coefficients[order[0]]!r} is narrower than rounding error. "
            "To fix a coefficient, leave its term out and put it in the offset."
        )


def _add_joint(
    whitener: Floats, at: Integers, mean: Floats, widths: Floats, anchor: Floats, joint: Floats
) -> None:
    """Add the precision WᵀW. Rotating W leaves the first coefficient in one row: the anchor."""
    order = np.argsort(at)
    at, whitener = at[order], whitener[:, order]
    widths[at] = np.inf
    if at[0] == 0:
        upper = np.linalg.qr(whitener).R
        at, regression, whitener = at[1:], upper[0, 1:] / upper[0, 0], upper[1:, 1:]
        anchor[at] += regression
        mean[0] += regression @ mean[at]
        widths[0] = 1.0 / abs(upper[0, 0])
    joint[np.ix_(at, at)] = whitener.T @ whitener
