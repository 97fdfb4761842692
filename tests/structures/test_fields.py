"""Walks, intrinsic maps, Matérn fields and copies within units, through the public API."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib import pyplot as plt
from scipy import stats

import pglogit
from pglogit import AR1, BYM2, ICAR, KnownCovariance, Matern, RandomWalk, pg_negbin, pg_poisson
from pglogit.design import replay, with_structures
from tests.design.helpers import build
from tests.mcmc.test_structures import matern, spatial_covariance, walk_covariance
from tests.results.fits import short_chains
from tests.structures.checks import (
    assert_rows_are_predicted_as_in_any_batch,
    assert_saved_and_pickled_whole,
)

RNG = np.random.default_rng(0)
SITES = [f"s{i}" for i in range(10)]  # the data has the first 8
PLACES = pd.DataFrame(RNG.uniform(size=(10, 2)), SITES, ["east", "north"])
PAIRS = np.c_[np.arange(9), np.arange(1, 10)]
BORDERS = np.take(SITES, PAIRS).tolist()
KIN = 0.5 + np.diag(np.linspace(0.2, 2.0, 10))
DATA = pd.DataFrame(
    {
        "site": RNG.choice(SITES[:8], 200),
        "week": RNG.choice([1, 2, 3, 5, 6], 200),
        "who": RNG.choice(["a", "b", "c"], 200),
        "x": RNG.normal(size=200),
    }
)
DATA["n"] = RNG.poisson(np.exp(1 + np.sin(DATA["week"]) / 2 + PLACES["east"][DATA["site"]].values))
DATA = DATA.assign(y=DATA["n"] > 4, grade=np.digitize(DATA["n"], [3, 6]))
DATA["visits"] = DATA["n"] * (RNG.random(200) < 0.7)
NEW = DATA[:5].assign(
    site=["s1", "s8", "s9", "s8", "s2"], week=[4, 9, 7, -1, 2], who=["a", "a", "new", "b", "new"]
)
MODELS = {
    "walk": (
        "pg_poisson",
        "n ~ x + (1 | week) + (1 | site)",
        {"week": RandomWalk(), "site": Matern(PLACES)},
    ),
    "slopes": (
        "pg_negbin",
        "n ~ week + (x | week) + (x | site)",
        {"week": RandomWalk(2), "site": Matern(PLACES, 2.5)},
    ),
    "series": (
        "pg_logit",
        "y ~ week + (1 | who:week) + (1 | site)",
        {"who:week": {"week": AR1()}, "site": ICAR(BORDERS)},
    ),
    "categories": (
        "pg_multinomial",
        "grade ~ x + (1 | week:who) + (1 | who:site)",
        {"week:who": {"week": RandomWalk(2)}, "who:site": {"site": Matern(PLACES, 0.5)}},
    ),
    "maps": ("pg_ordinal", "grade ~ x + (1 | site:who)", {"site:who": {"site": BYM2(BORDERS)}}),
    "zeros": (
        "pg_poisson",
        "visits ~ np.sin(week) + (1 | site:who)",
        {"site:who": {"site": KnownCovariance(KIN, labels=SITES)}, "site": Matern(PLACES)},
    ),
}


@cache
def fitted(name):
    function, formula, structures = MODELS[name]
    options = {"draws": 150, "warmup": 60, "chains": 2, "random_state": 1}
    options |= {"hurdle": "~ (1 | site)"} if name == "zeros" else {}
    options |= {"dispersion": "~ (1 | week)"} if name == "slopes" else {}
    with short_chains(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The data say next to nothing")
        return getattr(pglogit, function)(formula, DATA, group_structure=structures, **options)


def design_of(structures, formula="y ~ (1 | site)", data=DATA):
    return with_structures(build(formula, data), structures).design


@pytest.mark.parametrize("name", MODELS)
def test_a_row_is_predicted_as_in_any_batch(name):
    assert_rows_are_predicted_as_in_any_batch(fitted(name), NEW, atol=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_saved_and_pickled_fits_are_whole(name, tmp_path):
    assert_saved_and_pickled_whole(fitted(name), NEW, tmp_path)


def test_what_is_reported():
    fit = fitted("walk")
    draws, diagonal = fit.idata_.posterior, np.hypot(*np.ptp(PLACES.to_numpy(), axis=0))
    assert draws["site_level"].values.tolist() == SITES[:8]
    assert draws["week_level"].values.tolist() == [1, 2, 3, 5, 6, 4]
    assert np.abs(draws["u_week"].sum("week_level") / draws["sd_week"]).max() < 0.02
    assert "Matern 1.5: 8 places with data, of 10" in str(fit)
    ranges = fit.sample_prior_predictive(draws=500)["prior"]["range_site"].values.ravel()
    assert stats.kstest(np.log(ranges / (diagonal / 10)), "norm").pvalue > 1e-3
    assert "range_zero_site" in fitted("zeros").summary().index
    assert "sd_dispersion_week[Intercept]" in fitted("slopes").summary().index
    assert "range_who:site" in fitted("categories").prior_
    assert "rho_who:week" in fitted("series").summary().index


def standardised(effects, covariances):
    """Innovations, in the directions that have a variance."""
    values, vectors = np.linalg.eigh(
        np.broadcast_to(covariances, (*effects.shape, effects.shape[1]))
    )
    is_free = values > 1e-9 * values.max()
    return np.einsum("dij,di->dj", vectors, effects)[is_free] / np.sqrt(values[is_free])


@pytest.mark.parametrize(
    ("structure", "law"),
    [
        (AR1(), lambda rho: rho ** np.abs(np.arange(10) - np.arange(10)[:, None])),
        (RandomWalk(2), lambda _: walk_covariance(8, 2, 2)),
        (ICAR(PAIRS), lambda _: spatial_covariance(10, PAIRS)),
        (BYM2(PAIRS), lambda rho: (1 - rho) * np.eye(10) + rho * spatial_covariance(10, PAIRS)),
        (KnownCovariance(pd.DataFrame(KIN)), lambda _: KIN),
        (Matern(PLACES.values, labels=range(10)), lambda reach: matern(PLACES.values, 1.5, reach)),
    ],
    ids=lambda each: type(each).__name__,
)
@pytest.mark.filterwarnings("ignore:The data say next to nothing")
def test_a_new_unit_gets_a_copy_from_the_population(structure, law):
    data, given = DATA.assign(t=DATA["site"].str[1:].astype(int)), {"who:t": {"t": structure}}
    with short_chains():
        options = {"chains": 1, "warmup": 60, "draws": 300, "random_state": 0}
        fit = pg_negbin("n ~ (1 | who:t)", data, group_structure=given, **options)
    draws = {name: each.values.reshape(300, -1) for name, each in fit.idata_.posterior.items()}
    rows = pd.DataFrame({"who": np.repeat(["new", "other"], 10), "t": np.tile(range(10), 2)})
    effects = np.asarray(fit.predict_draws(rows, kind="link")) - draws["beta"]
    rhos = draws.get("rho_who:t", draws.get("range_who:t", np.zeros(300))).ravel()
    covariances = np.array([np.kron(np.eye(2), law(rho)) for rho in rhos])
    noise = standardised(effects / draws["sd_who:t"], covariances)
    assert stats.kstest(noise, "norm").pvalue > 1e-3 > stats.kstest(1.2 * noise, "norm").pvalue
    variances = covariances.diagonal(0, 1, 2) * draws["sd_who:t"] ** 2
    medians = np.median(np.exp(draws["beta"] + variances / 2), axis=0)
    np.testing.assert_allclose(fit.predict(rows), medians, rtol=1e-4)


def test_a_unit_is_forecast_from_its_own_last_time():
    fit, rows = fitted("series"), DATA[:3].assign(who=["a", "b", "c"], site="s0")
    draws = {name: each.values.reshape(300, -1) for name, each in fit.idata_.posterior.items()}
    rest = draws["beta"][:, :1] + draws["u_site"][:, :1]
    last, later = (
        np.asarray(fit.predict_draws(rows.assign(week=t), kind="link"))
        - rest
        - t * draws["beta"][:, 1:]
        for t in (6, 7)
    )
    rho = draws["rho_who:week"]
    noise = (later - rho * last) / draws["sd_who:week"] / np.sqrt(1 - rho**2)
    assert stats.kstest(noise.ravel(), "norm").pvalue > 1e-3
    assert np.abs(np.corrcoef(noise.T) - np.eye(3)).max() < 4 / np.sqrt(300)


def test_a_walk_forecasts_with_growing_intervals():
    rows = DATA[:4].assign(week=[6, 7, 12, 40], site="s0", x=0.0)
    widths = np.ptp(fitted("walk").predict_interval(rows, kind="link").to_numpy(), axis=1)
    assert (np.diff(widths) > 0).all()
    with pytest.raises(ValueError, match="'week' has the time 1000000, 999,994 steps"):
        fitted("walk").predict(rows.assign(week=10**6))


@pytest.mark.parametrize("name", ["walk", "series"])
def test_plots_follow_the_times(name):
    fit = fitted(name)
    drawn = np.hstack([line.get_xydata()[:, 0] for line in fit.plot_effect("week").lines])
    assert {*drawn[np.isfinite(drawn)]} == {1, 2, 3, 5, 6}
    assert fit.plot_groups("site").get_ylabel() == "site"
    plt.close("all")


@pytest.mark.filterwarnings("ignore:The held-out scores")
def test_places_are_held_out_whole():
    fit = fitted("walk")
    scores = fit.kfold(2, by="site", random_state=0)
    assert -np.inf < scores.elpd_loo < fit.kfold(2, random_state=0).elpd_loo


@pytest.mark.parametrize("strength", [0.0, 1.0])
def test_a_range_that_the_data_leave_open_is_reported(strength):
    rng, at = np.random.default_rng(0), np.arange(40)
    data = pd.DataFrame({"t": at, "n": rng.poisson(20 * np.exp(strength * np.sin(at / 3)))})
    given = {"t": Matern(pd.Series(at))}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pg_poisson("n ~ (1 | t)", data, group_structure=given, chains=1, draws=400, random_state=0)
    assert any("next to nothing of range_t" in str(w.message) for w in caught) == (not strength)


@pytest.mark.parametrize(
    "given",
    [
        PLACES.reset_index(),
        PLACES.loc[SITES * 2],
        pl.DataFrame(
            {"site": SITES, "east": PLACES["east"].values, "north": PLACES["north"].values}
        ),
        dict(zip(SITES, PLACES.values.tolist(), strict=True)),
        PLACES.astype("Float64"),
    ],
    ids=["first column", "repeated", "polars", "dict", "nullable"],
)
def test_coordinates_come_in_any_form(given):
    assert (
        Matern(given)
        == Matern(PLACES)
        == Matern(PLACES.values, labels=SITES)
        != Matern(PLACES, 0.5)
    )


def test_dates_are_counted_in_days():
    dates = pd.to_datetime(["2021-01-01 00:00", "2021-01-02 12:00", "2021-03-01 00:00"])
    assert Matern(dates.to_series()) == Matern(pd.Series([0.0, 1.5, 59.0], dates))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (PLACES.assign(a=1.0, b=2.0), "one to three columns"),
        (PLACES.assign(north=np.r_[np.ones(9), np.nan]), "finite, but has 's9'"),
        (PLACES.assign(north="1,5"), "numbers in 'north'"),
        (PLACES.set_axis(SITES[:5] * 2), "'s0' at two places"),
        (0 * PLACES, "two or more different"),
        (PLACES[:0], "two or more different"),
        (PLACES.set_axis(range(101, 111)).reset_index(names="id"), r"set_index\('id'\)"),
        (PLACES.values, "ndarray without labels"),
    ],
)
def test_bad_coordinates_are_refused(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Matern(given)


@pytest.mark.parametrize(
    ("names", "corner", "span", "is_doubtful"),
    [
        (["lon", "lat"], [-10, -20], 40, True),
        (["Latitude", "Longitude"], [45, 5], 8, True),
        (["x", "y"], [-120, 30], 20, True),
        (["lon", "lat"], [-16, 13], 2, False),
        (["x", "y"], [0, 0], 80, False),
        (["east", "north"], [20, 30], 40, False),
    ],
)
def test_degrees_over_a_wide_area_are_reported(names, corner, span, is_doubtful):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Matern((span * (PLACES - PLACES.min()) + corner).set_axis(names, axis=1))
    assert ["look like degrees" in str(w.message) for w in caught] == [True] * is_doubtful


def test_labels_are_matched_with_those_of_the_coordinates():
    with pytest.raises(ValueError, match="missing from its Matern: 's0'"):
        design_of({"site": Matern(PLACES[1:])})
    with pytest.raises(ValueError, match=r"'nowhere'.* before fitting"):
        replay(design_of({"site": Matern(PLACES)}), {"site": ["nowhere"]}).new_levels()
    with pytest.warns(UserWarning, match="'s1 ' looks like 's1'"):
        design_of({"site": Matern(PLACES.rename({"s9": "s1 "}))})


@pytest.mark.filterwarnings("ignore:The data say next to nothing")
def test_two_labels_at_one_place_have_one_effect():
    twins = PLACES.iloc[[0, 0, 2, 3, 4, 5, 6, 7, 8, 8]].set_axis(SITES)
    options = {"chains": 1, "draws": 200, "random_state": 0}
    with short_chains():
        fit = pg_negbin("n ~ (1 | site)", DATA, group_structure={"site": Matern(twins)}, **options)
    eta = np.asarray(fit.predict_draws(pd.DataFrame({"site": SITES}), kind="link"))
    np.testing.assert_allclose(eta[:, [0, 8]], eta[:, [1, 9]], atol=2e-3)
    assert eta[:, 0].std() > 0.02


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (AR1(), r"as \{'week': AR1\(\)\}"),
        ({"weak": AR1()}, r"the one of \['who', 'week'\]"),
        ({"week": AR1(), "who": AR1()}, "the one of"),
        ({}, "the one of"),
        ({"week": AR1}, "must be pglogit's"),
        ({"who": AR1()}, "'who' has the level 'a'"),
    ],
)
def test_copies_need_one_column_with_a_structure(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        design_of({"who:week": given}, "y ~ (1 | who:week)")


def test_a_walk_needs_a_sensible_number_of_steps():
    with pytest.raises(ValueError, match="order must be 1 or 2; got 3"):
        RandomWalk(3)
    for weeks, message in [
        (DATA["week"] % 2, "needs 3 times"),
        (DATA["week"] * 9999, "49,996 steps"),
    ]:
        with pytest.raises(ValueError, match=message):
            design_of({"week": RandomWalk(2)}, "y ~ (1 | week)", DATA.assign(week=weeks))
