"""Geweke's (2004) test: new data after every sweep must leave the parameters with their prior."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from pglogit.families import (
    BetaBinomial,
    Binomial,
    DispersedNegBinomial,
    Hurdle,
    Multinomial,
    NegBinomial,
    Ordinal,
    PoissonLaw,
    ScaledOrdinal,
    ZeroInflated,
)
from pglogit.mcmc import draw_prior
from pglogit.mcmc.moves.reference import shift_reference
from pglogit.priors import (
    Gamma,
    HalfNormal,
    HalfStudentT,
    Horseshoe,
    Laplace,
    MultivariateNormal,
    Normal,
    PriorChoice,
    StudentT,
)
from tests.mcmc.harness import LIMIT, Problem, Walker, intercepts, internal_design, mean_and_error
from tests.mcmc.simulation import flatten, respond

N_SWEEPS = 20_000
X = np.c_[np.ones(6), [0.9, -0.4, 0.1, 1.2, -0.8, 0.5], [0, 0, 0, 0, 1.1, 0]]
NORMAL = Normal([0.3, -0.2, 0.0], [0.8, 0.7, 1.0])
JOINT = MultivariateNormal([0.3, -0.2, 0.1], [[0.8, 0.3, -0.2], [0.3, 0.6, 0.1], [-0.2, 0.1, 0.7]])
HORSESHOE = {"x0": Normal(0, 0.8), "*": Horseshoe(global_scale=0.5, slab_scale=1, slab_df=8)}
LOGIT = Problem(
    X,
    np.ones(6),
    choice=PriorChoice(NORMAL),
    trials=np.array([1, 2, 1, 3, 1, 1]),
    offset=np.linspace(-0.5, 0.5, 6),
)
COUNTS = replace(LOGIT, family=NegBinomial(), trials=None, choice=PriorChoice(NORMAL, Gamma(3, 2)))
CATEGORIES = replace(LOGIT, family=Multinomial(3), trials=None, offset=None)
SLOPES = np.array([0, 0, 1, 1, 2, 2]), np.c_[X[:, :2], X[::-1, 1]], (0, 0, 0)
SECOND_SLOPES = np.array([0, 1, 1, 0, 0, 1]), X[:, :2], (0, 0)
FAR_SLOPES = SLOPES[0], SLOPES[1] + [0.0, 1.0, -1.5], SLOPES[2]
ONE_SLOPE = SLOPES[0], X[:, :2], (0, 0)
WIDE = np.c_[X[:3], np.diag([1.0, -0.7, 0.5])]
FIVE_WIDE = sparse.csr_array(np.c_[X[:5, :2], np.diag([1.0, -0.7, 0.5, 0.8, -1.0])])


RATINGS = replace(
    CATEGORIES, family=Ordinal(4), choice=PriorChoice(Normal(), cutpoint_prior=Normal(0.2, 1.2))
)
POISSON = replace(COUNTS, family=PoissonLaw(), choice=LOGIT.choice)
INFLATED = replace(
    COUNTS,
    family=ZeroInflated(NegBinomial()),
    choice=replace(COUNTS.choice, more={"zero": Normal(-0.3, 0.9)}),
    zero=Problem(X[::-1, :2], None, offset=X[:, 1]),
)
HURDLE = replace(INFLATED, family=Hurdle(NegBinomial()))
ZERO_GROUPS = replace(INFLATED.zero, groups=(intercepts(SECOND_SLOPES[0]),))


def with_cutpoints(prior, n_categories=4):
    choice = replace(RATINGS.choice, cutpoint_prior=prior)
    return replace(RATINGS, family=Ordinal(n_categories), choice=choice)


def with_prior(problem, prior):
    return replace(problem, choice=replace(problem.choice, prior=prior))


def with_dispersion(problem, family, **design):
    more = {**problem.choice.more, "dispersion": Normal(0.2, 0.6)}
    choice = replace(problem.choice, dispersion_prior=None, more=more)
    own = Problem(X[::-1, 1:2], None, has_intercept=False, **design)
    return replace(problem, family=family, choice=choice, dispersion=own)


def with_groups(problem, prior, *groups):
    return replace(problem, groups=groups, choice=replace(problem.choice, group_prior=prior))


MARGINAL_SCALES = "centred stretch transport hamiltonian"
ALL_SCALES = f"collapsed {MARGINAL_SCALES}"
CASES = {
    "logit": (LOGIT, "gibbs"),
    "counts": (COUNTS, "gibbs slice"),
    "categories": (CATEGORIES, "gibbs"),
    "logit, composed": (LOGIT, "relaxed independence hamiltonian"),
    "counts, composed": (COUNTS, "relaxed independence hamiltonian"),
    "categories, composed": (with_prior(CATEGORIES, JOINT), "relaxed independence hamiltonian"),
    "fixed r": (replace(COUNTS, family=NegBinomial(0.6), choice=LOGIT.choice), "gibbs"),
    "sparse, joint prior": (replace(with_prior(LOGIT, JOINT), matrix=sparse.csr_array(X)), "gibbs"),
    "student t": (with_prior(LOGIT, StudentT(7, 0.2, 0.6)), "relaxed local hamiltonian"),
    "laplace": (with_prior(CATEGORIES, {"x0": Normal(), "*": Laplace(0.1, 0.5)}), "gibbs local"),
    "horseshoe, plain": (with_prior(LOGIT, HORSESHOE), "gibbs local centred"),
    "horseshoe": (with_prior(CATEGORIES, HORSESHOE), f"sites local {ALL_SCALES}"),
    "horseshoe, wide": (
        Problem(WIDE, np.ones(3), choice=PriorChoice(HORSESHOE)),
        "relaxed sites local centred stretch transport hamiltonian",
    ),
    "sparse and wide": (
        Problem(FIVE_WIDE, np.ones(5), Multinomial(3), PriorChoice(Normal(0.2, 0.8))),
        "relaxed",
    ),
    "correlated slopes, plain": (with_groups(LOGIT, HalfNormal(0.7), SLOPES), "gibbs centred"),
    "correlated slopes": (with_groups(LOGIT, HalfNormal(0.7), SLOPES, SECOND_SLOPES), ALL_SCALES),
    "uncentred slopes": (with_groups(LOGIT, HalfNormal(0.7), FAR_SLOPES), ALL_SCALES),
    "independent slopes": (
        with_groups(LOGIT, HalfStudentT(8, 0.5), (*SLOPES[:2], (0, 1, 0))),
        "collapsed",
    ),
    "crossed counts": (
        with_groups(COUNTS, HalfNormal(0.5), intercepts(SECOND_SLOPES[0]), intercepts(SLOPES[0])),
        f"slice {ALL_SCALES}",
    ),
    "ratings": (RATINGS, "gibbs slice"),
    "ratings, default prior": (with_cutpoints(None), "relaxed hamiltonian"),
    "ratings, t": (
        with_cutpoints(StudentT(5, [-1, 0, 0.5], 0.8)),
        "relaxed independence hamiltonian",
    ),
    "two ratings, laplace": (with_cutpoints(Laplace(0.3, 0.7), 2), "gibbs hamiltonian"),
    "ratings in groups": (with_groups(RATINGS, HalfNormal(0.7), ONE_SLOPE), ALL_SCALES),
    "poisson": (POISSON, "independence hamiltonian"),
    "inflated": (INFLATED, "hamiltonian"),
    "inflated, sliced": (INFLATED, "slice independence"),
    "hurdle": (HURDLE, "hamiltonian"),
    "inflated poisson in groups": (
        with_groups(
            replace(
                INFLATED,
                family=ZeroInflated(PoissonLaw()),
                zero=ZERO_GROUPS,
                choice=replace(INFLATED.choice, dispersion_prior=None),
            ),
            HalfNormal(0.5),
            intercepts(SLOPES[0]),
        ),
        MARGINAL_SCALES,
    ),
    "categories in groups": (with_groups(CATEGORIES, HalfNormal(0.7), ONE_SLOPE), ALL_SCALES),
    "probit": (replace(LOGIT, family=Binomial("probit")), "independence hamiltonian"),
    "beta-binomial": (with_dispersion(LOGIT, BetaBinomial("cloglog")), "hamiltonian"),
    "linear variance": (replace(COUNTS, family=NegBinomial(variance="linear")), "hamiltonian"),
    "dispersed hurdle": (with_dispersion(HURDLE, Hurdle(DispersedNegBinomial())), "hamiltonian"),
    "scaled ratings in groups": (
        with_groups(
            with_dispersion(RATINGS, ScaledOrdinal(4, "probit"), groups=ZERO_GROUPS.groups),
            HalfNormal(0.5),
            intercepts(SLOPES[0]),
        ),
        MARGINAL_SCALES,
    ),
    "many categories": (replace(CATEGORIES, family=Multinomial(5)), "relaxed"),
    "many categories in groups": (
        with_groups(
            replace(CATEGORIES, family=Multinomial(5)), HalfNormal(0.7), intercepts(SLOPES[0])
        ),
        ALL_SCALES,
    ),
    "the reference's turn": (
        with_groups(replace(CATEGORIES, family=Multinomial(5)), HalfNormal(0.7), ONE_SLOPE),
        "centred jump stretches reference hamiltonian reference",
    ),
    "jumps of the scales": (
        with_groups(LOGIT, HalfNormal(0.7), ONE_SLOPE),
        "centred jump hamiltonian",
    ),
    "r for a scale": (
        with_groups(COUNTS, HalfNormal(0.7), intercepts(range(6))),
        "relaxed centred trade",
    ),
    "smooth": (
        replace(
            LOGIT, smooths=(range(1, 3),), choice=PriorChoice(Normal(), smooth_prior=HalfNormal())
        ),
        ALL_SCALES,
    ),
}
# With each factor in a scope of its own.
BLOCKED = {
    "correlated slopes": CASES["correlated slopes"],
    "crossed counts": (CASES["crossed counts"][0], ALL_SCALES),
    "inflated poisson in groups": CASES["inflated poisson in groups"],
    "categories in groups": CASES["categories in groups"],
}


def worst_error(problem, plan):
    rng, walker = np.random.default_rng(1), Walker(problem, plan, N_SWEEPS)
    model, chain, n = walker.model, walker.chain, len(problem.response)
    family, design = model.family, internal_design(problem, model.layout)
    assert np.allclose(chain.rows.designs[0].dense[0, 1, :n], design[:, 0, 1]), (
        "rows were reordered"
    )
    chain.terms.responses, chain.terms.weights = responses, _ = np.zeros(n), np.ones(n)
    for _ in range(N_SWEEPS):
        coordinates, auxiliary = chain.x[model.layout.n_effects :], None
        if family.auxiliary_name:
            auxiliary = family.named_auxiliary(coordinates, np.zeros(()))
        responses[:] = respond(rng, problem, design @ chain.x, auxiliary)
        chain.rows.responses[0, :, :n] = np.vstack(
            [family.counts(responses), family.labels(responses, problem.chunk.trials)]
        )
        for reference in (move.state for move in walker.moves if move.run is shift_reference):
            reference.rows.responses[0, 0, :n] = responses > 0
        chain.score = np.nan
        walker.sweep()
    prior = flatten(draw_prior(model.priors, problem.outline, family, rng, 100_000))
    cuts = np.quantile(prior, [0.1, 0.5, 0.9], axis=0)

    def statistics(draws):
        below = draws[:, None] < cuts
        signs = np.where(below[:, 1], -1.0, 1.0)
        return np.hstack([below.reshape(len(draws), -1), signs[:, 1:] * signs[:, :-1]])

    mean, error = mean_and_error(statistics(flatten(walker.parameters())))
    expected, expected_error = mean_and_error(statistics(prior))
    assert error.max() < 0.04, "the chain mixes too slowly for the test to have power"
    return np.abs((mean - expected) / np.hypot(error, expected_error)).max()


@pytest.mark.parametrize("name", CASES)
def test_sweeps_keep_the_joint_distribution(name):
    assert worst_error(*CASES[name]) < LIMIT


@pytest.mark.parametrize("name", BLOCKED)
def test_sweeps_over_several_scopes_keep_it_too(name, separate_scopes):
    problem, plan = BLOCKED[name]
    assert len(problem.model().quadratics) > 1
    assert worst_error(problem, plan) < LIMIT


@pytest.mark.parametrize(
    "name", ["logit", "counts", "categories", "ratings", "correlated slopes, plain"]
)
def test_a_wrong_sampler_is_caught(name):
    problem, plan = CASES[name]
    assert worst_error(problem, plan.replace("gibbs", "wrong")) > LIMIT
