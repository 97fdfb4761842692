"""Data and fits that several test files read. A test that changes a fit takes a `fresh` one."""

import warnings
from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

from pglogit import pg_logit, pg_multinomial, pg_negbin

FAMILIES = ["binary", "binomial", "counts", "categories"]
EVERY_MODEL = [*FAMILIES, "groups"]


def read(name):
    return pd.read_csv(Path(__file__).parents[2] / "data" / f"{name}.csv")


def simulated(n=300, seed=0):
    """Predictors of each kind, and a response for each family."""
    rng = np.random.default_rng(seed)
    x, z, f = rng.normal(size=n), rng.uniform(1, 3, n), rng.choice(list("abc"), n)
    site, t, trials = rng.integers(12, size=n), rng.uniform(0.5, 2, n), rng.integers(1, 9, n)
    eta = 0.8 * x - 0.5 * (z - 2) + 0.6 * (f == "b")
    effects = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 0.6]], 12)[site]
    utility = np.c_[0 * x, eta, -0.5 * x] + rng.gumbel(size=(n, 3))
    return pd.DataFrame(
        {
            **{"x": x, "z": z, "f": f, "t": t, "n": trials, "site": [f"s{i}" for i in site]},
            "y": rng.binomial(1, expit(eta)),
            "k": rng.binomial(trials, expit(eta)),
            "count": rng.negative_binomial(3, 3 / (3 + t * np.exp(1 + eta))),
            "pick": np.array(["bus", "car", "walk"])[utility.argmax(axis=1)],
            "cured": rng.binomial(trials, expit(eta + effects[:, 0] + effects[:, 1] * x)),
        }
    )


@contextmanager
def short_chains():
    """For fits whose draws are only compared with each other."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


@cache
def fitted(name):
    data, options = simulated(), {"random_state": 1, "draws": 500}
    with short_chains():
        if name == "binary":
            return pg_logit("y ~ x + z + f", data, **options)
        if name == "binomial":
            return pg_logit("k ~ x + z + f", data, trials="n", **options)
        if name == "counts":
            return pg_negbin("count ~ x + z + f + offset(log(t))", data, **options)
        if name == "categories":
            return pg_multinomial("pick ~ x + z + f", data, reference="car", **options)
        return pg_logit("cured ~ x + z + f + (1 + x | site)", data, trials="n", **options)


def fresh(name):
    return deepcopy(fitted(name))


def stacked(fit, name, group="posterior"):
    values = fit.idata_[group][name].values
    return values.reshape(-1, *values.shape[2:])


def eta_by_hand(name, data, with_groups=True):
    """η of a shared fit as (draw, row), or (draw, row, category) in the order bus, car, walk."""
    fit = fitted(name)
    columns = {"Intercept": 1.0, "f[T.b]": data.f == "b", "f[T.c]": data.f == "c"}
    matrix = data.assign(**columns)[fit.idata_.posterior["coef"].values].to_numpy(float)
    eta = stacked(fit, "beta") @ matrix.T
    if name == "categories":
        return np.stack([eta[:, 0], 0 * eta[:, 0], eta[:, 1]], axis=-1)
    if name == "groups" and with_groups:
        u = fit.idata_.posterior["u_site"].sel(site_level=list(data.site)).values
        eta += (u[..., 0] + u[..., 1] * data.x.to_numpy()).reshape(eta.shape)
    return eta + np.log(data.t.to_numpy()) if name == "counts" else eta


def mean_by_hand(name, data, with_groups=True):
    odds = np.exp(eta_by_hand(name, data, with_groups))
    if name == "categories":
        return odds / odds.sum(axis=-1, keepdims=True)
    return odds if name == "counts" else odds / (1 + odds)


def prediction(fit, data, **options):
    """The numeric prediction of any family."""
    return getattr(fit, "predict_proba", fit.predict)(data, **options)
