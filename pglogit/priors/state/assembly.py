"""From the priors in force to the state that the moves read, and back to named scales."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats, Integers
from pglogit.priors.distributions.horseshoe import Horseshoe
from pglogit.priors.distributions.laplace import Laplace
from pglogit.priors.distributions.lkj import LKJ, correlation_root, sds_and_correlations
from pglogit.priors.distributions.normal import (
    MultivariateNormal,
    Normal,
    NormalAtMeans,
    NormalOnResiduals,
)
from pglogit.priors.distributions.positive import LogDensity, PositivePrior, combinations_under
from pglogit.priors.distributions.student_t import StudentT
from pglogit.priors.outline import GroupShape, Outline, SmoothShape
from pglogit.priors.resolved import Priors
from pglogit.priors.state.coefficients import HORSESHOE, LAPLACE, STUDENT_T, Coefficients
from pglogit.priors.state.cutpoints import Cutpoints
from pglogit.priors.state.effect_blocks import EffectBlock
from pglogit.priors.state.prior_state import OF_HORSESHOE, PriorState
from pglogit.priors.structures.level_structure import LevelPrecision

_LEAST_CONTRAST_WIDTH = 1e-13


class Places(NamedTuple):
    """Where a design's columns and effects are in x."""

    order: Integers  # the design matrix's column for each coefficient
    centre: Floats  # taken off each column, in that order
    coefficients: Sequence[int]  # the first, by predictor
    groups: Sequence[Sequence[int]]  # each factor's first effect, by predictor
    mixings: Sequence[Floats]  # by factor: from the effects in x to those of the terms as given


class _Scales:
    """The list of scales, as it grows."""

    def __init__(self) -> None:
        self.forms: list[LogDensity] = []
        self.is_log: list[bool] = []
        self.owners: list[int] = []

    def add(self, forms: Sequence[LogDensity], owner: int, is_log: bool) -> int:
        """Give the place of the first."""
        self.forms += forms
        self.is_log += [is_log] * len(forms)
        self.owners += [owner] * len(forms)
        return len(self.forms) - len(forms)


def assemble(
    priors: Priors,
    outline: Outline,
    places: Sequence[Places],
    cutpoints: tuple[int, int] | None,
) -> PriorState:
    """A chain's prior, with scales that are yet to be set.

    `cutpoints` is their number and the reference among them. The blocks run over the predictors,
    and within each over its factors and then its smooths.
    """
    scales, coefficients, blocks = _Scales(), list[Coefficients](), list[EffectBlock]()
    for own, design, at in zip(priors.designs, outline.designs, places, strict=True):
        template = _coefficient_prior(own, design, at, scales)
        coefficients += [template.replace(first=first) for first in at.coefficients]
        for first, starts in zip(at.coefficients, at.groups, strict=True):
            for group, start, mixing in zip(design.groups, starts, at.mixings, strict=True):
                if group.smooth:
                    blocks.append(
                        _bends(group.smooth, group.n_levels, start, own, scales, len(blocks))
                    )
                    continue
                sds = [own.scales[group.name][term] for term in group.terms]
                lkj = own.correlations.get(group.name, LKJ())
                blocks.append(block := _block(group, start, sds, lkj, scales, len(blocks)))
                if not np.array_equal(under := combinations_under(sds), np.linalg.inv(mixing)):
                    block.combinations = under @ mixing
            for smooth in design.smooths:
                start = first + int(np.argmax(at.order == smooth.columns[0]))
                blocks.append(_bends(smooth, 1, start, own, scales, len(blocks)))
    positive = [p.log_density() for p in priors.auxiliary.values() if isinstance(p, PositivePrior)]
    state = PriorState(
        coefficients=coefficients,
        blocks=blocks,
        scales=np.zeros(len(scales.forms)),
        is_log=np.array(scales.is_log, np.int64),
        owners=np.array(scales.owners, np.int64),
        scale_priors=_table(scales.forms),
        log_scale_densities=np.zeros(len(scales.forms)),
        auxiliary_priors=_table(positive),
        has_cutpoints=cutpoints is not None,
    )
    if cutpoints:
        (prior,) = priors.auxiliary.values()
        state.cutpoints = _cutpoint_prior(prior, *cutpoints, coefficients[0], places[0].order)
    _check_not_pinned(state, outline, places)
    return fresh_copy(state)


