"""The step that reads few rows: exact on skewed posteriors, chosen by work, and repeatable."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import expit

from pglogit.families import Binomial, Multinomial, NegBinomial, Ordinal, PoissonLaw
from pglogit.families.remainders import remainder_of
from pglogit.mcmc import resume, sample
from pglogit.mcmc.chain.state import Move
from pglogit.mcmc.chain.trace import Trace, new_recorder, record
from pglogit.mcmc.chain.tuning import Tuning
from pglogit.mcmc.running.driver import run_here
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.setup.probe import set_scales
from pglogit.mcmc.setup.start import find_mode
from pglogit.mcmc.stores.threads import ThreadedStore
from pglogit.mcmc.tall.trial import Trial
from pglogit.priors import Laplace, Normal, PriorChoice
from pglogit.priors.structures.areas import Areas
from pglogit.results.posterior.diagnostics import diagnose
from tests.mcmc import test_quadrature as small
from tests.mcmc.harness import LIMIT, Problem, intercepts, mean_and_error, probe_of
from tests.mcmc.simulation import flatten

EXPANSION = "pglogit.mcmc.tall.expansion."
RNG = np.random.default_rng(0)
N = 6000
X = np.c_[np.ones(N), RNG.normal(size=(N, 2)), np.arange(N) % 40 == 0]
OFFSET, WEIGHT = 0.3 * RNG.normal(size=N), RNG.uniform(0.5, 2, N)
LOGIT = Problem(X, RNG.logistic(size=N) < X[:, 1] - 2)
COUNTS = RNG.negative_binomial(2, expit(-0.5 * X[:, 1] - OFFSET))
OTHER = np.random.default_rng(1)
SITES = OTHER.integers(5, size=N)
LATENT = X[:, 1] + 0.2 * SITES + OFFSET + OTHER.logistic(size=N)
GRADES, HIGH = np.digitize(LATENT, [-2, -0.5, 0.5, 2]), LATENT > 0
CROSSED = intercepts(SITES), intercepts(OTHER.integers(4, size=N))
PROBLEMS = {
    "logit": LOGIT,
    "probit": replace(LOGIT, family=Binomial("probit")),
    "cloglog": replace(LOGIT, family=Binomial("cloglog"), weight=WEIGHT),
    "laplace": replace(LOGIT, choice=PriorChoice(Laplace(0, 0.5))),
    "trials": Problem(X, RNG.binomial(3, expit(X[:, 2])), trials=np.full(N, 3), weight=WEIGHT),
    "counts": Problem(sparse.csr_array(X), COUNTS, NegBinomial(), offset=OFFSET, weight=WEIGHT),
    "fixed r": Problem(X, COUNTS, NegBinomial(2.0), offset=OFFSET),
    "poisson": Problem(X, RNG.poisson(np.exp(X[:, 1] - 1)), PoissonLaw(), offset=OFFSET),
    "categories": Problem(sparse.csr_array(X), RNG.integers(0, 4, N), Multinomial(4)),
    "ordered": Problem(X, GRADES, Ordinal(5), offset=OFFSET, weight=WEIGHT),
    "two grades": Problem(X, HIGH, Ordinal(2)),
    "slopes": Problem(X, HIGH, groups=((SITES, X[:, :2], (0, 0)),)),
    "crossed counts": Problem(X, COUNTS, NegBinomial(), offset=OFFSET, groups=CROSSED),
    "ordered groups": Problem(sparse.csr_array(X), GRADES, Ordinal(5), groups=CROSSED[:1]),
    "map": Problem(X, HIGH, groups=((*CROSSED[0], Areas(5, np.c_[range(4), range(1, 5)])),)),
    "smooth categories": Problem(X, GRADES // 2, Multinomial(3), smooths=(range(2, 4),)),
    "smooth": Problem(X, HIGH, Binomial("probit"), smooths=(range(2, 4),)),
}


@pytest.fixture(autouse=True)
def small_group_models_count_as_tall(monkeypatch):
    monkeypatch.setattr("pglogit.mcmc.tall.trial._LEAST_PASS_WITH_SCALES", 0.0)


@pytest.fixture
def streams(monkeypatch):
    """Rows in a store, which sends short streams of them."""
    monkeypatch.setattr("pglogit.mcmc.setup.preparation._MOST_DIRECT_WORK", 0)
    monkeypatch.setattr("pglogit.mcmc.stores.threads._PIECE_ROWS", 2500)
    monkeypatch.setattr(EXPANSION + "_MOST_TABLE_CELLS", 0)
    monkeypatch.setattr(EXPANSION + "_STEPS_AHEAD", 30)


def trial_of(problem, warped=False):
    probe = probe_of(problem.model())
    find_mode(probe)
    trial = Trial(probe, remainder_of(probe.model.family), 1, 0)
    trial.bring_rows()
    if warped:
        assert trial.allow_for_skew()
        assert trial.expansion.warps.size
    trial.expansion.mean[:], trial.expansion.degrees = 0.2, 8.0
    return trial, probe


def walk(trial, step, n_draws):
    trace = Trace.empty([trial.chain], n_draws, [])
    run_here(trial.chain, [step, Move(record, new_recorder(trace, 0, [], 1))], n_draws)
    return trace


def quadrature_errors(make, angle, ignores_light_rows=False, warped=False):
    """The worst of the moments and the tails, in Monte Carlo errors."""
    problem, statistics, expected = small.truth(make)
    trial, probe = trial_of(problem, warped)
    trial.angle, n_draws = angle, 150_000
    step = trial.step(trial.chain, 0, Tuning())
    step.state.supply.total *= not ignores_light_rows
    draws = probe.model.parameters(walk(trial, step, n_draws))
    assert 0.01 < step.state.n_passes / n_draws < 0.5
    mean, error = mean_and_error(statistics(draws))
    return np.abs((mean - expected) / error).max()


@pytest.fixture
def few_rows_are_light(monkeypatch):
    """A small ball keeps the bounds of a handful of rows moderate, and is often left."""
    monkeypatch.setattr(EXPANSION + "_BEYOND_TYPICAL", 1.2)
    monkeypatch.setattr(EXPANSION + "_MOST_READS", 100.0)


SKEWED = [small.logit, small.negative_binomial, small.multinomial, small.poisson, small.ordinal]


@pytest.mark.usefixtures("few_rows_are_light")
@pytest.mark.parametrize("make", SKEWED)
def test_the_step_alone_has_the_right_posterior_only_with_its_light_rows(make):
    assert quadrature_errors(make, np.pi) < LIMIT
    assert quadrature_errors(make, np.pi, ignores_light_rows=True) > 2 * LIMIT


@pytest.mark.usefixtures("few_rows_are_light")
def test_so_it_has_with_a_scale(monkeypatch):
    monkeypatch.setattr(EXPANSION + "_BEYOND_TYPICAL", 3.0)  # as the effects spread with the scale
    assert quadrature_errors(small.grouped, np.pi) < LIMIT
    assert quadrature_errors(small.grouped, np.pi, ignores_light_rows=True) > 2 * LIMIT


@pytest.mark.usefixtures("few_rows_are_light")
@pytest.mark.parametrize("make", [small.logit, small.poisson])
def test_so_it_has_with_streams_heavy_rows_and_short_turns(make, monkeypatch):
    monkeypatch.setattr(EXPANSION + "_MOST_TABLE_CELLS", 0)
    monkeypatch.setattr(EXPANSION + "_MOST_READS", 1.5)
    totals = trial_of(make()[0])[0].bounds.totals
    assert 0 < totals.n_heavy < totals.n_rows
    assert quadrature_errors(make, 1.2) < LIMIT


@pytest.mark.usefixtures("few_rows_are_light")
@pytest.mark.parametrize("angle", [1.2, np.pi])
@pytest.mark.parametrize("make", [small.logit, small.negative_binomial])
def test_and_with_warps(make, angle, monkeypatch):
    monkeypatch.setattr(EXPANSION + "Bounds.saves_work", True)
    assert quadrature_errors(make, angle, warped=True) < LIMIT


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_expansion_and_all_remainders_add_up_to_the_posterior(name, monkeypatch):
    monkeypatch.setattr(EXPANSION + "_MOST_READS", 0.0)
    trial, probe = trial_of(PROBLEMS[name])
    trace = walk(trial, trial.step(trial.chain, 0, Tuning()), 20)
    assert trace.log_posterior.std() > 0.5
    for x, scales, found in zip(trace.x[0], trace.scales[0], trace.log_posterior[0], strict=True):
        set_scales(probe.chain, scales)
        assert found == pytest.approx(probe.log_posterior(x), rel=0, abs=1e-8)


@pytest.mark.parametrize("name", PROBLEMS)
def test_sampled_rows_change_by_no_more_than_their_bounds(name):
    """So the survey gives each family the right AAᵀ."""
    trial, _ = trial_of(PROBLEMS[name])
    step, closest = trial.step(trial.chain, 0, Tuning()), 0.0
    walk(trial, step, 20)  # away from the centre, where bounds are 0
    for _ in range(300):
        step.state.block[-1] = 0.0
        walk(trial, step, 1)
        if (read := step.state.block[-1] > 0).any():
            for point in (step.state.here, step.state.there):
                limits = step.state.block[-1, read] * np.linalg.norm(point.e) ** 3
                closest = max(closest, (np.abs(point.remainders[read]) / limits).max())
    assert 0.03 < closest <= 1.0


def moments(run):
    draws = flatten(run.parameters)
    return mean_and_error(np.c_[draws, (draws - draws.mean(axis=0)) ** 2])


def without_the_step(problem, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pglogit.mcmc.sampling.tall_jobs", lambda *_: None)
        return problem.sample(**options)


@cache
def reference(name):
    return moments(without_the_step(PROBLEMS[name], draws=500, n_jobs=1))


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_default_fit_takes_the_step_and_agrees_with_the_other_moves(name):
    run = PROBLEMS[name].sample(n_jobs=1)
    assert "subsampled" in run.moves
    assert ("gibbs" in run.moves) == PROBLEMS[name].family.is_conjugate
    (found, error), (expected, its_error) = moments(run), reference(name)
    assert np.abs((found - expected) / np.hypot(error, its_error)).max() < LIMIT


@pytest.mark.parametrize("n_events", [0, 1, 2])
def test_columns_with_few_events_do_not_spoil_it(n_events):
    """Each is a cell of its own, so its coefficient's posterior is one integral."""
    rng, rows = np.random.default_rng(1), np.arange(20_000)
    cells, others = rows[:, None] // 60 == np.arange(4), rows >= 240
    y = np.where(others, rng.random(rows.size) < 0.2, rows % 60 < n_events)
    matrix = np.c_[cells, others, rng.normal(size=(rows.size, 12)) * others[:, None]]
    run = Problem(matrix, y, choice=PriorChoice(Normal(0, 5)), has_intercept=False).sample()
    assert "subsampled" in run.moves
    assert diagnose(np.ascontiguousarray(run.parameters.beta[:, :, 0])).ess_tail.min() > 1500
    grid = np.linspace(-30, 5, 3501)
    weights = stats.binom.pmf(n_events, 60, expit(grid)) * stats.norm(0, 5).pdf(grid)
    for power in (1, 2):
        found, error = mean_and_error(run.parameters.beta[..., :4].ravel() ** power)
        assert abs(found - np.average(grid**power, weights=weights)) < LIMIT * error


