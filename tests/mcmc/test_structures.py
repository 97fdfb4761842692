"""Dependent levels: their laws and algebra against dense matrices, and the joint distribution."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats
from scipy.sparse.csgraph import connected_components

from pglogit.mcmc.setup.probe import set_scales
from pglogit.mcmc.setup.start import find_mode
from pglogit.mcmc.warmup.spectral import diagonalise
from pglogit.priors import HalfNormal
from pglogit.priors.structures.areas import Areas
from pglogit.priors.structures.autoregression import Autoregression
from pglogit.priors.structures.covariance import Covariance
from tests.mcmc import test_gaussian as algebra
from tests.mcmc import test_joint_distribution as joint
from tests.mcmc.harness import LIMIT, MOVES, intercepts, probe_of


def lattice(n_rows, n_columns, first=0):
    at = first + np.arange(n_rows * n_columns).reshape(n_rows, n_columns)
    across, down = (at[:, 1:], at[:, :-1]), (at[1:], at[:-1])
    return np.vstack([np.c_[a.ravel(), b.ravel()] for a, b in (across, down)])


def spatial_covariance(n, pairs):
    """φ's, from the pseudo-inverse of each part."""
    adjacent, covariance = np.zeros((n, n)), np.eye(n)
    adjacent[*pairs.T] = adjacent[*pairs.T[::-1]] = 1.0
    parts = connected_components(adjacent)[1]
    for part in np.flatnonzero(np.bincount(parts) > 1):
        at = np.ix_(parts == part, parts == part)
        own = np.linalg.pinv(np.diag(adjacent[at].sum(axis=1)) - adjacent[at], 1e-10)
        covariance[at] = own / stats.gmean(own.diagonal())
    return covariance


def pedigree(n):
    """Each has the mean of two parents' effects, and noise."""
    parents = np.zeros((n, n))
    for child in range(4, n):
        parents[child, [child - 3, child - 4]] = 0.5
    root = np.linalg.inv(np.eye(n) - parents) * np.r_[np.ones(4), np.full(n - 4, 0.5**0.5)]
    return root @ root.T


RNG = np.random.default_rng(0)
N = 90
TIMES = RNG.permutation(RNG.integers(1, 4, N).cumsum()) - 50
# Two large parts, two small ones and five islands, in no order.
PAIRS = RNG.permutation(N)[
    np.vstack([lattice(7, 7), lattice(5, 6, 49), lattice(2, 2, 79), lattice(1, 2, 83)])
]
PLACES = RNG.uniform(size=(N, 1))
NEAR = 3.0 * np.exp(-5 * np.abs(PLACES - PLACES.T)) + 0.1 * np.eye(N)
CENTRED = (np.eye(N) - 1 / N) @ NEAR @ (np.eye(N) - 1 / N)
PHI = spatial_covariance(N, PAIRS)
LAWS = {
    "times": (Autoregression(TIMES.tolist()), lambda rho: rho ** np.abs(TIMES - TIMES[:, None])),
    "areas": (Areas(N, PAIRS), lambda rho: (1 - rho) * np.eye(N) + rho * PHI),
    "dense": (Covariance(NEAR), lambda rho: NEAR),
    "singular": (Covariance(CENTRED), lambda rho: CENTRED),
    "pedigree": (Covariance(pedigree(N)), lambda rho: pedigree(N)),
}
CODES = np.r_[algebra.ROW[:-1] % (N - 10), N - 1]  # so that some levels have no rows


def sampled_precision(structure, coordinate):
    """R as the chains hold it, and its log determinant."""
    model = replace(algebra.BASE, groups=((*intercepts(CODES), structure),)).model()
    chain = probe_of(model).chain
    set_scales(chain, np.array([-structure.log_spread(coordinate), coordinate][: model.n_scales]))
    (block,) = chain.prior.blocks
    levels, matrix = block.levels, np.zeros((block.n_levels, block.n_levels))
    matrix[levels.rows, levels.columns] = matrix[levels.columns, levels.rows] = levels.values
    for members in structure.zero_sums():
        matrix[np.ix_(members, members)] += levels.sum_precision / members.size
    return matrix, 2 * block.log_normaliser


