"""Each move, alone and composed, against numerical integration of a small, skewed posterior."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import expit, log_expit, log_softmax, logsumexp, ndtr

from pglogit.families import Hurdle, Multinomial, NegBinomial, Ordinal, PoissonLaw, ZeroInflated
from pglogit.priors import Gamma, HalfNormal, Horseshoe, Laplace, Normal, PriorChoice, StudentT
from tests.mcmc.harness import LIMIT, Problem, intercepts, mean_and_error, walk


def grid(first, second):
    return np.meshgrid(np.linspace(*first, 401), np.linspace(*second, 401), indexing="ij")


def coefficients(draws):
    return draws.beta[0].reshape(-1, 2).T


def logit(prior=None, log_prior=None, extent=18):
    x, y, trials = np.array([0.0, 1.0, 2.0, 4.0]), np.array([0, 0, 1, 3]), np.array([4, 2, 1, 3])
    offset, weight = np.array([0.3, 0.0, -0.2, 0.1]), np.array([1.0, 0.4, 2.5, 1.0])
    a, b = grid((-extent, extent), (-extent, extent))
    chance = expit(np.clip(a[..., None] + b[..., None] * x + offset, -35, 35))
    density = stats.binom.logpmf(y, trials, chance) @ weight
    density += (log_prior or stats.norm(0, 3).logpdf)(np.stack([a, b])).sum(axis=0)
    choice = PriorChoice(prior or Normal(0, 3))
    problem = Problem(np.c_[np.ones(4), x], y, choice=choice, trials=trials)
    return replace(problem, offset=offset, weight=weight), (a, b), density, coefficients


def student():
    return logit(StudentT(6, 0.5, 1), stats.t(6, 0.5, 1).logpdf, 30)


def laplace():
    prior = Laplace(0, 0.8)
    return logit({"x0": prior, "x1": prior}, stats.laplace(0, 0.8).logpdf, 12)


HORSESHOE = Horseshoe(global_scale=0.4, slab_scale=1.5, slab_df=12)


def log_horseshoe(beta):
    """The marginal density's mean over each cell of the grid, as it has a pole at 0."""
    levels = (np.arange(60) + 0.5) / 60
    half_cauchy = stats.halfcauchy.ppf(levels)
    slab = stats.invgamma(6, scale=6 * 1.5**2).ppf((np.arange(20) + 0.5) / 20)
    sd = (
        np.outer(0.4 * half_cauchy, half_cauchy).reshape(-1, 1) ** -2.0 + 1 / slab
    ).ravel() ** -0.5
    edges = -np.abs(beta)[:, None] + np.array([0.5, -0.5]) * (beta[1] - beta[0])
    return np.log([(ndtr(high / sd) - ndtr(low / sd)).mean() for high, low in edges])


def horseshoe():
    def log_prior(both):
        return np.stack([stats.norm(0, 2).logpdf(both[0]), 0 * both[1] + log_horseshoe(both[1, 0])])

    return logit({"x0": Normal(0, 2), "x1": HORSESHOE}, log_prior, 12)


def wide_horseshoe():
    a, b = grid((-8, 8), (-14, 14))
    density = stats.binom.logpmf(8, 9, expit(a + 1.5 * b)) + stats.norm.logpdf(a)
    choice = PriorChoice({"x0": Normal(), "x1": HORSESHOE})
    problem = Problem(np.array([[1.0, 1.5]]), [8], choice=choice, trials=[9], has_intercept=False)
    return problem, (a, b), density + log_horseshoe(b[0]), coefficients


def wide():
    a, b = grid((-14, 14), (-14, 14))
    density = stats.binom.logpmf(1, 6, expit(a + 1.5 * b)) + stats.norm(0.5, 2).logpdf([a, b]).sum(
        0
    )
    problem = Problem(np.array([[1.0, 1.5]]), [1], choice=PriorChoice(Normal(0.5, 2)), trials=[6])
    return problem, (a, b), density, coefficients


