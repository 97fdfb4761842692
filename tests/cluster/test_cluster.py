"""Fits to Dask frames, on worker processes that these tests start."""

import gc
import itertools
import logging
import os
import pickle
import signal
import threading
import time
from concurrent.futures import CancelledError
from contextlib import ExitStack
from functools import partial
from types import SimpleNamespace

import arviz as az
import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy.special import expit

from pglogit import (
    AR1,
    BinomialLogit,
    Normal,
    RandomWalk,
    load,
    pg_logit,
    pg_multinomial,
    pg_negbin,
    pg_ordinal,
    pg_poisson,
)
from pglogit.design import ResponseRule, RowData, from_formula, replay, with_structures
from pglogit.design.learning.partitions import from_partitions
from pglogit.families import PARTS, Binomial, make_family
from pglogit.mcmc import sample
from pglogit.mcmc.rows.query import AUGMENT, CURVATURE, GRADIENT, LOG_LIKELIHOOD, Request
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.setup.preparation import prepare
from pglogit.mcmc.stores.cluster import ClusterStore
from pglogit.mcmc.stores.threads import answer_pieces
from pglogit.priors import PriorChoice
from tests.design.helpers import build, matrix

# Fits here are kept short, and their Monte Carlo error is allowed for.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
OPTIONS = {"draws": 250, "chains": 4, "warmup": 100, "random_state": 1, "progress": False}
BRIEF = {**OPTIONS, "draws": 10, "warmup": 10, "chains": 2}


