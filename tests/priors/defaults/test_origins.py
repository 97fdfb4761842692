"""At the default priors no origin or unit changes the predictions, or else the fit says so.

A new family, part or option joins by a line in MODELS, and a new kind of term by one in TERMS.
"""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from pglogit import (
    AR1,
    ICAR,
    HalfNormal,
    HalfStudentT,
    Matern,
    Normal,
    RandomWalk,
    load,
    pg_logit,
    pg_multinomial,
    pg_negbin,
    pg_ordinal,
    pg_poisson,
)
from pglogit.mcmc import draw_prior
from tests.mcmc.harness import LIMIT, mean_and_error

# The function, the response, and options. In those that are text, {} stands for the terms.
MODELS = {
    "logit": (pg_logit, "binary", {}),
    "binomial": (pg_logit, "grade", {"trials": 2}),
    "poisson": (pg_poisson, "count", {}),
    "negbin": (pg_negbin, "count", {}),
    "ordinal": (pg_ordinal, "grade", {}),
    "multinomial": (pg_multinomial, "grade", {}),
    "hurdle": (pg_negbin, "count", {"hurdle": "~ {}"}),
    "zero inflation": (pg_poisson, "count", {"zero_inflation": "~ {}"}),
    "cloglog": (pg_logit, "binary", {"link": "cloglog"}),
    "beta-binomial": (pg_logit, "grade", {"trials": 2, "link": "probit", "dispersion": "~ {}"}),
    "dispersed": (pg_negbin, "count", {"variance": "linear", "dispersion": "~ {}"}),
    "scaled": (pg_ordinal, "grade", {"link": "probit", "dispersion": "~ center(x) + f"}),
}
PLACES = pd.DataFrame(np.random.default_rng(0).uniform(size=(11, 2)))
# The right side and its options. x and z are moved.
TERMS = {
    "x * z + f / x": {},
    "0 + f + x + I(x**2)": {},
    "x + (x | g)": {},
    "(x + z | g) + (z | f)": {},
    "x * z + (x * z | g)": {},
    "x + (x + I(x**2) | g)": {},
    "(f * x | g)": {},
    "(0 + f + x | g)": {},
    "(0 + f + f:x | g)": {},
    "z + (x | g)": {"group_structure": {"g": AR1()}},
    "s(x, k=5) + s(x, z, k=6) + (z | g)": {},
    "s(x, by=f, k=4)": {},
    "s(x, by=f, k=4) + (1 | f)": {},
    "s(x, k=4) + s(x, by=f, k=4) + (1 | f)": {},
    "te(x, z, k=4)": {},
    "te(x, z, by=f, k=3) + (1 | f)": {},
    "s(x, k=4) + s(x, by=z, k=4)": {},
    "s(x, by=g, shared=True, k=4) + (z | g)": {},
    "x + (z | g)": {"group_structure": {"g": RandomWalk(2)}},
    "x + z + (x | g)": {"group_structure": {"g": ICAR([(i, i + 1) for i in range(10)])}},
    "z + (x | f:g)": {"group_structure": {"f:g": {"g": Matern(PLACES)}}},
}
# Each kind of term meets a quarter of the models, and each model a quarter of the terms.
CASES = [
    (model, terms, 100 * i + j)
    for i, model in enumerate(MODELS)
    for j, terms in enumerate(TERMS)
    if (i + j) % 4 == 0
]
DEPENDS = "depend on that origin"
RNG = np.random.default_rng(0)


def frame(seed, n=90):
    """So few rows that the prior shows. The last six, for predictions alone, are in new groups."""
    rng, g = np.random.default_rng(seed), np.r_[np.arange(n) % 9, [9, 10] * 3]
    x, z = rng.uniform(-1.5, 1.5, (2, g.size))
    x[n:], z[n:] = x[:6], z[:6]
    f = rng.integers(2, size=g.size)
    eta = 0.5 * z + rng.normal(0, 0.5, 11)[g] + (rng.normal(0, 0.5, 11)[g] + f) * x / 2
    grade = np.digitize(eta + rng.logistic(size=g.size), [-0.7, 0.7])
    count = rng.poisson(np.exp(1 + eta)) * (rng.random(g.size) < 0.7)
    columns = {"x": x, "z": z, "g": g, "f": np.array(["a", "b"])[f]}
    return pd.DataFrame(columns | {"binary": grade > 0, "grade": grade, "count": count})


def moved(data, seed):
    rng = np.random.default_rng(seed)
    unit, origin = 10 ** rng.uniform(-4, 4, 2), 10 ** rng.uniform(1.5, 2.7, 2)
    unit *= rng.choice([-1, 1], 2)
    return data.assign(x=unit[0] * (data.x + origin[0]), z=unit[1] * (data.z - origin[1]))


def fitted(model, terms, data, **more):
    """The fit, and what it says of the data."""
    function, response, options = MODELS[model]
    options = {k: v.format(terms) if isinstance(v, str) else v for k, v in options.items()}
    options |= {"chains": 1, "draws": 1000, "random_state": 0, **TERMS.get(terms, {}), **more}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        fit = function(f"{response} ~ {terms}", data[:-6], **options)
    return fit, " ".join(str(w.message) for w in caught if w.category is not ConvergenceWarning)