def empty_level():
    """Its coefficient is loose. Offsets keep the rows from being merged."""
    flag, y, offset = np.arange(24) < 3, np.arange(24) % 3 == 1, np.linspace(-1, 1, 24)
    y[flag] = 0
    a, b = grid((-4, 3), (-110, 10))
    eta = a[..., None] + b[..., None] * flag + offset
    density = log_expit((2 * y - 1) * eta).sum(axis=-1)
    density += stats.norm(0, 2).logpdf(a) + stats.norm(0, 20).logpdf(b)
    problem = Problem(
        np.c_[np.ones(24), flag], y, choice=PriorChoice(Normal(0, [2, 20])), offset=offset
    )
    return problem, (a, b), density, coefficients


def twin_columns():
    """Two loose coefficients on the same few rows, beside an intercept that its prior fixes."""
    y, offset, matrix = np.arange(24) % 3 == 1, np.linspace(-1, 1, 24), np.zeros((24, 3))
    matrix[:, 0], matrix[:3, 1:], y[:3] = 1.0, [[1.0, 1.0], [1.0, 1.2], [1.0, 0.9]], 0
    a, b = grid((-110, 90), (-110, 90))
    eta = a[..., None] * matrix[:, 1] + b[..., None] * matrix[:, 2] + offset
    density = log_expit((2 * y - 1) * eta).sum(axis=-1) - (a**2 + b**2) / (2 * 20**2)
    problem = Problem(matrix, y, choice=PriorChoice(Normal(0, [1e-4, 20, 20])), offset=offset)
    return problem, (a, b), density, lambda draws: draws.beta[0, :, 0, 1:].T


def negative_binomial():
    y, offset = np.array([0, 0, 1, 9, 0, 70]), np.array([0.0, 0.5, 0.0, -0.5, 0.0, 1.0])
    a, log_r = grid((-6, 10), (-7, 4))
    r, mean = np.exp(log_r[..., None]), np.exp(a[..., None] + offset)
    density = stats.nbinom.logpmf(y, r, r / (r + mean)).sum(axis=-1) + stats.norm(0, 2).logpdf(a)
    density += stats.gamma(2, scale=1 / 1.5).logpdf(np.exp(log_r)) + log_r
    choice = PriorChoice(Normal(0, 2), Gamma(2, 1.5))
    problem = Problem(np.ones((6, 1)), y, NegBinomial(), choice, offset=offset)
    return problem, (a, log_r), density, lambda d: (d.beta.ravel(), np.log(d.auxiliary["r"][0]))


def multinomial():
    y = np.array([0, 1, 1, 1, 1, 1, 1])
    a, b = grid((-12, 14), (-16, 12))
    density = log_softmax(np.stack([0 * a, a, b]), axis=0)[y].sum(axis=0)
    density += stats.norm(0, 2.5).logpdf([a, b]).sum(axis=0)
    problem = Problem(np.ones((7, 1)), y, Multinomial(3), PriorChoice(Normal(0, 2.5)))
    return problem, (a, b), density, coefficients


def ordinal():
    y = np.array([0, 2, 2, 2, 2, 2, 2])  # the middle category is empty
    low, gap = np.meshgrid(np.linspace(-12, 6, 401), (np.arange(600) + 0.5) * 0.02, indexing="ij")
    density = np.log(expit(low)) + 6 * np.log(expit(-low - gap))
    density += stats.norm(0, 2.5).logpdf([low, low + gap]).sum(axis=0)
    problem = Problem(np.ones((7, 1)), y, Ordinal(3), PriorChoice(cutpoint_prior=Normal(0, 2.5)))

    def pick(draws):
        cutpoints = draws.auxiliary["cutpoints"][0]
        return cutpoints[:, 0], cutpoints[:, 1] - cutpoints[:, 0]

    return problem, (low, gap), density, pick


def poisson():
    x, y = np.array([0.0, 1.0, 2.0, 3.0]), np.array([0, 0, 0, 4])
    a, b = grid((-14, 5), (-3, 6))
    density = stats.poisson.logpmf(y, np.exp(a[..., None] + b[..., None] * x)).sum(axis=-1)
    density += stats.norm(0, 3).logpdf([a, b]).sum(axis=0)
    problem = Problem(np.c_[np.ones(4), x], y, PoissonLaw(), PriorChoice(Normal(0, 3)))
    return problem, (a, b), density, coefficients