def test_where_the_bounds_are_poor_the_chains_are_as_if_it_had_not_been_tried():
    rng = np.random.default_rng(2)
    problem = Problem(np.c_[np.ones(1500), rng.normal(size=(1500, 8))], np.arange(1500) < 6)
    tried, untried = problem.sample(draws=5), without_the_step(problem, draws=5)
    assert "subsampled" not in tried.moves
    np.testing.assert_array_equal(tried.parameters.beta, untried.parameters.beta)


def test_a_long_tail_that_no_warp_follows_is_left_to_the_other_moves():
    grades = np.where(X[:, 3] > 0, 4, GRADES)  # which separates that column
    problem = Problem(X, grades, Ordinal(5), PriorChoice(Normal(0, 100)))
    assert "loose_coefficients" in problem.sample(draws=5).moves


def test_plain_gibbs_never_takes_it():
    assert LOGIT.sample(draws=2, warmup=2, sampler="gibbs").moves == "gibbs"


@pytest.mark.parametrize("warmup", [0, 1, 30])
def test_any_warmup_will_do(warmup):
    run = LOGIT.sample(draws=5, warmup=warmup)
    assert (run.warmup, "subsampled" in run.moves) == (warmup, True)


def test_lp_is_close_to_the_log_posterior():
    problem = replace(LOGIT, has_intercept=False)  # so that x is the coefficients
    run = problem.sample(draws=200, chains=1)
    exact = probe_of(problem.model()).log_posteriors(run.parameters.beta[0, :, 0])
    assert np.sqrt(np.mean((run.stats["lp"][0] - exact) ** 2)) < 0.1 * exact.std()