def simulated(n=900):
    """Sorted, so that partitions differ in their levels, labels and means."""
    rng = np.random.default_rng(0)
    x, a = np.sort(rng.normal(5, 2, n)), np.repeat(["w", "u", "v"], n // 3)
    time_at_risk, eta = rng.uniform(1, 2, n), 0.4 * (x - 5) + 0.5 * (a == "u")
    noise = rng.gumbel(size=(n, 3)) + np.outer(eta, [0, 1, -1])
    columns = {
        "ill": np.where(rng.random(n) < expit(eta), "yes", "no"),
        "visits": rng.negative_binomial(3, 3 / (3 + time_at_risk * np.exp(eta))),
        "vote": np.array(["c", "a", "b"])[noise.argmax(axis=1)],
        "w": rng.integers(0, 3, n),
    }
    return pd.DataFrame({"x": x, "a": a, "t": time_at_risk, **columns})


DATA = simulated()
# Partitions meet different schools, classes lie within schools, and raters cross both.
GROUPED = DATA.assign(
    school=[f"s{i // 45}" for i in range(900)],
    room=np.arange(900) % 3,
    rater=np.arange(900) * 7 % 11,
    year=2000 + np.arange(900) // 20 * 3 % 50,
)


def partitioned(data, cuts=(0, 1, 1, 250, 600, 900)):
    """Uneven partitions, among them one of a single row and one of none."""
    parts = [data[start:stop] for start, stop in itertools.pairwise(cuts)]
    return dd.from_map(lambda i: parts[i], range(len(parts)), meta=data[:0], enforce_metadata=False)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    # Even without a dashboard, the scheduler wants port 8787, which another cluster may hold.
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        # On a busy machine a restart can outlast the default, after which the worker is given up.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10 minutes"}),
        LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_a_client_is_needed():
    with pytest.raises(ValueError, match="active client, and there is none"):
        pg_logit("ill ~ x", partitioned(DATA))


def worst_error(*fits):
    """The largest gap between two posteriors' means or spreads, in Monte Carlo errors."""
    ours, theirs = (az.summary(fit.idata_, round_to="none") for fit in fits)
    return max(
        (abs(ours[name] - theirs[name]) / np.hypot(ours[error], theirs[error])).max(skipna=False)
        for name, error in (("mean", "mcse_mean"), ("sd", "mcse_sd"))
    )


@pytest.mark.parametrize(
    ("fit", "formula"),
    [
        (pg_logit, "ill ~ scale(x) + a"),
        (pg_negbin, "visits ~ center(x) + a + offset(log(t))"),
        (pg_multinomial, "vote ~ x"),
        (partial(pg_ordinal, order=["b", "c", "a"]), "vote ~ 0 + scale(x)"),
        (partial(pg_negbin, hurdle="~ scale(x) + a + offset(t)"), "visits ~ x"),
    ],
)
def test_the_posterior_is_the_one_in_memory(client, fit, formula):
    on_cluster = fit(formula, partitioned(DATA), sample_weight="w", **OPTIONS)
    in_memory = fit(formula, DATA, sample_weight="w", random_state=2)
    assert worst_error(on_cluster, in_memory) < 4.5
    assert (
        worst_error(on_cluster, fit(formula, DATA[250:], sample_weight="w", random_state=2)) > 4.5
    )


def test_counts_are_examined_on_the_workers(client):
    for data in (partitioned(DATA), DATA):
        with pytest.warns(UserWarning, match=r"overdispersed: their variance is about 1\.\d"):
            pg_poisson("visits ~ x + a + offset(log(t))", data, **BRIEF)


def test_origins_and_weights_are_examined_on_a_sample_of_rows(client):
    frame = partitioned(GROUPED.assign(w=100 * GROUPED.t))
    with pytest.warns(UserWarning, match="^(The|'year')") as caught:
        pg_logit("ill ~ (year || rater)", frame, sample_weight="w", **BRIEF | {"warmup": 0})
    for words in ("'year' is far from 0", f"The weights average {100 * GROUPED.t.mean():.0f},"):
        assert any(words in str(each.message) for each in caught)


def test_separation_and_the_ranges_of_levels_are_found_across_partitions(client):
    data = DATA.assign(grade=np.where(DATA.a == "u", 2 + DATA.w % 2, DATA.w % 2))
    with pytest.warns(UserWarning, match="Separation along a"):
        pg_ordinal("grade ~ a + t", partitioned(data), **BRIEF)
    formula, data = "ill ~ s(t, by=a)", pd.concat([DATA.assign(t=DATA.t + i / 7) for i in range(3)])
    rule = ResponseRule("binomial")
    design = from_partitions(formula, partitioned(data, (0, 2700)), rule, RowData(), {}).design
    ends = data.groupby("a").t.agg(["min", "max"])
    np.testing.assert_array_equal(np.squeeze(design.layout.smooths[0].spans), ends)


def test_r_s_spellings_and_proportions_give_the_design_in_memory(client):
    position = np.arange(len(DATA))
    # The first partitions hold no fraction, and no missing value.
    data = DATA.assign(p=np.where(position < 400, DATA.ill == "yes", 0.25), n=4)
    data["gappy"] = data.x.mask(position > 450)
    formula = "p ~ ifelse(is.na(gappy), pi, gappy) + relevel(factor(a), 2) + I(a %in% c('u'))"
    arguments = ResponseRule("binomial"), RowData(sample_weight="n"), {}
    lazy = from_partitions(formula, partitioned(data), *arguments)
    rows = from_formula(formula, data, *arguments)
    assert lazy.design.layout.names == rows.design.layout.names
    assert lazy.n_used == rows.n_used == (data.a.notna() & data.p.notna()).sum()
    successes = np.concatenate(lazy.map(lambda part: part.response))
    np.testing.assert_array_equal(successes, rows.response)
    assert set(successes) == {0, 1, 4}


def test_an_ordered_column_keeps_its_order(client):
    data = DATA.assign(vote=pd.Categorical(DATA.vote, ["b", "c", "a", "d"], ordered=True))
    fit = pg_ordinal("vote ~ x", partitioned(data), **BRIEF)
    assert list(fit.classes_) == ["b", "c", "a", "d"]
    far = partitioned(data.assign(x=1000 * (data.x - 5)))
    bounds = fit.predict_interval(far, kind="response").compute()
    assert bounds.iloc[[0, -1]].to_numpy().tolist() == [["b", "b"], ["d", "d"]]


@pytest.mark.parametrize(
    ("fit", "formula"),
    [(pg_logit, "ill ~ x + a"), (pg_negbin, "visits ~ x + a"), (pg_ordinal, "grade ~ x + (1 | g)")],
)
def test_tall_data_is_sampled_from_streams_of_rows(client, fit, formula):
    data, options = simulated(60_000), {"sample_weight": "w", "progress": False}
    data = data.assign(grade=data.visits.clip(upper=3), g=np.arange(60_000) // 5000)
    lazy = partitioned(data, (0, 1, 1, 25_000, 60_000))
    on_cluster = fit(formula, lazy, random_state=1, **options)
    assert "subsampled" in on_cluster.idata_.sample_stats.attrs["moves"]
    assert worst_error(on_cluster, fit(formula, data, random_state=2, **options)) < 4.5


def test_the_posterior_with_groups_is_the_one_in_memory(client, tmp_path):
    data = GROUPED.assign(ill=np.where(GROUPED.rater < 3, "yes", GROUPED.ill))
    formula, options = "ill ~ x + (1 | school) + (1 | rater)", {"sample_weight": "w"}
    fit = pg_logit(formula, partitioned(data), **options | OPTIONS | {"warmup": 40, "draws": 150})
    options |= {"draws": 900, "random_state": 2}
    assert worst_error(fit, pg_logit(formula, data, **options)) < 4.5
    assert worst_error(fit, pg_logit(formula, data[20:880], **options)) > 4.5
    fit.save(tmp_path / "fit.nc")
    new = data.assign(school=data.school.mask(data.index % 9 == 0, "unseen"))
    lazy = load(tmp_path / "fit.nc").predict_proba(partitioned(new))
    np.testing.assert_allclose(lazy.compute(), fit.predict_proba(new))


def prepared(cleanup, formula, data, name="binomial", structures=None, **parts):
    """The model of a frame, and a function that answers its requests."""
    kind = make_family(name, 3, {}, []).response_kind
    arguments = (
        ResponseRule(kind, more={PARTS[option].name: f for option, f in parts.items()}),
        RowData(),
        {},
    )
    if isinstance(data, pd.DataFrame):
        rows = with_structures(from_formula(formula, data, *arguments), structures)
    else:
        rows = from_partitions(formula, data, *arguments, structures)
    family = make_family(name, len(rows.design.response.labels), {}, list(parts))
    source = getattr(rows, "store", None) or rows.chunks
    model = prepare(source, family, rows.design.outline, PriorChoice(None), Settings(), cleanup)
    here = partial(answer_pieces, [(0, model.rows)], model.family, model.layout)
    return rows.design, model, here if model.rows else source.answer


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("ill ~ x + (x | school) + (1 | school:room) + (1 | rater)", {}),
        ("ill ~ school + s(x) + (t || rater) + (1 | year)", {"structures": {"year": AR1()}}),
        ("ill ~ (1 | room:year)", {"structures": {"room:year": {"year": RandomWalk()}}}),
        ("ill ~ te(x, t, k=3) + s(t, by=school, shared=True, k=4)", {}),
        ("vote ~ x + (1 | school) + (1 | I(scale(t) > 0))", {"name": "multinomial"}),
        ("visits ~ (1 | school)", {"name": "negative_binomial", "hurdle": "~ x + (t | year)"}),
    ],
)
def test_partitions_that_meet_some_levels_give_the_sums_of_all(client, formula, options):
    with ExitStack() as cleanup:
        design, model, on_cluster = prepared(cleanup, formula, partitioned(GROUPED), **options)
        expected, _, in_memory = prepared(cleanup, formula, GROUPED, **options)
        for ours, theirs in zip(design.designs, expected.designs, strict=True):
            assert ours.group_levels == theirs.group_levels
        x = np.random.default_rng(0).normal(0, 0.2, (2, model.layout.size))
        scopes = [*model.conditional_scopes, *(each.scope for each in model.quadratics)]
        requests = [Request(kind, scope, x) for scope in scopes for kind in (GRADIENT, CURVATURE)]
        requests.append(Request(LOG_LIKELIHOOD, None, x))
        for ours, theirs in zip(on_cluster(requests), in_memory(requests), strict=True):
            for array, wanted in zip(ours, theirs, strict=True):
                np.testing.assert_allclose(array, wanted, rtol=1e-7, atol=1e-7)


