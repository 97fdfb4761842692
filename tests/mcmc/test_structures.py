"""Dependent levels: their laws and algebra against dense matrices, and the joint distribution."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, special, stats
from scipy.sparse.csgraph import connected_components

from pglogit.mcmc.setup.probe import set_scales
from pglogit.mcmc.setup.start import find_mode
from pglogit.mcmc.warmup.spectral import diagonalise
from pglogit.priors import HalfNormal
from pglogit.priors.structures import field, kriging
from pglogit.priors.structures.areas import Areas
from pglogit.priors.structures.autoregression import Autoregression
from pglogit.priors.structures.covariance import Covariance
from pglogit.priors.structures.field import Field
from pglogit.priors.structures.intrinsic import Intrinsic
from pglogit.priors.structures.level_structure import Known
from pglogit.priors.structures.walk import Walk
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


def walk_covariance(n, order, further=0):
    """From sums of noise, less their polynomial fit over the first n times."""
    sums = np.linalg.matrix_power(np.tri(n + further), order)
    powers = np.vander(np.arange(n + further) / n, order)
    held = sums - powers @ np.linalg.lstsq(powers[:n], sums[:n], rcond=None)[0]
    covariance = held @ held.T
    return covariance / stats.gmean(covariance.diagonal()[:n])


def matern(points, nu, reach):
    """In the general form, with Bessel's function."""
    t = np.sqrt(2 * nu) * np.linalg.norm(points[:, None] - points, axis=2) / reach + 1e-30
    return 2 ** (1 - nu) / special.gamma(nu) * t**nu * special.kv(nu, t)


def field_at(points, nu=1.5, units=None, n_levels=None):
    positions = np.arange(n_levels or len(points))
    return Field(points, positions, 0 * positions if units is None else units, nu, 0.1)


