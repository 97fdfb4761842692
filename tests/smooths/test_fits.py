"""Smooths in whole fits: what they recover, what is reported, and all that follows a fit."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from scipy.special import expit
from sklearn.base import clone

import pglogit
from pglogit import HalfNormal, pg_logit, pg_multinomial, pg_negbin, pg_ordinal, pg_poisson
from pglogit.results.effects.averages import Summariser
from pglogit.results.effects.surfaces import Grid
from pglogit.results.posterior.degrees_of_freedom import penalised_edf, smooth_table
from pglogit.results.predictions.predictor import Predictor

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
QUICK = {"draws": 300, "chains": 2, "n_jobs": 1, "random_state": 1}
GRID = pd.DataFrame({"x": np.linspace(0.02, 0.98, 25)})


def wave(x):
    return np.sin(2 * np.pi * x)


def binary(curve, n, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.random(n)
    return pd.DataFrame({"x": x, "y": 1 * (rng.random(n) < expit(curve(x)))})


def edf(fit):
    return smooth_table(fit._fit.design, fit._fit.parameters)


def link(fit, rows=GRID, **options):
    return np.asarray(fit.predict_draws(rows, kind="link", **options))


def test_bands_cover_simulated_curves():
    covered = []
    for seed in range(40):
        size, pace, phase = np.random.default_rng([1, seed]).uniform([0.3, 0.3, 0], [1.5, 1.5, 1])

        def curve(x, size=size, pace=pace, phase=phase):
            return size * wave(pace * x + phase)

        draws = link(pg_logit("y ~ s(x)", binary(curve, 500, seed), **QUICK))
        rank = (draws < curve(GRID["x"].to_numpy())).mean(axis=0)
        covered.append([(np.abs(rank - 0.5) < prob / 2).mean() for prob in (0.95, 0.5)])
    errors = np.std(covered, axis=0) / np.sqrt(len(covered))
    assert (np.abs(np.mean(covered, axis=0) - [0.95, 0.5]) < 3 * errors).all()


def test_a_straight_line_comes_out_straight():
    def squared_bend(fit):
        return np.polyfit(GRID["x"], link(fit).mean(axis=0), 1, full=True)[1].item()

    lowest, shares = [], []
    for seed in range(9):
        frame = binary(lambda x: 4 * x - 2, 2000, seed)
        fit, unpenalised = (pg_logit(f"y ~ {t}", frame, **QUICK) for t in ("s(x)", "bs(x, df=9)"))
        shares.append(squared_bend(fit) / squared_bend(unpenalised))
        lowest.append(edf(fit)["lower"].item())
    assert np.median(shares) < 1 / 4
    assert np.median(lowest) < 1.1
    assert edf(pg_logit("y ~ s(x)", binary(wave, 2000), **QUICK))["lower"].item() > 3


def test_edf_is_the_trace_of_the_hat_matrix():
    rng = np.random.default_rng(0)
    sd, precisions = np.exp(rng.normal(0, 0.5, (1, 20_000))), np.geomspace(300, 0.01, 8)
    shares = 1 - 1 / (1 + precisions * sd[..., None] ** 2)
    weights = shares * rng.normal(size=8) + rng.normal(size=shares.shape) * np.sqrt(
        shares / precisions
    )
    turned = weights @ np.linalg.qr(rng.normal(size=(8, 8)))[0]
    found = penalised_edf(turned / sd[..., None], sd[..., None])
    printed = [np.quantile(each, [0.025, 0.5, 0.975]) for each in (found, shares.sum(axis=2))]
    np.testing.assert_allclose(*printed, atol=0.1)  # the Monte Carlo error is about 0.02


@pytest.mark.parametrize(
    ("cycles", "n", "reason"), [(3, 5000, "uses|residuals"), (12, 2000, "residuals have bends")]
)
def test_a_small_k_is_reported_and_a_larger_one_is_not(cycles, n, reason):
    frame = binary(lambda x: 1.5 * wave(cycles * x), n)
    with pytest.warns(UserWarning, match=f"k=10 may be too small: .*({reason})"):
        assert "k=20" in " ".join(str(pg_logit("y ~ s(x)", frame, **QUICK)).split())
    pg_logit("y ~ s(x, k=60)", frame, **QUICK)


def test_few_values_that_are_all_fitted_ask_for_no_larger_k():
    frame = pd.DataFrame({"x": range(5), "y": [100, 900, 200, 700, 50]})
    fit = pg_logit("y ~ s(x)", frame, trials=1000, **QUICK)
    np.testing.assert_allclose(fit.predict_proba(frame)[:, 1], frame["y"] / 1000, atol=0.005)
    assert edf(fit)["max_edf"].item() == 4


def test_neither_the_unit_nor_counting_rows_by_weight_matters():
    frame = binary(wave, 600).round(2)
    counted = frame.value_counts().reset_index()
    plain = link(pg_logit("y ~ s(x)", frame, **QUICK))
    others = [
        link(pg_logit("y ~ s(1e-9 * x)", frame, **QUICK)),
        link(pg_logit("y ~ s(1e9 + 1e6 * x)", frame, **QUICK)),
        link(pg_logit("y ~ s(x)", counted, sample_weight="count", **QUICK)),
    ]
    for draws in others:
        assert (np.abs(draws.mean(axis=0) - plain.mean(axis=0)) / plain.std(axis=0)).max() < 0.3


@pytest.fixture(scope="module")
def frame():
    """The curve in x is `wave` in level a, and its opposite in level b."""
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"x": rng.random(1500), "z": rng.random(1500), "g": [*"ab"] * 750})
    eta = wave(frame["x"]) * np.where(frame["g"] == "a", 1, -1)
    latent, counts = eta + rng.logistic(size=1500), rng.poisson(np.exp(1 + eta))
    utility = rng.gumbel(size=(1500, 3)) + np.outer(eta, [0, 1, 0])
    is_kept = rng.random(1500) > expit(wave(frame["z"]) - 1)
    return frame.assign(
        site=rng.integers(12, size=1500),
        binary=latent > 0,
        grade=np.digitize(latent, [-1, 0, 1]),
        choice=np.array([*"pqr"])[utility.argmax(axis=1)],
        count=counts,
        inflated=counts * is_kept,
    )


@pytest.mark.parametrize(
    ("function", "response", "options"),
    [
        (pg_logit, "binary", {}),
        (pg_ordinal, "grade", {}),
        (pg_multinomial, "choice", {}),
        (pg_poisson, "count", {}),
        (pg_negbin, "inflated", {"zero_inflation": "~ s(z)"}),
    ],
)
def test_every_family_finds_the_curves_and_survives_a_file(
    function, response, options, frame, tmp_path
):
    fit = function(f"{response} ~ s(x, by=g) + (1 | site)", frame, **options, **QUICK)
    for sign, level in ((1, "a"), (-1, "b")):
        rows, part = GRID.assign(g=level, z=0.5), {"part": "count"} if options else {}
        draws = link(fit, rows, include_groups=False, **part)
        draws = draws[..., 1] if response == "choice" else draws
        gaps = draws - sign * wave(GRID["x"].to_numpy())
        gaps -= gaps.mean(axis=1, keepdims=True)
        assert np.abs(gaps.mean(axis=0) / gaps.std(axis=0)).max() < 4
        assert gaps.std(axis=0).mean() < 0.3
    if options:
        zero = link(fit, GRID.assign(z=GRID["x"], g="a", site=0), part="zero").mean(axis=0)
        assert np.corrcoef(zero, wave(GRID["x"]))[0, 1] > 0.95
    lines = [line for line in str(fit).partition("edf:")[0].splitlines()[2:] if "s(x, " in line]
    assert len(lines) == (4 if response == "choice" else 2)
    assert fit.coef_.shape[-1] == 3
    assert not any(label.endswith("[1]") for label in fit.summary(group_effects=False).index)
    fit.save(tmp_path / "fit.nc")
    for restored in (pglogit.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert str(restored) == str(fit)
        np.testing.assert_array_equal(restored.predict(frame[:50]), fit.predict(frame[:50]))


def test_slopes_loo_and_prior_draws_follow_the_curve():
    frame = binary(wave, 1500)
    fit, line = (pg_logit(formula, frame, **QUICK) for formula in ("y ~ s(x)", "y ~ x"))
    middle = pd.DataFrame({"x": [0.499, 0.5, 0.501]})
    slope = np.diff(fit.predict_proba(middle)[::2, 1]).item() / 0.002
    assert fit.marginal_effects(middle[1:2]).at["x", "mean"] == pytest.approx(slope, rel=1e-3)
    assert slope < -1
    assert fit.loo().loo_i.sum() > line.loo().loo_i.sum() + 10
    prior = fit.sample_prior_predictive(draws=2000).prior
    assert float((prior["smooth_weights"] / prior["smooth_sd"]).std()) == pytest.approx(1, abs=0.03)


def test_smooth_prior_goes_by_term_or_by_curve_and_is_saved(frame, tmp_path):
    chosen = {"s(x,by=g)": HalfNormal(2), "s(x, by=g)[b]": HalfNormal(1e-3), "*": HalfNormal(3)}
    fit = pg_logit("binary ~ s(x, by=g) + s(z)", frame, smooth_prior=chosen, **QUICK)
    names = [f"smooth_sd[{name}]" for name in edf(fit).index]
    assert [fit.prior_[name] for name in names] == list(chosen.values())
    assert set(names) < set(fit.summary().index)
    assert edf(fit)["edf"].iloc[0] > 3.5
    assert edf(fit)["edf"].iloc[1] < 1.5
    fit.save(tmp_path / "fit.nc")
    assert clone(pglogit.load(tmp_path / "fit.nc")).smooth_prior == chosen
    with pytest.raises(ValueError, match=r"smooth_prior names 's\(y\)'"):
        pg_logit("binary ~ s(x)", frame, smooth_prior={"s(y)": HalfNormal()})
    with pytest.raises(ValueError, match="no term such as s"):
        pg_logit("binary ~ x", frame, smooth_prior=HalfNormal())


def test_a_surface_is_drawn_where_there_are_data():
    rng = np.random.default_rng(0)
    x, z = rng.random((2, 1200))
    frame = pd.DataFrame({"x": x, "z": 100 * z, "y": rng.poisson(np.exp(wave(x / 2) + z))})
    fit = pg_poisson("y ~ s(x, z)", frame[(x > 0.5) | (z < 0.5)], **QUICK)
    ax = fit.plot_effect(("x", "z"))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "z")
    (bands,) = ax.collections

    def bounds_at(x, z):
        inside = [path.contains_point((x, z)) for path in bands.get_paths()]
        return [bands.levels[i : i + 2] for i in np.flatnonzero(inside)]

    assert bounds_at(0.1, 95) == []
    for point in ((0.2, 10.0), (0.6, 90.0), (0.9, 40.0)):
        predicted = fit.predict(pd.DataFrame([point], columns=["x", "z"])).item()
        assert any(low - 0.05 < predicted < high + 0.05 for low, high in bounds_at(*point))
    with pytest.raises(ValueError, match="two variables"):
        fit.plot_effect(("x", "x"))


def test_a_surface_averages_over_the_other_variables(frame):
    fit = pg_negbin(
        "count ~ x * z + g + (1 | site)", frame[:150], offset=frame["z"][:150].round(), **QUICK
    )
    predictor, rows = Predictor(fit._fit), fit._fit.rows
    grid = Grid.over(predictor, rows, ("x", "z"))
    centres = grid.summary(Summariser(predictor, rows, 0.95), {})[0]
    at = frame[:150].assign(x=grid.x[7], z=grid.y[20])
    expected = fit.predict(at, offset=frame["z"][:150].round()).mean()
    assert centres[20, 7, 0] == pytest.approx(expected)


def test_a_dask_frame_gives_the_basis_and_the_curves_of_a_fit_in_memory(frame):
    frame = frame.assign(z=frame["z"].round(1)).sort_values("x")  # so partitions differ in range
    formula = "binary ~ s(scale(x), by=g) + s(z, cyclic=True) + te(z, site) + s(z, by=site, k=4)"
    formula += " + s(x, by=site % 5, shared=True, k=4)"
    local = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, threads_per_worker=1, **local):
        lazy = pg_logit(formula, dd.from_pandas(frame, npartitions=3, sort=False), **QUICK)
    fit = pg_logit(formula, frame, **QUICK)
    for ours, theirs in zip(*(f._fit.design.smooths for f in (lazy, fit)), strict=True):
        points = np.linspace(ours.basis.low, ours.basis.high)
        np.testing.assert_allclose(ours.basis(points), theirs.basis(points), atol=1e-4)
        assert ours.multiplier == theirs.multiplier
    ours, theirs = link(lazy, frame[::50]), link(fit, frame[::50])
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) / theirs.std(axis=0)).max() < 0.3
