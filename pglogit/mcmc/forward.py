"""Draws from the prior."""

import numpy as np

from pglogit.families import Family
from pglogit.mcmc.draws import GroupDraws, Parameters
from pglogit.mcmc.memory import require_memory
from pglogit.priors import Priors
from pglogit.priors.lkj import LKJ, correlation_root, correlations
from pglogit.priors.normal import NormalAtMeans
from pglogit.priors.structure import GroupShape, Structure


def draw_prior(
    priors: Priors, structure: Structure, family: Family, rng: np.random.Generator, n_draws: int
) -> Parameters:
    """Independent draws of all parameters, as one chain."""
    shape = n_draws, family.n_predictors
    n_bytes = 16.0 * n_draws * structure.n_effects(family.n_predictors)
    require_memory(n_bytes, f"{n_draws:,} draws from the prior", "Ask for fewer.")
    place = {name: j for j, name in enumerate(structure.coefficients)}
    beta = np.zeros((*shape, len(place)))
    for names, prior in priors.coefficients:
        beta[..., [place[name] for name in names]] = prior.draw(rng, (*shape, len(names)))
    for _, prior in priors.coefficients:
        if isinstance(prior, NormalAtMeans):
            beta[..., 0] -= beta[..., 1:] @ np.array(prior.at)
    return Parameters(
        beta[None],
        {name: prior.draw(rng, (1, n_draws)) for name, prior in priors.own.items()},
        tuple(_draw_group(priors, group, rng, n_draws) for group in structure.groups),
    )


def _draw_group(
    priors: Priors, group: GroupShape, rng: np.random.Generator, n_draws: int
) -> GroupDraws:
    scales = priors.scales[group.name]
    sd = np.column_stack([scales[term].draw(rng, (n_draws,)) for term in group.terms])
    lkj = priors.correlations.get(group.name, LKJ())
    root = correlation_root(group, lkj.draw_partials(rng, group, n_draws))
    standard = rng.normal(size=(n_draws, group.n_levels, len(group.terms)))
    effects = standard @ root.swapaxes(1, 2) * sd[:, None]
    return GroupDraws(effects[None], sd[None], correlations(group, root)[None])