def test_a_round_trip_grows_with_the_levels_that_a_partition_meets(client, monkeypatch):
    sizes, reply, dumps = [], ClusterStore._reply, pickle.dumps

    def noted(message):
        sizes.append(len(message))
        return message

    def carried(n_rows, n_partitions, n_levels):
        """The bytes of a sweep for each partition, out and back. Each has levels of its own."""
        part = np.repeat(np.arange(n_partitions), n_rows)
        a, b = np.random.default_rng(0).integers(n_levels, size=(2, part.size)) + part * n_levels
        data = pd.DataFrame({"y": (a + b) % 2, "a": a, "b": b})
        frame = partitioned(data, range(0, part.size + 1, n_rows))
        with ExitStack() as cleanup, monkeypatch.context() as patch:
            _, model, answer = prepared(cleanup, "y ~ (1 | a) + (1 | b)", frame)
            x = np.ones((1, model.layout.size))
            answer(requests := [Request(AUGMENT, each, x) for each in model.conditional_scopes])
            patch.setattr("pglogit.mcmc.stores.cluster.pickle", watched)
            patch.setattr(ClusterStore, "_reply", lambda *args: noted(reply(*args)))
            sizes.clear()
            answer(requests)
        half = len(sizes) // 2
        return np.array([sum(sizes[:half]), sum(sizes[half:])]) / n_partitions

    watched = SimpleNamespace(dumps=lambda value: noted(dumps(value)), loads=pickle.loads)
    usual = carried(6000, 2, 400)
    assert (carried(24_000, 2, 400) < 1.1 * usual).all()
    assert (carried(6000, 18, 400) < 1.3 * usual).all()  # places take more bytes
    assert (carried(6000, 2, 800) > 1.7 * usual).all()


