"""The warnings about counts. Any warning that a test does not expect is an error."""

import numpy as np
import pandas as pd
import pytest

from pglogit import pg_negbin, pg_poisson
from tests.results.fits import read

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
QUICK = {"draws": 200, "chains": 2, "random_state": 0}


def counts(n=400, level=1.0, r=None, excess=0.0):
    rng = np.random.default_rng(n)
    x = rng.normal(size=n)
    y = rng.poisson(np.exp(level + x / 2) * (rng.gamma(r, 1 / r, n) if r else 1))
    return pd.DataFrame({"x": x, "y": y * (rng.random(n) >= excess), "row": range(n)})


@pytest.mark.parametrize(("n", "level"), [(6, 2), (400, 1), (5000, -4), (400, 12)])
def test_poisson_counts_raise_no_warning(n, level):
    assert "Warning: The counts" not in str(pg_poisson("y ~ x", counts(n, level), **QUICK))


@pytest.mark.parametrize("option", ["hurdle", "zero_inflation"])
def test_overdispersion_is_told_from_excess_zeros(option):
    assert "overdispersed" not in str(pg_poisson("y ~ x", counts(excess=0.4), **{option: "~ 1"}))
    with pytest.warns(UserWarning, match="overdispersed.*pg_negbin"):
        pg_poisson("y ~ x", counts(r=1, excess=0.4), **{option: "~ 1"}, **QUICK)


def test_overdispersion_and_its_remedies():
    with pytest.warns(UserWarning, match=r"overdispersed.* 2\.\d times.*pg_negbin"):
        pg_poisson("flaws ~ log(length)", pd.concat([read("cloth")] * 2), **QUICK)
    table = counts(r=1).assign(x=1).value_counts("y").reset_index()
    with pytest.warns(UserWarning, match="overdispersed"):
        pg_poisson("y ~ 1", table, sample_weight="count", **QUICK)
    assert "overdispersed" not in str(pg_poisson("y ~ x + (1 | row)", counts(r=2), **QUICK))


@pytest.mark.parametrize("model", [pg_poisson, pg_negbin])
def test_with_no_excess_the_counts_keep_their_posterior(model):
    with pytest.warns(UserWarning, match="no clear excess of zeros"):
        fit = model("y ~ x", counts(level=2), zero_inflation="~ x", **QUICK)
    plain = model("y ~ x", counts(level=2), **QUICK).summary()[:2]
    assert ((fit.summary()["mean"][:2] - plain["mean"]).abs() < 0.4 * plain["sd"]).all()


@pytest.mark.parametrize("option", ["hurdle", "zero_inflation"])
def test_no_zeros_and_only_zeros(option):
    data = counts(level=4)
    with pytest.warns(UserWarning, match=f"'y' has no zeros.*{option}="):
        fit = pg_poisson("y ~ x", data, **{option: "~ x"}, **QUICK)
    assert fit.predict(data, part="zero").mean() < 0.005
    assert fit.predict(data).mean() == pytest.approx(data.y.mean(), rel=0.02)
    with pytest.warns(UserWarning, match="'y' is 0 in every row"):
        pg_poisson("y ~ x", data.assign(y=0), **{option: "~ 1"}, **QUICK)


def test_a_level_that_never_clears_the_hurdle():
    data = counts().assign(f=["a", "b", "c", "d"] * 100)
    data.loc[data.f == "c", "y"] = 0
    with pytest.warns(UserWarning, match=r"positive counts do not determine f\[T.c\],"):
        pg_poisson("y ~ x + f", data, hurdle="~ x", **QUICK)


def test_an_uncentred_column_is_determined_all_the_same():
    data = counts(200, excess=0.3)
    for shift in np.geomspace(2e5, 4e5, 8):
        fit = pg_poisson("y ~ x", data.assign(x=data.x + shift), hurdle="~ 1", **QUICK)
        assert "do not determine" not in str(fit)


def test_separation_in_the_zero_part_names_its_prior():
    data = counts().assign(flag=lambda data: (data.y == 0) & (data.row < 200))
    with pytest.warns(UserWarning, match="Separation along zero: flag.*zero_prior="):
        pg_poisson("y ~ x", data, hurdle="~ flag", **QUICK)
