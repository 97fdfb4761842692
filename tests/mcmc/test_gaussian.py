"""The packed rows and the sparse algebra, against one dense matrix."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, sparse, stats
from scipy.special import expit, softmax

from pglogit.families import Multinomial, NegBinomial
from pglogit.mcmc.setup.probe import set_scales
from pglogit.mcmc.setup.quadratics import fit_quadratic
from pglogit.priors import Normal, PriorChoice
from pglogit.priors.state.assembly import group_scales
from tests.mcmc.harness import Problem, intercepts, internal_design, probe_of

RNG = np.random.default_rng(0)
N = 900
ROW = np.arange(N)
X = np.c_[np.ones(N), RNG.normal(size=N) * (ROW % 9 == 0), RNG.normal(3, 1, N)]
BASE = Problem(X, RNG.integers(0, 2, N), choice=PriorChoice(Normal(0.2, 2)))
SIGNS = np.c_[np.ones(N), (-1.0) ** ROW]  # whose sums cancel within a level
CROSSED = (ROW % 4, X, (0, 1, 0)), intercepts(ROW % 25)
NESTED = (ROW // 30, SIGNS, (0, 0)), (ROW // 6, SIGNS, (0, 0))
CATEGORIES = replace(BASE, family=Multinomial(3), response=ROW % 3, matrix=sparse.csr_array(X))
CASES = {
    "dense": BASE,
    "sparse": replace(BASE, matrix=sparse.csr_array(X)),
    "merged": replace(BASE, matrix=X.round(), weight=RNG.uniform(size=N)),
    "huge means": replace(BASE, matrix=X + np.array([0, 0, 300])),
    "slopes": replace(BASE, groups=((ROW % 300, X[:, ::2], (0, 0)),)),
    "crossed": replace(BASE, groups=CROSSED),
    "nested": replace(BASE, groups=NESTED),
    "chained": replace(BASE, groups=(intercepts(ROW // 3), intercepts((ROW + 4) // 9))),
    "categories": CATEGORIES,
    "categories, crossed": replace(CATEGORIES, groups=CROSSED),
    "categories, nested": replace(CATEGORIES, groups=tuple(intercepts(g[0]) for g in NESTED)),
}


def independent_levels(group, rho):
    return np.eye(group.n_levels)


def dense_prior(problem, model, scales, of_levels):
    centre, means, blocks = model.layout.designs[0].centre, [], []
    uncentre = np.eye(3) - np.outer([1, 0, 0], centre)
    for _ in model.layout.predictors:
        means.append(np.linalg.solve(uncentre, [0.2] * 3))
        blocks.append(uncentre.T @ uncentre / 4)
    groups = problem.outline.groups * problem.family.n_predictors
    for group, block in zip(groups, model.prior.blocks, strict=True):
        sd, pairs, rho = group_scales(group, scales[block.first_scale :], np.eye(block.n_terms))
        correlation = np.eye(sd.size)
        for (i, j), value in zip(group.pairs, pairs, strict=True):
            correlation[i, j] = correlation[j, i] = value
        means.append(np.zeros(group.size))
        blocks.append(np.kron(np.linalg.inv(correlation * np.outer(sd, sd)), of_levels(group, rho)))
    return np.concatenate(means), linalg.block_diag(*blocks)


def check_laplace_approximations(problem, of_levels=independent_levels, tolerance=1e-8):
    model, rng = problem.model(), np.random.default_rng(1)
    probe, scales = probe_of(model), rng.normal(0, 0.5, model.n_scales)
    x, design = rng.normal(0, 0.2, model.layout.size), internal_design(problem, model.layout)
    set_scales(probe.chain, scales)
    mean, precision = dense_prior(problem, model, scales, of_levels)
    weights = problem.chunk.weights
    chances = softmax(np.c_[np.zeros(N), design @ x], axis=1)[:, 1:]
    chosen = problem.response[:, None] == 1 + np.arange(chances.shape[1])
    gradient = np.tensordot(weights[:, None] * (chosen - chances), design) - precision @ (x - mean)
    expected = np.einsum("rk,rkx->rx", chances, design)
    precision += np.tensordot(
        (weights[:, None] * chances)[..., None] * design, design, [(0, 1)] * 2
    )
    precision -= expected.T * weights @ expected
    for number, quadratic in enumerate(model.quadratics):
        fit_quadratic(probe, number, x[None])
        at = quadratic.scope.members
        covariance, step = np.linalg.inv(precision[np.ix_(at, at)]), np.zeros(x.size)
        step[at] = covariance @ gradient[at]
        centre, *others = probe.place(number, np.eye(at.size + 1, at.size, -1), x)
        np.testing.assert_allclose(centre, x + step, atol=tolerance)
        root = (np.array(others) - centre)[:, at]
        np.testing.assert_allclose(root.T @ root, covariance, atol=tolerance)
        found = probe._surrogates[number].gaussian.root.log_determinant
        assert -2 * found == pytest.approx(np.linalg.slogdet(covariance)[1])
    return model


@pytest.mark.parametrize("name", CASES)
def test_the_surrogate_is_the_laplace_approximation(name):
    model = check_laplace_approximations(CASES[name])
    (quadratic,) = model.quadratics
    assert (quadratic.scope.pattern.rows.size > 0) == any(
        word in name for word in ("slopes", "nested", "chained", "categories, crossed")
    )
    assert (model.rows.sizes.size < N) == (name == "merged")


@pytest.mark.parametrize("held", [0, 1], ids=["in the dense part", "in the sparse part"])
def test_effects_follow_r_to_their_mode_given_the_blocks_that_are_held(held):
    y = np.random.default_rng(2).poisson(40, N)
    groups = intercepts(ROW % 4), intercepts(ROW % 75)
    problem = replace(BASE, family=NegBinomial(), response=y, groups=groups)
    model = problem.model()
    probe, scales, (quadratic,) = probe_of(model), np.zeros(model.n_scales), model.quadratics
    set_scales(probe.chain, scales)
    probe.vanishing_blocks, block = {held}, model.prior.blocks[held]
    assert (quadratic.scope.places[block.first] < quadratic.scope.n_sparse) == held
    fit_quadratic(probe, 0, np.zeros((1, model.layout.size)))
    slopes = quadratic.directions[0, :-1] / quadratic.directions[0, -1]
    # At η = 0 and r = 1, a row has the curvature (y + 1)/4, and (y - 1)/4 across η and log r.
    design = internal_design(problem, model.layout)[:, 0, : slopes.size]
    precision = dense_prior(problem, model, scales, independent_levels)[1]
    precision += design.T * (y + 1) / 4 @ design
    coupling = (y - 1) / 4 @ design
    free = np.delete(np.arange(slopes.size), block.first + np.arange(block.n_levels))
    expected = np.zeros(slopes.size)
    expected[free] = np.linalg.solve(precision[np.ix_(free, free)], coupling[free])
    np.testing.assert_allclose(slopes, expected, atol=1e-4)
    members = quadratic.scope.members
    none_held = probe.solve(0, coupling[None, members])[0]
    np.testing.assert_allclose(none_held, np.linalg.solve(precision, coupling)[members], atol=1e-8)


@pytest.mark.parametrize("name", ["crossed", "nested", "categories, crossed"])
def test_a_scope_is_conditional_on_the_others(name, separate_scopes):
    assert len(check_laplace_approximations(CASES[name]).quadratics) > 1


def test_large_crossed_factors_part_and_nested_ones_stay():
    rng, n = np.random.default_rng(2), 30_000
    first, second = np.arange(n) % 3000, rng.permutation(n) % 2000
    groups = tuple(map(intercepts, (first, second, first // 10, np.arange(n) % 7)))
    model = Problem(np.ones((n, 1)), rng.integers(0, 2, n), groups=groups).model()
    assert [sorted(scope.blocks) for scope in model.conditional_scopes] == [[0, 2, 3], [1, 3]]


def test_lp_is_the_log_posterior():
    run = BASE.sample(draws=20)
    beta = run.parameters.beta[:, :, 0]
    exact = stats.bernoulli.logpmf(BASE.response, expit(beta @ X.T)).sum(axis=-1)
    exact += stats.norm(0.2, 2).logpdf(beta).sum(axis=-1)
    assert np.ptp(run.stats["lp"] - exact) < 1e-9 < np.ptp(exact)