def excess_zeros(family, log_likelihood):
    y, ones = np.array([0, 0, 0, 0, 1, 1, 3]), np.ones((7, 1))
    a, b = grid((-9, 4), (-10, 8))
    density = log_likelihood(y, np.exp(a[..., None]), expit(b[..., None])).sum(axis=-1)
    density += stats.norm(0, 2).logpdf([a, b]).sum(axis=0)
    choice = PriorChoice(Normal(0, 2), more={"zero": Normal(0, 2)})
    problem = Problem(ones, y, family, choice, zero=Problem(ones, None))
    return problem, (a, b), density, lambda d: (d.beta.ravel(), d.more[0].beta.ravel())


def zero_inflated():
    def log_likelihood(y, mean, zero):
        return np.log(zero * (y == 0) + (1 - zero) * stats.poisson.pmf(y, mean))

    return excess_zeros(ZeroInflated(PoissonLaw()), log_likelihood)


def hurdle():
    def log_likelihood(y, mean, zero):
        law = stats.nbinom(1.5, 1.5 / (1.5 + mean))
        return np.log(np.where(y == 0, zero, (1 - zero) * law.pmf(y) / law.sf(0)))

    return excess_zeros(Hurdle(NegBinomial(1.5)), log_likelihood)


def grouped():
    y, trials = np.array([0, 1, 5]), np.array([6, 5, 7])
    a, sd = np.meshgrid(np.linspace(-9, 8, 201), (np.arange(200) + 0.5) * 0.035, indexing="ij")
    z = np.linspace(-7, 7, 141)
    chance = expit(a[..., None] + sd[..., None] * z)
    density = stats.norm(0, 2).logpdf(a) + stats.halfnorm(0, 1.5).logpdf(sd)
    for successes, n in zip(y, trials, strict=True):
        density += logsumexp(stats.binom.logpmf(successes, n, chance) - z * z / 2, axis=-1)
    choice = PriorChoice(Normal(0, 2), group_prior=HalfNormal(1.5))
    problem = Problem(np.ones((3, 1)), y, choice=choice, trials=trials)
    problem = replace(problem, groups=(intercepts(range(3)),))
    return problem, (a, sd), density, lambda d: (d.beta.ravel(), d.groups[0].sd.ravel())


@cache
def truth(make):
    problem, axes, density, pick = make()
    mass = np.exp(density - density.max())
    mass /= mass.sum()
    moments = [((mass * x).sum(), (mass * x * x).sum()) for x in axes]
    standards = [(mean, np.sqrt(square - mean**2)) for mean, square in moments]

    def statistics(values):
        a, b = ((x - mean) / sd for x, (mean, sd) in zip(values, standards, strict=True))
        tails = [expit(3 * (side * x - 1.5)) for x in (a, b) for side in (-1, 1)]
        return np.stack([a, b, a * a, b * b, a * b, *tails], axis=-1)

    return problem, lambda draws: statistics(pick(draws)), np.tensordot(mass, statistics(axes), 2)


def worst_error(make, plan, **changes):
    problem, statistics, expected = truth(make)
    mean, error = mean_and_error(statistics(walk(replace(problem, **changes), plan)))
    assert error.max() < 0.06, "the chain mixes too slowly for the test to have power"
    return np.abs((mean - expected) / error).max()