def test_levels_beyond_those_of_a_fixed_term_are_all_found(client):
    data = pd.DataFrame({"y": np.arange(120_000) % 2, "g": (np.arange(120_000) % 60_000) + 0.0})
    data.loc[0, "g"], rule = np.nan, ResponseRule("binomial")
    with pytest.warns(UserWarning, match="Dropped 1 "):
        rows = from_partitions(
            "y ~ (1 | g)", partitioned(data, (0, 55_000, 120_000)), rule, RowData(), {}
        )
    assert rows.design.group_levels == (tuple(range(60_000)),)


def kill_a_holder(client):
    """End the process of the worker that holds the most data. Its nanny starts another."""
    held = client.has_what()
    worker = max(held, key=lambda address: len(held[address]))
    assert held[worker]
    os.kill(client.run(os.getpid, workers=[worker])[worker], signal.SIGKILL)
    return worker


def test_a_lost_worker_changes_no_draw(client):
    def run(kill_at):
        formula, rule = "ill ~ x + (1 | school)", ResponseRule("binomial")
        rows = from_partitions(formula, partitioned(GROUPED), rule, RowData(), {})
        answer, trips, killed = rows.store.answer, itertools.count(), []

        def answer_after_a_kill(requests):
            if next(trips) == kill_at:
                killed.append(kill_a_holder(client))
            return answer(requests)

        rows.store.answer = answer_after_a_kill
        settings = Settings(draws=20, warmup=5, chains=2, random_state=3)
        draws = sample(rows.store, Binomial(), rows.design.outline, PriorChoice(None), settings)
        return draws.parameters.groups[0].effects, next(trips), killed

    expected, n_trips, _ = run(None)
    draws, _, (killed,) = run(n_trips - 20)
    assert killed not in client.nthreads()
    assert np.unique(expected).size > 600
    np.testing.assert_array_equal(draws, expected)
    client.wait_for_workers(2, timeout=120)


@pytest.mark.parametrize(
    "formula",
    [
        "vote ~ scale(x) * a + C(w) + standardize(t, center=False)",
        "vote ~ scale(center(x)**2 + scale(t, ddof=0)) + C(scale(x) > 1) + I(a == 'v')",
        "C(scale(x) > 0) ~ bs(t, knots=[1.5], lower_bound=1, upper_bound=2) + poly(t, 2, raw=True)",
        "vote ~ . + bend(x) + scale(poly(x, 2, raw=True))",
    ],
)
def test_the_design_is_the_one_in_memory(client, formula):
    data = DATA.assign(x=DATA.x.mask((DATA.index % 50 == 7) | (DATA.index == 0)))
    data.loc[899, ["vote", "w"]] = "rare", 7
    rule, context = ResponseRule("category"), {"bend": lambda x: np.tanh(x)}
    with pytest.warns(UserWarning, match="Dropped 19 of 900 rows with missing values: 19 in 'x'"):
        rows = from_partitions(
            formula, partitioned(data), rule, RowData(sample_weight="w"), context
        )
    with pytest.warns(UserWarning, match="Dropped 19"):
        expected = build(formula, data, "category", context=context, sample_weight="w")
    assert rows.design.outline == expected.design.outline
    assert rows.design.response.labels == expected.design.response.labels
    assert (rows.n_used, rows.n_empty) == (expected.n_used, expected.n_empty)
    ours, theirs = (matrix(replay(each.design, DATA[DATA.w > 0])) for each in (rows, expected))
    np.testing.assert_allclose(ours, theirs, atol=1e-10)


