"""What the files of each release hold, and the questions that are put to it. Public API only."""

import inspect
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pandas as pd
from formulaic.transforms import stateful_transform
from scipy import sparse

import pglogit as pg

SHORT = {"draws": 8, "warmup": 20, "chains": 2, "n_jobs": 1, "random_state": 1, "progress": False}


def frame(n=48, seed=0):
    rng = np.random.RandomState(seed)  # whose stream NumPy never changes
    columns = {
        "x": rng.normal(size=n),
        "z": rng.uniform(1, 3, n),
        "f": rng.choice(list("abc"), n),
        "size": pd.Categorical.from_codes(np.arange(n) % 3, ["low", "mid", "high"], ordered=True),
        "flag": np.arange(n) % 2 == 0,
        "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.randint(300, size=n), "D"),
        "site": [f"s{i % (5 + seed)}" for i in range(n)],  # new rows have a new level
        "ward": np.arange(n) % 4,
        "n": rng.randint(3, 9, n),
        "k": rng.randint(4, size=n),
        "y": rng.choice(["no", "yes"], n),
        "pick": rng.choice(["bus", "car", "walk"], n),
    }
    return pd.DataFrame(columns, index=np.arange(n) + 100)


def hinge(x, at):
    return np.maximum(x - at, 0)


@stateful_transform
def above_least(x, _state=None):
    """Its state is of a type that no file holds."""
    return x - float(_state.setdefault("least", Fraction(x.min())))


class OwnModel(pg.BinomialLogit):
    pass


class OwnPrior(pg.Normal):
    pass


# What analysts write, all of which a file may hold.
EXPRESSIONS = (
    "I(x.clip(-1, 1) ** 2) + np.where(z > 2, x, 0) + np.maximum(z - knot, 0) + I(z // 0.5)",
    "f.isin(['a', 'b']) + I(f.map({'a': 1, 'b': 2, 'c': 5}) * x) + I(site.str.upper() == 'S1')",
    "I(size > 'low') + I((day - day.min()).dt.days / 7) + I(day > '2020-06-01')",
    "C(np.digitize(z, z.quantile([0.3, 0.6]))) + z.between(1.5, 2) + I(flag.astype(int) * x)",
    "C(f, contr.treatment('b')) + C(ward, Helmert) + cr(z, df=3, constraints='center')",
    "np.interp(z, [1, 2, 3], [0, 1, 0]) + np.sin(2 * np.pi * day.dt.month / 12) + round(z, 1)",
    "I((x - np.mean(x)) / np.std(x)) + I(~flag & (z > z.median())) + C(ward.astype(str) + f)",
    "bs(z, knots=[1.5, 2.5], degree=2) + np.log1p(abs(x)) + np.isin(ward, [1, 2]) + I(n % 2)",
    "C(day.dt.quarter) + I(x * (f == 'a')) + np.clip(x, -0.5, None) + I(z / max(z))",
)
CONTEXT = {"hinge": hinge, "z.rank(pct=True)": True}
NO_FILE = {"local_function", "odd_state", "subclasses"}


