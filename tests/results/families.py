"""A small fit of every family, with groups, weights and missing values among them."""

import warnings
from functools import cache

import numpy as np

from pglogit import AR1, pg_logit, pg_multinomial, pg_negbin, pg_ordinal, pg_poisson
from tests.results.fits import simulated


def _data():
    data, rng = simulated(160), np.random.default_rng(5)
    data["w"], data["year"] = rng.integers(1, 4, len(data)), rng.integers(2000, 2008, len(data))
    data["grade"] = np.digitize(data.x + rng.logistic(size=len(data)), [-1, 1])
    data["zeros"] = data["count"] * (rng.random(len(data)) < 0.7)
    data["calls"] = rng.poisson(np.exp(0.5 * data.x + np.sin(data.year)))
    data.loc[[3, 40], "x"] = np.nan
    return data.set_axis(data.index[::-1])


DATA = _data()
COMPLETE = DATA.dropna()
MODELS = {
    "smooth": (pg_logit, "y ~ s(x) + f", {"sample_weight": "w"}),
    "binomial": (pg_logit, "cured ~ x + f + (1 + x | site)", {"trials": "n"}),
    "poisson": (pg_poisson, "calls ~ x + f + (1 | year)", {"group_structure": {"year": AR1()}}),
    "negbin": (pg_negbin, "count ~ x + f + offset(log(t))", {"sample_weight": "w"}),
    "inflated": (pg_negbin, "zeros ~ x + f", {"zero_inflation": "~ 1 + (1 | site)"}),
    "hurdle": (pg_poisson, "zeros ~ x + f + (1 | site)", {"hurdle": "~ z"}),
    "ordinal": (pg_ordinal, "grade ~ x + f + (1 | site)", {"order": [2, 1, 0]}),
    "beta-binomial": (
        pg_logit,
        "cured ~ x + f",
        {"trials": "n", "link": "cloglog", "dispersion": "~ z"},
    ),
    "dispersed": (
        pg_negbin,
        "zeros ~ x + f",
        {"variance": "linear", "dispersion": "~ (1 | site)", "hurdle": "~ 1"},
    ),
    "scaled": (pg_ordinal, "grade ~ x + f", {"link": "probit", "dispersion": "~ z + (1 | site)"}),
    "multinomial": (pg_multinomial, "pick ~ x + f + (1 | site)", {"reference": "car"}),
}


def fit_anew(name, data=DATA, **options):
    """Its warnings, of missing values and short chains, are not the point."""
    function, formula, own = MODELS[name]
    options = {"draws": 150, "chains": 2, "n_jobs": 1, "random_state": 0, **own, **options}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return function(formula, data, **options)


shared = cache(fit_anew)


def sizes(name, data):
    """How often each row counts."""
    own = MODELS[name][2]
    column = own.get("sample_weight") or own.get("trials")
    return data[column].to_numpy(float) if column else np.ones(len(data))