def fresh_copy(prior: PriorState) -> PriorState:
    """A copy for another chain, which shares only what never changes."""

    def copied(struct: Any, names: str, **more: Any) -> Any:
        return struct.replace(**{n: getattr(struct, n).copy() for n in names.split()}, **more)

    of_coefficients = "mean precision log_locals deviation"
    coefficients = [copied(each, of_coefficients) for each in prior.coefficients]
    blocks = [
        copied(
            b, "whitener precision scratch solved", levels=b.levels and copied(b.levels, "values")
        )
        for b in prior.blocks
    ]
    cutpoints = prior.cutpoints and copied(
        prior.cutpoints,
        "distances slopes",
        each=copied(prior.cutpoints.each, of_coefficients),
        of_intercept=coefficients[0],
    )
    parts = {"coefficients": coefficients, "blocks": blocks, "cutpoints": cutpoints}
    return copied(prior, "scales log_scale_densities", **parts)


def group_scales(
    group: GroupShape, scales: Floats, mixing: Floats
) -> tuple[Floats, Floats, Floats | None]:
    """Standard deviations, correlations and ρ, from scales that start with this factor's."""
    n_terms, end = len(group.terms), len(group.terms) + len(group.pairs)
    root = correlation_root(group.blocks, np.tanh(scales[..., n_terms:end]))
    log_sds, rho = scales[..., :n_terms], None
    if group.structure and group.rho_prior:
        log_sds = log_sds + group.structure.log_spread(scales[..., end : end + 1])
        rho = group.rho_prior.value(scales[..., end])
    return *sds_and_correlations(group.blocks, mixing @ (np.exp(log_sds)[..., None] * root)), rho


def _table(forms: Sequence[LogDensity]) -> Floats:
    return np.array(forms, float).reshape(-1, len(LogDensity._fields))


def _blank(size: int) -> Coefficients:
    """Flat priors."""
    vectors = {name: np.zeros(size) for name in ("mean", "contrast", "precision", "deviation")}
    kinds = np.zeros(size, np.int64)
    return Coefficients(**vectors, kinds=kinds, widths=np.full(size, np.inf), dfs=np.ones(size))


def _set_independent(state: Coefficients, at: Any, prior: Any) -> None:
    state.mean[at] = getattr(prior, "mean", 0.0)
    match prior:
        case Normal():
            state.widths[at] = prior.sd
        case StudentT():
            state.kinds[at], state.widths[at], state.dfs[at] = STUDENT_T, prior.scale, prior.df
        case Laplace():
            state.kinds[at], state.widths[at] = LAPLACE, prior.scale


def _coefficient_prior(
    priors: Priors, outline: Outline, places: Places, scales: _Scales
) -> Coefficients:
    order, p = places.order, places.order.size
    place = {outline.coefficients[column]: j for j, column in enumerate(order)}
    state = _blank(p)
    state.contrast[:] = np.r_[1.0, -places.centre[1:]]
    if any(
        isinstance(each, MultivariateNormal | NormalOnResiduals) for _, each in priors.coefficients
    ):
        state.joint = np.zeros((p, p))
    parts = state.mean, state.widths, state.contrast, state.joint
    for names, prior in priors.coefficients:
        at = np.array([place[name] for name in names])
        _set_independent(state, at, prior)
        match prior:
            case NormalAtMeans():
                state.contrast[1:] += np.array(prior.at)[order[1:] - 1]
            case Horseshoe():
                state.kinds[at], state.widths[at], state.log_locals = HORSESHOE, 1.0, np.zeros(p)
                state.log_global = scales.add(prior.hyperpriors(), OF_HORSESHOE, is_log=True)
            case MultivariateNormal():
                _add_joint(np.linalg.inv(np.linalg.cholesky(prior.cov)), at, *parts)
            case NormalOnResiduals():
                _add_joint(np.linalg.inv(prior.root), at, *parts)
    state.precision[:] = state.widths**-2.0
    return state