def in_units(grid, covariance):
    at = np.argsort(grid, axis=None)
    return np.kron(np.eye(len(grid)), covariance)[np.ix_(at, at)]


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
GRID, UNITS = RNG.permutation(N).reshape(3, -1), RNG.permutation(N) % 7
IS_SAME = UNITS[:, None] == UNITS
POINTS = RNG.uniform(size=(N - 2, 2))[np.r_[: N - 2, 0, 1]]  # two pairs are at one place
LAWS = {
    "walk": (
        Walk(GRID.reshape(1, N), 1),
        lambda _: in_units(GRID.reshape(1, N), walk_covariance(N, 1)),
    ),
    "second order": (Walk(np.arange(N)[None], 2), lambda _: walk_covariance(N, 2)),
    "walks": (Walk(GRID, 2), lambda _: in_units(GRID, walk_covariance(30, 2))),
    "short walks": (
        Walk(GRID.reshape(-1, 5), 2),
        lambda _: in_units(GRID.reshape(-1, 5), walk_covariance(5, 2)),
    ),
    "map": (Intrinsic(N, PAIRS), lambda _: PHI),
    "field": (field_at(POINTS), lambda reach: matern(POINTS, 1.5, reach)),
    "fields": (field_at(POINTS, 2.5, UNITS), lambda reach: matern(POINTS, 2.5, reach) * IS_SAME),
    "line": (field_at(PLACES, 0.5, UNITS), lambda reach: matern(PLACES, 0.5, reach) * IS_SAME),
    "series": (
        Autoregression(TIMES, UNITS),
        lambda rho: rho ** np.abs(TIMES - TIMES[:, None]) * IS_SAME,
    ),
    "kin": (Covariance(NEAR[:30, :30], GRID), lambda _: in_units(GRID, NEAR[:30, :30])),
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
    if (sums := structure.zero_sums()).nnz:
        matrix += levels.sum_precision * (sums.T @ sums).toarray()
    return matrix, 2 * block.log_normaliser


def test_the_cases_reach_each_way_of_holding_the_precision():
    assert sorted(np.diff(LAWS["areas"][0].zero_sums().indptr)) == [30, 49]
    assert [LAWS[name][0].zero_sums().shape[0] for name in ("walks", "short walks")] == [6, 0]
    assert LAWS["line"][0].entries()[0].size == LAWS["series"][0].entries()[0].size == 2 * N - 7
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
        np.testing.assert_allclose(covariance, law(rho), atol=1e-5 * law(rho).max())
        offsets.append(log_determinant - np.linalg.slogdet(precision)[1])
    assert np.ptp(offsets) < (1e-4 if isinstance(structure, Field) else 1e-6)


@pytest.mark.parametrize("name", LAWS)
def test_prior_draws_have_the_law(name):
    (structure, law), count = LAWS[name], 5000
    rho = {"times": -0.8, "field": 0.1, "fields": 0.2}.get(name, 0.8)
    draws = structure.draw(np.random.default_rng(1), np.full(count, rho), 2)
    found = np.einsum("dit,djt->ij", draws, draws) / (2 * count)

    def worst(covariance):
        variances = np.outer(covariance.diagonal(), covariance.diagonal()) + covariance**2
        return np.abs((found - covariance) / np.sqrt(variances / (2 * count))).max()

    assert worst(law(rho)) < 5.0 < worst(law(rho) * 0.9)  # of 4,000 comparisons


@pytest.mark.parametrize("name", ["times", "areas", "dense", "pedigree", "walks", "line"])
@pytest.mark.parametrize("model", ["intercepts", "slopes, crossed", "categories"])
def test_the_surrogate_is_the_laplace_approximation(name, model):
    structure = LAWS[name][0]
    groups = ((*intercepts(CODES), structure),)
    if model == "slopes, crossed":
        groups = (CODES, algebra.SIGNS, (0, 0), structure), intercepts(algebra.ROW % 7)

    def of_levels(group, rho):
        if not group.structure:
            return np.eye(group.n_levels)
        if name == "line":
            return sampled_precision(structure, np.log(rho / 0.1))[0]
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


def test_the_longest_walk_of_order_two_is_scaled_exactly():
    """A time's effect is a kinked line's residual from its straight fit, summed over the kinks."""
    n, at = 5000, np.arange(5000.0)
    line = np.linalg.qr(np.vander(at, 2)).Q
    twice_summed = line[::-1].cumsum(axis=0).cumsum(axis=0)[::-1]
    across = twice_summed.cumsum(axis=0).cumsum(axis=0)
    variances = ((at + 1) ** 2).cumsum() - 2 * (line * across).sum(axis=1)
    variances += ((line @ (twice_summed.T @ twice_summed)) * line).sum(axis=1)
    off_diagonal = Walk(np.arange(n)[None], 2).entries()[2].min()
    assert -off_diagonal / 4 == pytest.approx(stats.gmean(variances), rel=1e-3)


def extended(structure, n_levels, asked, rho, n_noises, shift=0):
    """The weights of the levels' effects and of the noise, with noise and without."""
    sources = np.eye(n_levels + n_noises)[:, None, None]
    rhos = np.broadcast_to(rho, (1, len(sources)))
    for noise_at in (lambda position: sources[shift + position], None):
        effects_at = structure.extension(Known(rhos, sources.__getitem__, noise_at))
        batches = [effects_at(each.tolist()) for each in np.array_split(asked, 3)]
        yield np.concatenate(batches)[:, 0, 0]
    yield structure.variances_at(asked.tolist(), rhos)[:, 0, 0]


def conditional_law(covariance, n_known):
    known, across = covariance[:n_known, :n_known], covariance[:n_known, n_known:]
    regression = (np.linalg.pinv(known, 1e-13, hermitian=True) @ across).T
    return regression, covariance[n_known:, n_known:] - regression @ across


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("side", [1, -1])
def test_a_walk_goes_on_by_its_own_law(order, side):
    steps = RNG.permutation(12)
    walk, asked = Walk(np.arange(8)[None], order), 8 + steps if side > 0 else -1 - steps
    weights, means, variances = extended(walk, 8, asked, 0.0, 40, shift=20)
    at = np.r_[np.arange(8)[::side], 8 + steps]
    full = walk_covariance(8, order, 12)[np.ix_(at, at)]
    covariance = conditional_law(full, 8)[1]
    for each in (weights, means):
        np.testing.assert_allclose(each[:, :8] @ full[:8, :8], full[8:, :8], atol=1e-9)
    np.testing.assert_allclose(weights[:, 8:] @ weights[:, 8:].T, covariance, atol=1e-8)
    np.testing.assert_allclose(variances, covariance.diagonal(), atol=1e-8)
    found = walk.prior_variances([*range(8), *asked], np.zeros(1))[:, 0]
    np.testing.assert_allclose(found, full.diagonal())


@pytest.mark.parametrize("name", ["areas", "map", "dense"])
def test_a_new_unit_has_the_variances_of_the_law(name):
    structure, law = LAWS[name]
    found = structure.prior_variances([*range(N)], np.array([0.3]))[:, 0]
    np.testing.assert_allclose(found, law(0.3).diagonal())


@pytest.mark.parametrize(
    ("nu", "most_exact", "n_knots", "error"),
    [(0.5, 500, 300, 1e-6), (2.5, 500, 300, 1e-6), (1.5, 5, 20, 0.03)],
)
def test_other_places_have_their_conditional_law(nu, most_exact, n_knots, error, monkeypatch):
    """Each place has 30 neighbours, which in the first cases are all."""
    monkeypatch.setattr(kriging, "MOST_EXACT", most_exact)
    monkeypatch.setattr(kriging, "_N_KNOTS", n_knots)
    n, points = (12, POINTS[:30]) if most_exact == 500 else (64, POINTS[:88])
    asked = np.arange(n, len(points))
    weights, means, variances = extended(field_at(points, nu, None, n), n, asked, 0.3, len(asked))
    regression, covariance = conditional_law(matern(points, nu, 0.3), n)
    np.testing.assert_allclose(weights[:, :n], regression, atol=100 * error if n == 12 else error)
    np.testing.assert_array_equal(means[:, :n], weights[:, :n])
    np.testing.assert_allclose(weights[:, n:] @ weights[:, n:].T, covariance, atol=error)
    np.testing.assert_allclose(variances, covariance.diagonal(), atol=error)


def test_each_draw_is_predicted_at_its_own_range():
    ranges, points = 0.1 * np.exp(np.linspace(-1.5, 2.0, 40)), POINTS[:40]
    effects = np.array(
        [RNG.multivariate_normal(np.zeros(40), matern(points, 1.5, r)) for r in ranges]
    )
    known = Known(ranges[None], effects.T[:, None, None].__getitem__, None)
    structure, asked = field_at(points, n_levels=30), [*range(30, 40)]
    means, variances = (
        np.array(structure.extension(known)(asked)),
        structure.variances_at(asked, ranges[None]),
    )
    for d, reach in enumerate(ranges):
        regression, covariance = conditional_law(matern(points, 1.5, reach), 30)
        sds = np.sqrt(covariance.diagonal())
        assert (np.abs(means[:, 0, 0, d] - regression @ effects[d, :30]) < 0.01 * sds).all()
        np.testing.assert_allclose(variances[:, 0, d], sds**2, rtol=0.01)


@pytest.mark.parametrize(("n_neighbours", "is_close"), [(field.N_NEIGHBOURS, True), (2, False)])
def test_nearest_neighbours_give_nearly_the_exact_posterior(n_neighbours, is_close, monkeypatch):
    """Of the effects, given normal observations of them."""
    monkeypatch.setattr(field, "MOST_EXACT", 50)
    monkeypatch.setattr(field, "N_NEIGHBOURS", n_neighbours)
    structure, covariance = field_at(POINTS), matern(POINTS, 1.5, 0.1 * np.e)
    y = np.random.default_rng(1).multivariate_normal(np.zeros(N), covariance + 0.25 * np.eye(N))
    exact = covariance - covariance @ np.linalg.solve(covariance + 0.25 * np.eye(N), covariance)
    near = np.linalg.inv(sampled_precision(structure, 1.0)[0] + 4 * np.eye(N))
    assert not structure.is_exact
    errors = 4 * (near - exact) @ y / np.sqrt(exact.diagonal())
    assert (np.sqrt(np.mean(errors**2)) < 0.1) == is_close


@pytest.mark.parametrize("rho", [-0.7, 0.0, 0.95])
def test_other_times_have_their_conditional_law(rho):
    known, asked = [12, 3, 4, 30], np.arange(-20, 60)
    weights, means, variances = extended(Autoregression(known), 4, asked, rho, 200, shift=104)
    times = np.r_[known, asked]
    full = rho ** np.abs(times - times[:, None])
    regression = linalg.solve(full[:4, :4], full[:4, 4:]).T
    covariance = full[4:, 4:] - regression @ full[:4, 4:]
    np.testing.assert_allclose(weights[:, :4], regression, atol=1e-12)
    np.testing.assert_allclose(means, np.pad(regression, ((0, 0), (0, 200))), atol=1e-12)
    np.testing.assert_allclose(weights[:, 4:] @ weights[:, 4:].T, covariance, atol=1e-12)
    np.testing.assert_allclose(variances, covariance.diagonal(), atol=1e-12)


SMALL_CODES, SMALL_TIMES = np.array([0, 0, 2, 3, 9, 9]), [0, 1, 3, 4, 7, 8, 9, 11, 12, 13]
SMALL = {
    "walk": Walk(np.arange(10)[None], 2),
    "field": field_at(POINTS[:10] / 3),
    "series": Autoregression(SMALL_TIMES, np.arange(10) // 5),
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
    assert SMALL["areas"].zero_sums().shape[0] == 1
    assert joint.worst_error(small_problem(base, SMALL[name], n_terms), plan) < LIMIT


@pytest.mark.parametrize("name", SMALL)
def test_a_wrong_precision_is_caught(name, monkeypatch):
    wrong = {
        "walk": Walk(np.arange(10)[None], 1),
        "field": field_at(POINTS[:10] / 30),
        "series": Autoregression(SMALL_TIMES, np.arange(10)),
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