def fits(with_dask=True):
    rows, knot = frame(), 1.5
    holed = rows.assign(x=rows.x.mask(rows.index == 103), w=np.arange(len(rows)) % 3)

    def shifted(x):
        return np.log(x + knot)

    def logit(formula, data=rows, **options):
        return pg.BinomialLogit(formula, **SHORT, **options).fit(data)

    by_name = {"x": pg.Laplace(0, 2), "z": pg.StudentT(4, 0, 1), "f": pg.Horseshoe()}
    joint = pg.MultivariateNormal([0, 1], [[2, 0.5], [0.5, 1]])
    scales = {"site": pg.HalfNormal(1), "ward": pg.HalfStudentT(4, 1)}
    terms = "bs(z, df=4) + poly(x, 2) + C(f, Sum):scale(z) + size + flag + I(x - x.mean())"
    yield "binary", pg.pg_logit("y ~ x * f", holed, sample_weight="w", **SHORT)
    yield "trials", pg.pg_logit("k ~ x + z + f", rows, trials="n", prior=by_name, **SHORT)
    yield "transforms", logit(f"y ~ {terms}", prior=pg.Normal(0, 2))
    yield "groups", logit("cbind(k, n - k) ~ x + (1 + x | site) + (1 | ward)", group_prior=scales)
    yield "counts", pg.pg_negbin("k ~ x + offset(log(z)) + (1 | site:flag)", rows, **SHORT)
    yield "dispersion", pg.pg_negbin("k ~ x", rows, dispersion_prior=pg.Gamma(2, 1), **SHORT)
    yield "fixed_r", pg.pg_negbin("k ~ x", rows, r=3, offset="z", prior=joint, **SHORT)
    yield "categories", pg.pg_multinomial("pick ~ x + f", rows, reference="car", **SHORT)
    yield "function", pg.pg_logit("y ~ hinge(z, knot) + np.tanh(x)", rows, **SHORT)
    yield "trusted_code", logit("y ~ x + z.rank(pct=True)")
    yield "local_function", pg.pg_logit("y ~ shifted(z) + I(day.dt.month)", rows, **SHORT)
    yield "odd_state", logit("y ~ above_least(z)")
    yield "frame", pg.BinomialLogit(**SHORT).fit(inputs("frame", rows), rows.y)
    yield "array", pg.MultinomialLogit(**SHORT).fit(inputs("array", rows), rows.pick)
    yield "sparse", pg.NegativeBinomial(**SHORT).fit(inputs("sparse", rows), rows.k)
    yield from _fits_since_0_2(rows)
    yield from _fits_since_0_3(rows)

    if not with_dask:
        return

    import dask.dataframe as dd
    from distributed import Client

    with Client(processes=False, n_workers=1, dashboard_address=None):
        yield "partitions", logit("y ~ x + f", dd.from_pandas(rows, npartitions=2))


def structures():
    sites = [f"s{i}" for i in range(6)]  # one more than the data have
    return {
        "ward": pg.AR1(),
        "site": pg.BYM2([*pairwise(sites[1:]), ("s0", None)]),
        "f": pg.KnownCovariance(pd.DataFrame(np.eye(3) + 0.5, list("cab"), list("cab"))),
    }


def _fits_since_0_2(rows):
    knot = 1.5  # noqa: F841
    zeros = {"zero_inflation": "~ z + (1 | ward)", "zero_prior": pg.Normal(0, 1)}
    ordered = {"order": ["walk", "bus", "car"], "cutpoint_prior": pg.Normal(0, 3)}
    tied = {"group_structure": structures(), **SHORT}
    in_time = {"group_structure": {"ward": pg.AR1()}, **SHORT}
    curves = {"smooth_prior": pg.HalfNormal(1), **SHORT}
    yield "poisson", pg.pg_poisson("k ~ x + (1 + x || site)", rows, offset="z", **SHORT)
    yield "inflated", pg.pg_negbin("k ~ x + (1 + x | site)", rows, **zeros, **SHORT)
    yield "hurdle", pg.pg_poisson("k ~ (1 | ward)", rows, hurdle="~ s(z) + (1 | ward)", **in_time)
    yield "ordinal", pg.pg_ordinal("size ~ s(x, k=5) + (1 + z | site)", rows, **SHORT)
    yield "only_cutpoints", pg.pg_ordinal("pick ~ 1", rows, **ordered, **SHORT)
    yield "category_groups", pg.pg_multinomial("pick ~ s(z, k=4) + (x | ward)", rows, **SHORT)
    yield "structures", pg.pg_logit("y ~ (1 | ward) + (1 | site) + (1 + x | f)", rows, **tied)
    yield "smooths", pg.pg_logit("y ~ f + s(z, by=f, k=4) + s(x, n, k=8)", rows, **curves)
    yield "expressions", pg.pg_logit("y ~ " + " + ".join(EXPRESSIONS), rows, **SHORT)
    yield "subclasses", OwnModel("y ~ x + (1 | ward)", prior=OwnPrior(0, 2), **SHORT).fit(rows)


def fields():
    sites = [f"s{i}" for i in range(6)]
    places = pd.DataFrame({"east": np.arange(6.0) ** 0.5, "north": np.arange(6) % 3}, sites)
    return {
        "ward": pg.RandomWalk(order=2),
        "site": pg.Matern(places, nu=2.5),
        "f": pg.ICAR(np.eye(3, k=1) + np.eye(3, k=-1), labels=list("cab")),
        "flag:n": {"n": pg.AR1()},
    }


