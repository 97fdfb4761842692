"""Whole runs: seeds, threads, stores, limits and interruption."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

from pglogit.families import Multinomial, NegBinomial
from pglogit.mcmc import resume, sample
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.setup.start import find_mode, scatter
from pglogit.priors import Horseshoe, Normal, PriorChoice
from tests.mcmc.harness import LIMIT, Problem, intercepts, mean_and_error, probe_of
from tests.mcmc.simulation import flatten

RNG = np.random.default_rng(0)
N = 600
X = np.c_[np.ones(N), RNG.normal(size=N), RNG.normal(size=N) * (np.arange(N) % 6 == 0)]
LOGIT = Problem(X, RNG.logistic(size=N) < X[:, 1])
WIDE_PRIOR = PriorChoice(Normal(0, 10))
PROBLEMS = {
    "logit": LOGIT,
    "counts": Problem(sparse.csr_array(X), RNG.negative_binomial(2, 0.4, N), NegBinomial()),
    "categories": Problem(X, RNG.integers(0, 3, N), Multinomial(3)),
    "groups": replace(LOGIT, groups=(intercepts(np.arange(N) % 7), intercepts(np.arange(N) // 60))),
    "horseshoe": replace(LOGIT, choice=PriorChoice(Horseshoe())),
}


@pytest.fixture
def use_store(monkeypatch):
    def switch():
        monkeypatch.setattr("pglogit.mcmc.setup.preparation._MOST_DIRECT_WORK", 0)
        monkeypatch.setattr("pglogit.mcmc.setup.preparation._LEAST_SEGMENTS", 0)
        monkeypatch.setattr("pglogit.mcmc.stores.threads._PIECE_ROWS", 250)

    return switch


@pytest.mark.parametrize("in_store", [False, True])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_seed_alone_fixes_the_draws(name, in_store, use_store):
    if in_store:
        use_store()
    options = {"chains": 3, "draws": 10, "warmup": 40}
    one, many, other = (
        flatten(PROBLEMS[name].sample(**options, **more).parameters)
        for more in ({"n_jobs": 1}, {"n_jobs": 5}, {"random_state": 1})
    )
    np.testing.assert_array_equal(one, many)
    assert len(np.unique(np.r_[one, other][::10, 0])) == 6


@pytest.mark.parametrize("name", ["logit", "counts", "categories", "groups"])
def test_a_store_gives_the_same_posterior(name, use_store):
    def moments():
        draws = flatten(PROBLEMS[name].sample(draws=500, n_jobs=1).parameters)
        return mean_and_error(np.c_[draws, (draws - draws.mean(axis=0)) ** 2])

    direct, direct_error = moments()
    use_store()
    stored, stored_error = moments()
    assert 0 < np.abs((direct - stored) / np.hypot(direct_error, stored_error)).max() < LIMIT


@pytest.mark.parametrize("in_store", [False, True])
@pytest.mark.parametrize("name", ["counts", "groups"])
def test_a_resumed_run_has_the_draws_of_a_longer_one(name, in_store, use_store):
    if in_store:
        use_store()
    problem = PROBLEMS[name]
    whole, first = (problem.sample(chains=1, draws=draws, warmup=40) for draws in (15, 10))
    rest = resume(first.checkpoint, lambda: [problem.chunk], Settings(draws=5))
    parts = [flatten(run.parameters) for run in (first, rest)]
    np.testing.assert_array_equal(np.vstack(parts), flatten(whole.parameters))


def test_draws_in_a_store_get_their_log_posterior_in_batches(use_store):
    use_store()
    run = replace(LOGIT, choice=PriorChoice(Normal(0, 2))).sample(draws=37, thin=2, sampler="gibbs")
    beta = run.parameters.beta[:, :, 0]
    exact = -np.logaddexp(0, (1 - 2 * LOGIT.response) * (beta @ X.T)).sum(axis=-1)
    exact -= (beta**2).sum(axis=-1) / 8
    assert np.ptp(run.stats["lp"] - exact) < 1e-9 < np.ptp(exact)


def test_thinning_keeps_every_kth_draw():
    full, thinned = LOGIT.sample(draws=30), LOGIT.sample(draws=10, thin=3)
    np.testing.assert_array_equal(full.parameters.beta[:, 2::3], thinned.parameters.beta)


@pytest.mark.parametrize("warmup", [0, 1, 7, 30, 200, 1000])
@pytest.mark.parametrize("name", ["logit", "groups"])
def test_a_given_warmup_is_the_length_used(name, warmup):
    run = PROBLEMS[name].sample(warmup=warmup, draws=5, chains=2)
    assert run.warmup == warmup
    assert np.isfinite(run.stats["lp"]).all()


def test_chains_start_twice_as_widely_as_the_posterior():
    model, rng, starts = LOGIT.model(), np.random.default_rng(1), []
    probe = probe_of(model)
    mode = find_mode(probe)
    for _ in range(1000):
        scatter(probe, mode, probe.chain, rng)
        starts.append(probe.chain.x[1:].copy())
    spread = flatten(LOGIT.sample().parameters).std(axis=0)[1:]
    np.testing.assert_allclose(np.std(starts, axis=0) / spread, 2, rtol=0.12)


@pytest.mark.parametrize("in_store", [False, True])
def test_ctrl_c_keeps_the_draws_so_far_and_restores_the_process(in_store, use_store):
    if in_store:
        use_store()
    threads, seen = threading.active_count(), []

    def interrupt(done, total, is_going_on):
        seen.extend(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")
        if done > 4 * 150:
            raise KeyboardInterrupt

    parts = LOGIT.family, LOGIT.outline, LOGIT.choice, Settings(draws=10**6, random_state=0)
    with threadpool_limits(2):
        before = threadpool_info()
        run = sample(lambda: [LOGIT.chunk], *parts, interrupt)
        assert threadpool_info() == before
    assert run.interrupted
    assert threading.active_count() == threads
    assert set(seen) == {1}
    kept = run.parameters.beta
    np.testing.assert_array_equal(kept, LOGIT.sample(draws=kept.shape[1]).parameters.beta)


def test_requests_that_cannot_fit_are_refused_with_their_size():
    with pytest.raises(MemoryError, match=r"100,000,000,000 draws .* [\d,.]+ GB.*thin="):
        LOGIT.sample(draws=10**11)
    with pytest.raises(MemoryError, match=r"1,000,000,000 chains .* [\d,.]+ GB"):
        LOGIT.sample(draws=1, chains=10**9)
    columns = sparse.hstack([X, sparse.eye_array(N, 10**5)], "csr")
    with pytest.raises(MemoryError, match=r"600 rows .* [\d,.]+ GB.*fewer columns"):
        replace(PROBLEMS["groups"], matrix=columns).sample(draws=1, chains=1)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (replace(LOGIT, weight=np.zeros(N)), "No row has both a positive weight"),
        (replace(LOGIT, weight=np.full(N, 1e13)), "add up to over 1e\\+15"),
        (replace(LOGIT, choice=PriorChoice(Normal(1, 1e-20))), "'x0' is narrower than rounding"),
        (
            Problem(
                X[:6] @ np.eye(3, 9) * 1e10, [0, 1] * 3, choice=WIDE_PRIOR, has_intercept=False
            ),
            "Standardise",
        ),
        (replace(LOGIT, matrix=X * [1, 1e200, 1]), "'x1' is too large or too small"),
        (replace(LOGIT, matrix=X * [1, 1, 1e-200]), "'x2' is too large or too small"),
        (Problem(X[:, [0, 1, 1]], LOGIT.response, choice=PriorChoice(Normal(0, 1e9))), "collinear"),
    ],
)
def test_what_cannot_be_sampled_is_refused(problem, message):
    with pytest.raises(ValueError, match=message):
        problem.sample()