def test_parquet_with_categories_and_lazy_predictions(client, tmp_path):
    data = DATA.assign(a=pd.Categorical(DATA.a, ["w", "v", "u", "unused"]))
    dd.from_pandas(data, npartitions=3).to_parquet(tmp_path)
    frame = dd.read_parquet(tmp_path)
    fit = pg_logit("ill ~ x + a", frame, prior=Normal(0, 5), **BRIEF)
    assert list(fit.summary().index) == ["Intercept", "x", "a[T.v]", "a[T.u]"]
    lazy = fit.predict_proba(frame)
    assert dask.is_dask_collection(lazy)
    np.testing.assert_allclose(lazy.compute(), fit.predict_proba(data))
    np.testing.assert_array_equal(fit.predict(partitioned(DATA)).compute(), fit.predict(DATA))
    fit.predict(frame.assign(a="unseen"))  # nothing is evaluated yet
    fit.save(tmp_path / "fit.nc")
    np.testing.assert_array_equal(load(tmp_path / "fit.nc").predict(DATA), fit.predict(DATA))
    for needs_rows in (fit.loo, fit.kfold, fit.sample_more, fit.plot_check):
        with pytest.raises(ValueError, match="made on a Dask frame"):
            needs_rows()


def test_categories_that_partitions_found_for_themselves(client):
    frame = partitioned(DATA.assign(k=DATA.index // 300 * -1)).astype({"k": "category"})
    design = from_partitions("ill ~ k", frame, ResponseRule("binomial"), RowData(), {}).design
    assert design.outline.coefficients == ("Intercept", "k[T.-1]", "k[T.0]")


@pytest.mark.parametrize(
    ("term", "named"),
    [
        ("bs(x, df=4)", r"bs\(x, df=4\)"),
        ("poly(x, 2)", r"poly\(x, 2\)"),
        ("I(x - x.mean())", "statistic of a column"),
        ("offset(x / np.std(x))", "statistic of a column"),
        ("x.cumsum()", "depends on the other rows"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(client, term, named):
    with pytest.raises(NotImplementedError, match=f"{named}.* not supported on a Dask frame"):
        pg_logit(f"ill ~ {term}", partitioned(DATA))


def test_faults_in_the_data(client):
    frame = partitioned(DATA.assign(x=DATA.x.mask(DATA.index == 255, np.inf)))
    with pytest.raises(ValueError, match=r"partition 3: 'x' must be finite.* 5 \(index 255\)"):
        pg_logit("ill ~ x", frame)
    with pytest.raises(ValueError, match="Only binary"):
        pg_logit("vote ~ t", frame)
    with pytest.raises(ValueError, match="Did you mean 'visits'"):
        pg_logit("ill ~ t", frame, offset="visit")
    with pytest.raises(ValueError, match="no rows"):
        pg_logit("ill ~ t", frame[frame.t < 0])
    with pytest.raises(TypeError, match="offset must be a column's name"):
        pg_logit("ill ~ t", frame, offset=np.zeros(900))
    with pytest.raises(NotImplementedError, match="needs a formula"):
        BinomialLogit().fit(frame, "ill")


def test_rows_that_start_on_one_worker_are_shared_out(client):
    first = min(client.nthreads())
    parts = client.scatter([DATA[i::4] for i in range(4)], workers=[first])
    frame = dd.from_delayed(parts, meta=DATA[:0])
    rows = from_partitions("ill ~ x", frame, ResponseRule("binomial"), RowData(), {})
    readers = []

    def note_readers(*_):
        readers.append(sum(client.run(lambda dask_worker: len(dask_worker.state.actors)).values()))

    settings = Settings(draws=5, warmup=5, chains=1)
    sample(rows.store, Binomial(), rows.design.outline, PriorChoice(None), settings, note_readers)
    assert max(readers) >= 2


def test_a_fit_leaves_nothing_on_the_cluster(client):
    pg_logit("ill ~ x", partitioned(DATA), **BRIEF)
    deadline = time.monotonic() + 20
    while any(client.has_what().values()) and time.monotonic() < deadline:
        gc.collect()
        time.sleep(0.05)
    assert not any(client.has_what().values())


def test_closing_ends_a_wait_for_workers_that_never_come(client):
    rows = from_partitions("ill ~ x", partitioned(DATA), ResponseRule("binomial"), RowData(), {})
    client.cluster.scale(0)
    while client.nthreads():
        time.sleep(0.05)
    threading.Timer(0.3, rows.store.close).start()
    with pytest.raises(CancelledError):
        rows.store.summarise(Binomial())
    client.cluster.scale(2)