@pytest.mark.usefixtures("streams")
@pytest.mark.parametrize("name", ["logit", "counts", "ordered groups"])
def test_streams_give_the_same_draws_on_any_threads_and_after_a_pause(name):
    problem = PROBLEMS[name]
    whole, first = (problem.sample(draws=n, n_jobs=jobs) for n, jobs in ((200, 1), (70, 3)))
    assert "subsampled" in whole.moves
    rest = resume(first.checkpoint, lambda: [problem.chunk], Settings(draws=130))
    parts = [run.parameters.beta for run in (first, rest)]
    np.testing.assert_array_equal(np.concatenate(parts, axis=1), whole.parameters.beta)


@pytest.mark.usefixtures("streams")
def test_ctrl_c_keeps_the_draws_so_far():
    def interrupt(done, total, is_going_on):
        if done > 4 * 150:
            raise KeyboardInterrupt

    parts = LOGIT.family, LOGIT.outline, LOGIT.choice, Settings(draws=10**6, random_state=0)
    run = sample(lambda: [LOGIT.chunk], *parts, interrupt)
    assert run.interrupted
    kept = run.parameters.beta
    np.testing.assert_array_equal(kept, LOGIT.sample(draws=kept.shape[1]).parameters.beta)


@pytest.mark.parametrize("name", ["logit", "counts", "slopes"])
def test_a_store_is_asked_a_few_dozen_times(name):
    problem, trips = PROBLEMS[name], []

    class Counting(ThreadedStore):
        def answer(self, requests):
            trips.append(1)
            return super().answer(requests)

        def visit(self, function):
            trips.append(1)
            return super().visit(function)

    store = Counting(lambda: [problem.chunk], 1)
    sample(store, problem.family, problem.outline, problem.choice, Settings(random_state=0))
    assert len(trips) < 60