def predictions(fit, data):
    draws = fit.predict_draws(data[-18:])
    return draws.reshape(len(draws), -1)


def worst_gap(first, second):
    """Between the shares of two sets of draws below their common quantiles, in errors."""
    cuts = np.quantile(np.vstack([first, second]), [0.2, 0.5, 0.8], axis=0)
    (a, a_error), (b, b_error) = (mean_and_error(d[:, None] <= cuts, 25) for d in (first, second))
    return np.max(
        np.abs(a - b) / np.maximum(np.hypot(a_error, b_error), np.sqrt(0.32 / len(first)))
    )


def gap_and_warnings(model, terms, seed, **more):
    data = frame(seed)
    here, _ = fitted(model, terms, data, **more)
    there, said = fitted(model, terms, far := moved(data, seed), **more)
    return worst_gap(predictions(here, data), predictions(there, far)), said


@pytest.mark.parametrize(("model", "terms", "seed"), CASES)
def test_predictions_depend_on_no_origin_or_unit(model, terms, seed):
    gap, said = gap_and_warnings(model, terms, seed)
    assert gap < LIMIT
    assert DEPENDS not in said


def test_a_field_depends_on_no_origin_unit_or_direction():
    data, turned = frame(0), 3e4 * (PLACES @ np.array([[0, 1], [-1, 0]]) + 200)
    here, there = (
        fitted("poisson", "x + (1 | g)", data, group_structure={"g": Matern(places)})[0]
        for places in (PLACES, turned)
    )
    assert worst_gap(predictions(here, data), predictions(there, data)) < LIMIT
    near, far = (np.log(fit.idata_.posterior["range_g"].values.T) for fit in (here, there))
    assert worst_gap(near, far - np.log(3e4)) < LIMIT < worst_gap(near, far)


@pytest.mark.parametrize("given", [{"prior": Normal()}, {"group_prior": HalfNormal()}], ids=str)
def test_a_given_prior_is_on_the_variables_as_given(given):
    assert gap_and_warnings("poisson", "x + (x | g)", 0, **given)[0] > LIMIT


@pytest.mark.parametrize(
    ("prior", "least", "most"), [(HalfStudentT(3, 2.5), 0.03, 0.07), (HalfNormal(1), 0.0, 1e-3)]
)
def test_chains_find_the_mode_that_a_given_prior_leaves_to_calendar_years(prior, least, most):
    """The slopes' sd is 0.05, so that of the intercepts is 100, which only a long tail allows."""
    rng, (g, year) = np.random.default_rng(0), np.divmod(np.arange(300), 10)
    eta = 3 + rng.normal(0, 0.3, 30)[g] + rng.normal(0, 0.05, 30)[g] * (year - 4.5)
    data = pd.DataFrame({"y": rng.poisson(np.exp(eta)), "year": 2000 + year, "g": g})
    with warnings.catch_warnings(action="ignore"):
        fit = pg_poisson("y ~ (year | g)", data, group_prior=prior, draws=500, random_state=1)
    table = fit.summary()
    assert least < table.loc["sd_g[year]", "mean"] < most
    assert table.r_hat.max() < 1.02


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        ("poisson", "x + (x || g)"),
        ("poisson", "(1 | g) + (0 + x | g)"),
        ("poisson", "(x + x:f | g)"),
        ("poisson", "x:f + (1 | f)"),
        ("poisson", "x + x:f"),
        ("poisson", "z + s(z, by=x, k=4, cyclic=True)"),
        ("hurdle", "0 + x"),
    ],
)
def test_a_model_that_changes_with_the_origin_says_so(model, terms):
    gap, said = gap_and_warnings(model, terms, 0)
    assert gap > LIMIT
    assert "'x' is far from 0" in said
    assert DEPENDS not in fitted(model, terms, frame(0), draws=10)[1]


def test_columns_that_add_up_to_one_stand_for_an_intercept():
    data = moved(frame(0), 0).assign(a=lambda d: 1.0 * (d.f == "a"), b=lambda d: 1.0 - d.a)
    assert DEPENDS not in fitted("logit", "0 + a + b + x", data, draws=10)[1]


def test_correlations_that_round_to_one_are_named():
    data = frame(0).assign(x=lambda d: d.x + 1e9)
    assert "round to ±1" in fitted("logit", "(x | g)", data, draws=10)[1]


def test_prior_draws_and_refits_of_a_saved_fit_keep_the_centred_prior(tmp_path):
    data = frame(1)
    fits = [fitted("logit", "x + (x | g)", each)[0] for each in (data, moved(data, 1))]
    fits[1].save(tmp_path / "fit.nc")
    loaded = load(tmp_path / "fit.nc")
    assert dict(loaded.prior_) == dict(fits[1].prior_)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        later = predictions(loaded.sample_more(1000), moved(data, 1))[1000:]
    assert worst_gap(predictions(fits[0], data), later) < LIMIT

    def spread_at_a_row(fit, x):
        effects = draw_prior(fit.prior_, fit._fit.design.outline, fit._fit.family, RNG, 1000)
        return effects.groups[0].effects[0, :, 0] @ [1.0, x]

    here, there = spread_at_a_row(fits[0], data.x[0]), spread_at_a_row(loaded, moved(data, 1).x[0])
    assert worst_gap(here, there) < LIMIT
