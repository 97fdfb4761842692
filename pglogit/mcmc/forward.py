"""Draws from the prior."""

from dataclasses import replace
from typing import Any

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.families import Family
from pglogit.mcmc.draws import GroupDraws, Parameters
from pglogit.mcmc.memory import require_memory
from pglogit.priors import Priors
from pglogit.priors.distributions.lkj import LKJ, correlation_root, sds_and_correlations
from pglogit.priors.distributions.normal import NormalAtMeans
from pglogit.priors.distributions.positive import combinations_under
from pglogit.priors.outline import GroupShape, Outline

_MOST_ROUNDS = 1000


def draw_prior(
    priors: Priors, outline: Outline, family: Family, rng: np.random.Generator, n_draws: int
) -> Parameters:
    """Independent draws of all parameters, as one chain."""
    n_bytes = 16.0 * n_draws * outline.n_effects(family.n_predictors)
    require_memory(n_bytes, f"{n_draws:,} draws from the prior", "Ask for fewer.")
    first = _draw_design(priors, outline, rng, (n_draws, family.n_predictors))
    others = zip(priors.designs[1:], outline.more, strict=True)
    more = tuple(_draw_design(*other, rng, (n_draws, 1)) for other in others)
    auxiliary = {
        name: _draw_cutpoints(prior, first.beta[0, :, 0], family.n_categories - 1, rng)[None]
        if family.has_cutpoints
        else prior.draw(rng, (1, n_draws))
        for name, prior in priors.auxiliary.items()
    }
    return replace(first, auxiliary=auxiliary, more=more)


def _draw_design(
    priors: Priors, outline: Outline, rng: np.random.Generator, shape: tuple[int, int]
) -> Parameters:
    place = {name: j for j, name in enumerate(outline.coefficients)}
    beta = np.zeros((*shape, len(place)))
    for names, prior in priors.coefficients:
        beta[..., [place[name] for name in names]] = prior.draw(rng, (*shape, len(names)))
    sds = tuple(priors.smooths[name].draw(rng, (1, *shape)) for name in outline.smooth_scales)
    by_smooth = outline.scales_by_smooth(sds)
    for smooth in outline.smooths:
        sd = smooth.column_sds(by_smooth[smooth.name][0])
        beta[..., smooth.columns] = sd * rng.normal(size=sd.shape)
    for _, prior in priors.coefficients:
        if isinstance(prior, NormalAtMeans):
            beta[..., 0] -= beta[..., 1:] @ np.array(prior.at)
    groups = tuple(
        _draw_bends(group.smooth.column_sds(by_smooth[group.name]), group.n_levels, rng)
        if group.smooth
        else _draw_group(priors, group, rng, shape)
        for group in outline.groups
    )
    return Parameters(beta[None], {}, groups, sds)


def _draw_bends(sd: Floats, n_levels: int, rng: np.random.Generator) -> GroupDraws:
    noise = rng.normal(size=(*sd.shape[:-1], n_levels, sd.shape[-1]))
    return GroupDraws(sd[..., None, :] * noise, sd, sd[..., :0])


def _draw_group(
    priors: Priors, group: GroupShape, rng: np.random.Generator, shape: tuple[int, int]
) -> GroupDraws:
    scales, count, n_terms = priors.scales[group.name], shape[0] * shape[1], len(group.terms)
    of_terms = [scales[term] for term in group.terms]
    sd = np.column_stack([prior.draw(rng, (count,)) for prior in of_terms])
    lkj = priors.correlations.get(group.name, LKJ())
    root = correlation_root(group.blocks, lkj.draw_partials(rng, group.blocks, count))
    root = np.linalg.inv(combinations_under(of_terms)) @ (sd[..., None] * root)
    rho = group.rho_prior.draw(rng, count) if group.rho_prior else None
    if group.structure:
        standard = group.structure.draw(rng, np.zeros(count) if rho is None else rho, n_terms)
    else:
        standard = rng.normal(size=(count, group.n_levels, n_terms))
    parts = [standard @ root.swapaxes(1, 2), *sds_and_correlations(group.blocks, root)]
    parts += [] if rho is None else [rho]
    return GroupDraws(*(part.reshape(1, *shape, *part.shape[1:]) for part in parts))


def _draw_cutpoints(prior: Any, beta: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Sorting restricts like priors to increasing order. Unlike ones need rejection."""
    shape = len(beta), 1, count
    if all(part is prior for part in prior.split(count)):
        cutpoints = np.sort(prior.draw(rng, shape)[:, 0])
        at = np.array(getattr(prior, "at", np.zeros(beta.shape[1] - 1)))
        return cutpoints + (beta[:, 1:] @ at)[:, None]
    found = np.zeros((0, count))
    for _ in range(_MOST_ROUNDS):
        proposed = prior.draw(rng, shape)[:, 0]
        found = np.vstack([found, proposed[(np.diff(proposed) > 0.0).all(axis=1)]])
        if len(found) >= len(beta):
            return found[: len(beta)]
    raise ValueError(
        f"Draws from cutpoint_prior={prior!r} are hardly ever in increasing order. Give all "
        "cutpoints one prior, or give them means that are further apart."
    )
