"""The packed rows and the arrow algebra, against one dense matrix."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import expit

from pglogit.mcmc.setup.probe import Probe
from pglogit.priors import Normal, PriorChoice
from pglogit.priors.assembly import group_scales
from pglogit.priors.state import FIRST_SCALE
from tests.mcmc.harness import Problem, intercepts, internal_design

RNG = np.random.default_rng(0)
N = 900
ROW = np.arange(N)
X = np.c_[np.ones(N), RNG.normal(size=N) * (ROW % 9 == 0), RNG.normal(3, 1, N)]
BASE = Problem(X, RNG.integers(0, 2, N), choice=PriorChoice(Normal(0.2, 2)))
SIGNS = np.c_[np.ones(N), (-1.0) ** ROW]  # whose sums cancel within a level
CASES = {
    "dense": BASE,
    "sparse": replace(BASE, matrix=sparse.csr_array(X)),
    "merged": replace(BASE, matrix=X.round(), weight=RNG.uniform(size=N)),
    "more levels than a tile": replace(BASE, groups=((ROW % 300, X[:, ::2], (0, 0)),)),
    "crossed": replace(BASE, groups=((ROW % 4, X, (0, 1, 0)), intercepts(ROW % 25))),
    "nested": replace(BASE, groups=((ROW // 30, SIGNS, (0, 0)), (ROW // 6, SIGNS, (0, 0)))),
}


@pytest.mark.parametrize("name", CASES)
def test_the_surrogate_is_the_laplace_approximation(name):
    problem, rng = CASES[name], np.random.default_rng(1)
    model = problem.model()
    assert (model.pattern.places.size > 0) == (name == "nested")
    assert (model.rows.sizes.size < N) == (name == "merged")
    layout, probe = model.layout, Probe(model, model.new_chain(np.random.SeedSequence(0)))
    scales, x = rng.normal(0, 0.5, model.n_scales), rng.normal(0, 0.2, layout.size)
    probe.set_scales(scales)
    probe.fit_surrogate(x[None], [0.0])

    uncentre, precision, mean = np.eye(3), np.zeros((x.size, x.size)), np.zeros(x.size)
    uncentre[0] -= layout.centre
    precision[:3, :3], mean[:3] = uncentre.T @ uncentre / 4, np.linalg.solve(uncentre, [0.2] * 3)
    for g, group in enumerate(problem.structure.groups):
        sd, pairs = group_scales(group, scales[model.prior.factors[g, FIRST_SCALE] :])
        correlation = np.eye(sd.size)
        for (i, j), value in zip(group.pairs, pairs, strict=True):
            correlation[i, j] = correlation[j, i] = value
        at = slice(layout.starts[g], layout.starts[g] + sd.size * group.n_levels)
        inverse = np.linalg.inv(correlation * np.outer(sd, sd))
        precision[at, at] = np.kron(inverse, np.eye(group.n_levels))
    design, weights = internal_design(problem, layout), problem.chunk.weights
    chance = expit(design @ x)
    gradient = design.T @ (weights * (problem.response - chance)) - precision @ (x - mean)
    precision += design.T * (weights * chance * (1 - chance)) @ design

    centre = probe.around_surrogate(0.0)
    np.testing.assert_allclose(centre, x + np.linalg.solve(precision, gradient), atol=1e-9)
    root = np.array([probe.around_surrogate(e) - centre for e in np.eye(x.size)])
    np.testing.assert_allclose(root.T @ root, np.linalg.inv(precision), atol=1e-9)
    found = probe.chain.surrogate.first.log_determinant[0]
    assert 2 * found == pytest.approx(np.linalg.slogdet(precision)[1])


def test_lp_is_the_log_posterior():
    run = BASE.sample(draws=20)
    beta = run.parameters.beta[:, :, 0]
    exact = stats.bernoulli.logpmf(BASE.response, expit(beta @ X.T)).sum(axis=-1)
    exact += stats.norm(0.2, 2).logpdf(beta).sum(axis=-1)
    assert np.ptp(run.stats["lp"] - exact) < 1e-9 < np.ptp(exact)