def test_the_cases_reach_each_way_of_holding_the_precision():
    assert [part.size for part in LAWS["areas"][0].zero_sums()] == [49, 30]
    assert LAWS["dense"][0].dense() is not None
    assert LAWS["pedigree"][0].dense() is None
    assert Covariance(pedigree(600)).entries()[0].size < 4 * 600  # though it is ill-conditioned


@pytest.mark.parametrize("name", LAWS)
def test_the_precision_is_that_of_the_law(name):
    (structure, law), offsets = LAWS[name], []
    adding = np.tile(np.eye(N), structure.n_copies)
    for coordinate in (-2.0, 0.0, 0.7, 3.0):
        precision, log_determinant = sampled_precision(structure, coordinate)
        rho = structure.rho_prior and structure.rho_prior.value(coordinate)
        covariance = adding @ np.linalg.solve(precision, adding.T)
        np.testing.assert_allclose(covariance, law(rho), atol=1e-5)
        offsets.append(log_determinant - np.linalg.slogdet(precision)[1])
    assert np.ptp(offsets) < 1e-6


@pytest.mark.parametrize("name", LAWS)
def test_prior_draws_have_the_law(name):
    (structure, law), count = LAWS[name], 5000
    rho = -0.8 if name == "times" else 0.8
    draws = structure.draw(np.random.default_rng(1), np.full(count, rho), 2)
    found = np.einsum("dit,djt->ij", draws, draws) / (2 * count)

    def worst(covariance):
        variances = np.outer(covariance.diagonal(), covariance.diagonal()) + covariance**2
        return np.abs((found - covariance) / np.sqrt(variances / (2 * count))).max()

    assert worst(law(rho)) < 5.0 < worst(law(rho) * 0.9)  # of 4,000 comparisons


@pytest.mark.parametrize("name", ["times", "areas", "dense", "pedigree"])
@pytest.mark.parametrize("model", ["intercepts", "slopes, crossed", "categories"])
def test_the_surrogate_is_the_laplace_approximation(name, model):
    structure = LAWS[name][0]
    groups = ((*intercepts(CODES), structure),)
    if model == "slopes, crossed":
        groups = (CODES, algebra.SIGNS, (0, 0), structure), intercepts(algebra.ROW % 7)

    def of_levels(group, rho):
        if not group.structure:
            return np.eye(group.n_levels)
        coordinate = 0.0 if rho is None else np.arctanh(rho if name == "times" else 2 * rho - 1)
        return sampled_precision(structure, coordinate)[0]

    base = algebra.CATEGORIES if model == "categories" else algebra.BASE
    algebra.check_laplace_approximations(replace(base, groups=groups), of_levels, 1e-7)


def test_a_long_map_is_scaled_exactly():
    """On a line the variances have a closed form."""
    n, at = 20_000, np.arange(20_000.0)
    variances = (at * (at + 1) + (n - at) * (n - at - 1)) / (2 * n) - (n * n - 1) / (6 * n)
    off_diagonal = Areas(n, lattice(1, n)).entries()[2].min()
    assert -off_diagonal == pytest.approx(stats.gmean(variances), rel=1e-7)


@pytest.mark.parametrize("rho", [-0.7, 0.0, 0.95])
def test_other_times_have_their_conditional_law(rho):
    """The effects are linear in the levels' and the noise, so unit vectors give their weights."""
    known, asked = [12, 3, 4, 30], np.arange(-20, 60)
    sources = np.eye(4 + 200)
    process, rhos = Autoregression(known), np.full(len(sources), rho)
    of_level, noise_at = sources.__getitem__, lambda time: sources[104 + time]
    weights = np.array([*map(process.extension(rhos, of_level, noise_at), asked.tolist())])
    means = np.array([*map(process.extension(rhos, of_level, None), asked.tolist())])
    times = np.r_[known, asked]
    full = rho ** np.abs(times - times[:, None])
    regression = linalg.solve(full[:4, :4], full[:4, 4:]).T
    covariance = full[4:, 4:] - regression @ full[:4, 4:]
    np.testing.assert_allclose(weights[:, :4], regression, atol=1e-12)
    np.testing.assert_allclose(means, np.pad(regression, ((0, 0), (0, 200))), atol=1e-12)
    np.testing.assert_allclose(weights[:, 4:] @ weights[:, 4:].T, covariance, atol=1e-12)
    variances = [process.variance_at(time, rhos)[0] for time in asked.tolist()]
    np.testing.assert_allclose(variances, covariance.diagonal(), atol=1e-12)