def _fits_since_0_3(rows):
    parts = {"dispersion": "~ x + (1 | f)", "dispersion_prior": pg.Normal(0, 1), "hurdle": "~ z"}
    scaled = {"link": "cloglog", "dispersion": "~ flag", **SHORT}
    tied = "k ~ (1 | ward) + (1 | site) + (1 | f) + (1 | flag:n)"
    curves = "y ~ te(x, z, k=3) + s(n, by=x, k=4) + s(z, by=site, shared=True, k=4)"
    spelt = "k | trials(n) ~ relevel(factor(ward), ref='2') + pmax(x, 0) + ifelse(z > 2, x, 0)"
    yield "probit", pg.pg_logit("y ~ z + (z | site)", rows, link="probit", **SHORT)
    yield "beta_binomial", pg.pg_logit(spelt, rows, dispersion="~ 1", **SHORT)
    yield "linear_variance", pg.pg_negbin("k ~ x", rows, variance="linear", **SHORT)
    yield "three_parts", pg.pg_negbin("k ~ 0 + (1 | site)", rows, **parts, **SHORT)
    yield "unequal_scales", pg.pg_ordinal("size ~ x", rows, **scaled)
    yield "fields", pg.pg_poisson(tied, rows, group_structure=fields(), **SHORT)
    yield "more_smooths", pg.pg_logit(curves, rows, **SHORT)


def inputs(name, rows):
    numbers = rows[["x", "z"]].to_numpy()
    kinds = {"frame": rows[["x", "f"]], "array": numbers, "sparse": sparse.csr_array(numbers)}
    return kinds.get(name, rows)


def answers(name, fit):
    """Predictions for rows of known levels, and what depends on the training rows."""
    new = inputs(name, frame(10, seed=1).query("site != 's5' and 1.2 < z < 2.8"))
    found = {
        "coef": fit.coef_,
        "mean": getattr(fit, "predict_proba", fit.predict)(new),
        "link": fit.predict_draws(new, kind="link"),
        "lp": fit.idata_["sample_stats"]["lp"],
    }
    if name != "partitions":
        (found["log_likelihood"],) = fit.log_likelihood(thin=4)["log_likelihood"].data_vars.values()
    return {key: np.asarray(values).tolist() for key, values in found.items()}


def others():
    """What is pickled without being a fit."""
    return {
        "priors": [
            *(pg.Normal([0, 1], 2), pg.StudentT(4, 0, 1), pg.Laplace(0, 2), pg.Horseshoe()),
            *(pg.Gamma(2, 1), pg.HalfNormal(1), pg.HalfStudentT(4, 1)),
            pg.MultivariateNormal([0, 1], [[2, 0.5], [0.5, 1]]),
        ],
        "unfitted": [
            pg.BinomialLogit("y ~ x", prior={"x": pg.Laplace(0, 2)}, **SHORT),
            pg.NegativeBinomial("k ~ x", r=2.0, **SHORT),
            pg.MultinomialLogit("pick ~ x", reference="car", **SHORT),
            pg.Poisson("k ~ hinge(x, 0)", hurdle="~ x", group_structure=structures(), **SHORT),
            pg.OrdinalLogit("size ~ x", cutpoint_prior=pg.Normal(0, 3), **SHORT),
            pg.BinomialLogit(link="probit", dispersion="~ x", group_structure=fields(), **SHORT),
        ],
        "frozen": pg.polyagamma(2.5, 1.0),
        "public": {name: getattr(pg, name) for name in pg.__all__},
    }


def signatures():
    """The parameters of each public function, class and method, as [name, kind, default]."""
    found = {}
    for name in sorted(set(pg.__all__) - {"polyagamma"}):  # whose methods are SciPy's
        value = getattr(pg, name)
        found[name] = parameters(value)
        if hasattr(value, "fit"):
            for method, function in inspect.getmembers(value, inspect.isfunction):
                if not method.startswith("_") and function.__module__.startswith("pglogit"):
                    found[f"{name}.{method}"] = parameters(function)
    return found


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]