def _cutpoint_prior(
    prior: Any, count: int, reference: int, stand_in: Coefficients, order: Integers
) -> Cutpoints:
    each = _blank(count)
    _set_independent(each, slice(None), prior)
    each.precision[:] = each.widths**-2.0
    stand_in.mean[0], stand_in.precision[0] = -each.mean[reference], each.precision.sum()
    if isinstance(prior, NormalAtMeans):
        stand_in.contrast[1:] += np.array(prior.at)[order[1:] - 1]
    scratch = {"distances": np.zeros(count), "slopes": np.zeros(count)}
    return Cutpoints(each=each, of_intercept=stand_in, reference=reference, **scratch)


def _block(
    group: GroupShape,
    first: int,
    sds: Sequence[PositivePrior],
    lkj: LKJ,
    scales: _Scales,
    number: int,
) -> EffectBlock:
    n_terms, n_levels, structure = len(sds), group.n_copies * group.n_levels, group.structure
    first_scale = scales.add([prior.log_density() for prior in sds], number, is_log=True)
    first_partial = scales.add(lkj.log_densities(group.blocks), number, is_log=False)
    places = np.full(n_terms**2 // 2, -1)
    for pair, (j, i) in enumerate(group.pairs):
        places[i * (i - 1) // 2 + j] = first_partial + pair
    rho_prior = group.rho_prior
    rho = scales.add([rho_prior.log_density()], number, is_log=False) if rho_prior else -1
    return EffectBlock(
        first=first,
        n_levels=n_levels,
        n_terms=n_terms,
        first_scale=first_scale,
        n_scales=len(scales.forms) - first_scale,
        partials=places,
        rho=rho,
        is_independent=structure is None,
        levels=structure and structure.new_precision(),
        whitener=np.zeros((n_terms, n_terms)),
        precision=np.zeros((n_terms, n_terms)),
        scratch=np.zeros(n_levels if structure else 0),
        sd_powers=np.array(lkj.sd_powers(group.blocks)),
        solved=np.zeros(n_terms),
    )


def _bends(
    smooth: SmoothShape, n_curves: int, first: int, priors: Priors, scales: _Scales, number: int
) -> EffectBlock:
    """The weights of all the curves that share a smooth's scales are as the levels of one term."""
    size, (sd, *others) = n_curves * len(smooth.columns), [priors.smooths[s] for s in smooth.scales]
    block = _block(GroupShape(smooth.name, size, ("",), (0,)), first, [sd], LKJ(), scales, number)
    if not smooth.penalties:
        return block
    scales.add([prior.log_density() for prior in others], number, is_log=True)
    diagonal, no_sums = np.arange(size, dtype=np.uint32), np.zeros(1, np.int64)
    return block.replace(
        n_scales=len(smooth.scales),
        penalties=np.repeat([penalty for _, penalty in smooth.penalties], n_curves, axis=1),
        is_independent=False,
        levels=LevelPrecision(
            rows=diagonal, columns=diagonal, values=np.ones(size), sum_starts=no_sums
        ),
        precision=np.ones((1, 1)),
        scratch=np.zeros(size),
    )


def _check_not_pinned(state: PriorState, outline: Outline, places: Sequence[Places]) -> None:
    by_first = {each.first: each for each in state.coefficients if each.mean.size}
    for design, at in zip(outline.designs, places, strict=True):
        if at.order.size < 2:
            continue
        prior = by_first[at.coefficients[0]]
        least = _LEAST_CONTRAST_WIDTH * max(abs(prior.mean[0]), 1.0)
        if prior.contrast[1:].any() and prior.precision[0] > least**-2.0:
            raise ValueError(
                f"The prior on {design.coefficients[at.order[0]]!r} is narrower than rounding "
                "error. To fix a coefficient, leave its term out and put it in the offset."
            )


def _add_joint(
    whitener: Floats, at: Integers, mean: Floats, widths: Floats, contrast: Floats, joint: Floats
) -> None:
    """Add the precision WᵀW. Rotating W leaves the first coefficient in one row: the contrast."""
    order = np.argsort(at)
    at, whitener = at[order], whitener[:, order]
    widths[at] = np.inf
    if at[0] == 0:
        upper = np.linalg.qr(whitener).R
        at, regression, whitener = at[1:], upper[0, 1:] / upper[0, 0], upper[1:, 1:]
        contrast[at] += regression
        mean[0] += regression @ mean[at]
        widths[0] = 1.0 / abs(upper[0, 0])
    joint[np.ix_(at, at)] = whitener.T @ whitener