SMALL_CODES, SMALL_TIMES = np.array([0, 0, 2, 3, 9, 9]), [0, 1, 3, 4, 7, 8, 9, 11, 12, 13]
SMALL = {
    "times": Autoregression(SMALL_TIMES),
    "areas": Areas(10, np.vstack([lattice(1, 2), lattice(1, 7, 2), [[2, 4]]])),
    "covariance": Covariance((np.eye(10) - 0.1) @ NEAR[:10, :10] @ (np.eye(10) - 0.1) / 3),
}


def small_problem(base, structure, n_terms=1):
    group = SMALL_CODES, joint.X[:, :n_terms], (0,) * n_terms, structure
    return joint.with_groups(base, HalfNormal(0.6), group)


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize(
    ("base", "n_terms", "plan"),
    [(joint.LOGIT, 2, "collapsed centred"), (joint.POISSON, 1, joint.MARGINAL_SCALES)],
    ids=["logit slopes", "poisson"],
)
def test_sweeps_keep_the_joint_distribution(name, base, n_terms, plan):
    assert len(SMALL["areas"].zero_sums()) == 1
    assert joint.worst_error(small_problem(base, SMALL[name], n_terms), plan) < LIMIT


@pytest.mark.parametrize("name", SMALL)
def test_a_wrong_precision_is_caught(name, monkeypatch):
    wrong = {
        "times": Autoregression(range(10)),
        "areas": Areas(10, lattice(1, 10)),
        "covariance": Covariance(NEAR[:10, :10] / 3),
    }[name]
    monkeypatch.setattr(wrong, "draw", SMALL[name].draw)
    assert joint.worst_error(small_problem(joint.LOGIT, wrong), "collapsed centred") > LIMIT


@pytest.mark.parametrize("name", ["dense", "singular"])
def test_a_spectral_root_is_a_root_at_any_scale(name):
    model = replace(algebra.BASE, groups=((*intercepts(CODES), LAWS[name][0]),)).model()
    plain, spectral = probe_of(model), probe_of(model)
    set_scales(spectral.chain, find_mode(plain).scales)
    diagonalise(plain, [spectral._surrogates[0].gaussian])
    size, offsets = model.layout.size, []
    for scale in (-4.0, 0.3, 2.0):
        laws = []
        for probe in (plain, spectral):
            set_scales(probe.chain, np.array([scale]))
            mean, *others = probe.place(0, np.eye(size + 1, size, -1), np.zeros(size))
            log_determinant = probe._surrogates[0].gaussian.root.log_determinant
            laws.append((np.vstack([mean, (others - mean).T @ (others - mean)]), log_determinant))
        np.testing.assert_allclose(laws[1][0], laws[0][0], atol=1e-6)
        offsets.append(laws[1][1] - laws[0][1])
    assert spectral._surrogates[0].gaussian.root.widths.size == size
    assert np.ptp(offsets) < 1e-5


def test_a_spectral_root_keeps_the_joint_distribution(monkeypatch):
    def use_spectrum(own):
        probe = probe_of(own.model)
        set_scales(probe.chain, own.chain.prior.scales)
        diagonalise(probe, [own.surrogates[0].gaussian])
        return []

    monkeypatch.setitem(MOVES, "spectral", use_spectrum)
    problem = small_problem(joint.COUNTS, SMALL["covariance"])
    assert joint.worst_error(problem, "spectral stretch transport hamiltonian") < LIMIT
