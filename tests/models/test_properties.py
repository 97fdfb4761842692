"""Changes to the data that must leave the posterior alone, on seeded random data sets."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pglogit import BinomialLogit, MultinomialLogit, NegativeBinomial
from tests.models.agreement import BOUND, distance, draws_of
from tests.results.fits import simulated

MODELS = {"y": BinomialLogit, "count": NegativeBinomial, "pick": MultinomialLogit}
each_family = pytest.mark.parametrize("response", MODELS)
each_path = pytest.mark.parametrize("by_formula", [True, False], ids=["formula", "X, y"])


@pytest.fixture(params=[11, 12])
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture
def data(rng):
    return simulated(rng.integers(80, 160), rng)


def fit(response, by_formula, data, seed=0, **row_data):
    model = MODELS.get(response, BinomialLogit)(random_state=seed)
    if by_formula:
        return model.set_params(formula=f"{response} ~ x + z + f").fit(data, **row_data)
    return model.fit(data[["x", "z", "f"]], data[response], **row_data)


@each_family
@each_path
def test_index_and_dtypes_change_no_draw(response, by_formula, data, rng):
    changed = data.astype(
        {"x": "Float64", "z": object, "f": "category", "y": bool, "count": "Int32"}
    )
    changed.index = pd.Index(rng.choice(list("pq"), len(data)))
    assert_array_equal(*(draws_of(fit(response, by_formula, d)) for d in (data, changed)))


@each_family
@each_path
def test_row_order(response, by_formula, data, rng):
    shuffled = fit(response, by_formula, data.sample(frac=1, random_state=rng), seed=1)
    assert distance(draws_of(fit(response, by_formula, data)), draws_of(shuffled)) < BOUND


@each_family
@each_path
def test_units(response, by_formula, data, rng):
    scale = 10 ** rng.uniform(-9, 9)
    moved = data.assign(x=-scale * data.x, z=data.z + 10 ** rng.uniform(3, 9))
    links = []
    for seed, each in enumerate((data, moved)):
        rows = each.head(6)[["x", "z", "f"]]
        link = fit(response, by_formula, each, seed).predict_draws(rows, kind="link")
        links.append((link[..., 1:] if response == "pick" else link).reshape(4, 1000, -1))
    assert distance(*links) < BOUND


@each_family
@each_path
def test_weights_equal_repeated_rows(response, by_formula, data, rng):
    weights = rng.integers(0, 4, len(data))
    weighted = fit(response, by_formula, data, sample_weight=weights)
    repeated = fit(response, by_formula, data.loc[data.index.repeat(weights)], seed=1)
    assert distance(draws_of(weighted), draws_of(repeated)) < BOUND
    assert distance(draws_of(fit(response, by_formula, data, seed=2)), draws_of(repeated)) > BOUND
    ours, theirs = (each.marginal_effects(thin=4) for each in (weighted, repeated))
    assert (np.abs(ours["mean"] - theirs["mean"]) < 0.3 * ours["sd"]).all()


@each_path
def test_binomial_rows_equal_their_bernoulli_expansion(by_formula, data):
    long = data.loc[data.index.repeat(data.n)]
    long = long.assign(y=long.groupby(level=0).cumcount() < long.k)
    binomial = fit("k", by_formula, data, trials=data.n)
    assert distance(draws_of(binomial), draws_of(fit("y", by_formula, long, seed=1))) < BOUND
    paired = BinomialLogit("cbind(k, n - k) ~ x + z + f", random_state=0).fit(data)
    assert_allclose(draws_of(paired), draws_of(binomial))


@each_path
def test_doubled_exposure_moves_only_the_intercept(by_formula, data):
    once = draws_of(fit("count", by_formula, data, offset=np.log(data.t)))
    twice = draws_of(fit("count", by_formula, data, seed=1, offset=np.log(2 * data.t)))
    assert distance(once, twice) > BOUND
    twice[..., 0] += np.log(2)
    assert distance(once, twice) < BOUND


@each_family
def test_one_seed_gives_one_fit_for_any_number_of_threads(response, data):
    fits = [MODELS[response](f"{response} ~ x", n_jobs=n, random_state=5).fit(data) for n in (1, 3)]
    assert_array_equal(*map(draws_of, fits))