MARGINAL = ["independence", "hamiltonian", "relaxed independence hamiltonian"]
PLANS = {
    logit: ["gibbs", "relaxed", *MARGINAL],
    multinomial: ["gibbs", "relaxed", *MARGINAL],
    negative_binomial: [
        *("gibbs slice", "relaxed slice", "independence", "hamiltonian slice"),
        *("relaxed auxiliary", "hamiltonian", "relaxed independence hamiltonian"),
    ],
    ordinal: ["gibbs slice", "gibbs auxiliary", "relaxed hamiltonian"],
    poisson: ["independence", "hamiltonian"],
    zero_inflated: ["independence", "hamiltonian", "leap hamiltonian"],
    hurdle: ["independence", "hamiltonian"],
    grouped: [
        *("gibbs centred", "collapsed", "transport hamiltonian", "stretch hamiltonian"),
        "jump hamiltonian",
        "collapsed centred stretch transport hamiltonian",
    ],
    student: ["gibbs local", "local hamiltonian", "gibbs local leap"],
    laplace: ["gibbs local", "local hamiltonian"],
    horseshoe: [
        "gibbs local centred",
        "collapsed sites",
        "sites local stretch transport hamiltonian",
    ],
    wide_horseshoe: [
        "gibbs sites centred",
        "relaxed sites local stretch transport hamiltonian",
    ],
    wide: ["gibbs", "relaxed", "hamiltonian", "relaxed hamiltonian"],
}
CASES = [pytest.param(m, p, id=f"{m.__name__}: {p}") for m, plans in PLANS.items() for p in plans]


@pytest.mark.parametrize(("make", "plan"), CASES)
def test_moves_agree_with_quadrature(make, plan):
    assert worst_error(make, plan) < LIMIT


@pytest.mark.parametrize(("make", "plan"), CASES)
def test_a_slightly_wrong_target_is_caught(make, plan):
    assert worst_error(make, plan, weight=1.25 * truth(make)[0].chunk.weights) > LIMIT


@pytest.mark.parametrize(
    ("make", "plan"),
    [(logit, "wrong"), (multinomial, "wrong"), (negative_binomial, "wrong slice")],
)
def test_a_wrong_sampler_is_caught(make, plan):
    assert worst_error(make, plan) > LIMIT


@pytest.mark.parametrize("make", PLANS)
@pytest.mark.parametrize("sampler", ["auto", "gibbs"])
def test_whole_runs_agree_with_quadrature(make, sampler):
    problem, statistics, expected = truth(make)
    run = problem.sample(chains=1, draws=50_000, sampler=sampler)
    mean, error = mean_and_error(statistics(run.parameters))
    assert np.abs((mean - expected) / error).max() < LIMIT


@pytest.mark.parametrize("make", [empty_level, twin_columns])
@pytest.mark.parametrize("as_matrix", [np.asarray, sparse.csr_array])
def test_paths_that_hold_loose_coefficients_agree_with_quadrature(monkeypatch, as_matrix, make):
    monkeypatch.setattr("pglogit.mcmc.warmup.choice._LEAST_ACCEPTANCE", 2.0)
    problem, statistics, expected = truth(make)

    def worst(widening):  # of the prior, which is most of what holds such a coefficient
        choice = PriorChoice(Normal(0, widening * np.array(problem.choice.prior.sd)))
        changed = replace(problem, matrix=as_matrix(problem.matrix), choice=choice)
        run = changed.sample(chains=1, draws=50_000)
        assert "loose_coefficients x3," in run.moves  # the passes of a single bundle
        mean, error = mean_and_error(statistics(run.parameters))
        return np.abs((mean - expected) / error).max()

    assert worst(1.0) < LIMIT < worst(1.1)


@pytest.mark.parametrize(
    ("efficiency", "moves"), [(0.1, "gibbs x3, "), (0.9, "gibbs x0.5, ")], ids=["slow", "quick"]
)
def test_a_lean_plan_agrees_with_quadrature(monkeypatch, efficiency, moves):
    """The sweep alone is too slow here, so it gets the transport, and is repeated or halved."""
    choice = "pglogit.mcmc.warmup.choice"
    monkeypatch.setattr(f"{choice}._COSTLY", 0)
    monkeypatch.setattr(f"{choice}.effect_efficiency", lambda *_: 2.0)
    monkeypatch.setattr(f"{choice}.scale_efficiencies", lambda _: np.array([0.01]))
    monkeypatch.setattr(f"{choice}.worst_efficiency", lambda *_: efficiency)
    problem, statistics, expected = truth(grouped)
    run = problem.sample(chains=1, draws=50_000)
    assert run.moves.startswith(moves)
    assert "transport" in run.moves
    assert "hamiltonian" not in run.moves
    mean, error = mean_and_error(statistics(run.parameters))
    assert np.abs((mean - expected) / error).max() < LIMIT
