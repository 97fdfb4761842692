"""Separation that Newton's method misses, and levels that have only zeros."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from pglogit import pg_negbin, pg_ordinal, pg_poisson
from tests.results.hearing import fitted, heard, said


def ratings(treated, n=160, seed=0):
    rng, arm = np.random.default_rng(seed), np.arange(n) % 2
    grade = np.where(arm, rng.choice(treated, n), rng.integers(3, size=n))
    return pd.DataFrame({"grade": grade, "arm": arm, "x": rng.normal(size=n)})


@pytest.mark.parametrize(
    "terms", ["arm + x", "arm + I(1e6 + x)", "I(1e-6 * x) + arm", "arm + s(x)"]
)
@pytest.mark.parametrize("treated", [[3, 4], [2, 3, 4]], ids=["apart", "touching"])
def test_ordinal_separation_beside_a_covariate(terms, treated):
    assert "Separation along arm:" in said(pg_ordinal, f"grade ~ {terms}", ratings(treated))


def test_one_row_far_down_the_data_undoes_it():
    data = ratings([3, 4], n=3000)
    assert "Separation along arm:" in said(pg_ordinal, "grade ~ arm + x", data, draws=20)
    data.loc[[1501, 1503], ["grade", "x"]] = [[0, 0.0], [1, 0.0]]
    assert "Separation" not in said(pg_ordinal, "grade ~ arm + x", data, draws=20)


def test_an_outlier_and_an_empty_category_are_no_separation():
    data = ratings([0, 1, 2]).replace({"grade": {2: 3}})
    data.loc[0, ["grade", "x"]] = 3, 1e7
    assert "Separation" not in said(pg_ordinal, "grade ~ arm + x", data, order=[0, 1, 2, 3, 4])


def can_be_sorted(x, grade):
    """By linear programming, over the slopes and every cutpoint."""
    cuts, top = np.eye(grade.max()), grade.max()
    a = [np.r_[row, -cuts[k - 1]] for row, k in zip(x, grade, strict=True) if k > 0]
    a += [np.r_[-row, cuts[k]] for row, k in zip(x, grade, strict=True) if k < top]
    return linprog(-np.sum(a, axis=0), -np.array(a), np.zeros(len(a)), bounds=(-1, 1)).fun < -1e-6


def test_separation_is_found_just_where_a_linear_program_finds_it():
    truths = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        x = rng.integers(4, size=(14, 2)).astype(float)
        grade = pd.qcut(x @ [2, -1] + rng.logistic(size=14) * 0.6, 3, labels=False)
        data = pd.DataFrame({"grade": grade, "a": x[:, 0], "b": x[:, 1]})
        truths.append(can_be_sorted(x, grade))
        assert ("Separation" in said(pg_ordinal, "grade ~ a + b", data, draws=10)) == truths[-1]
    assert 2 < sum(truths) < 10


def catches():
    rng, pond = np.random.default_rng(1), np.tile(list("abc"), 80)
    fish = (1 + rng.poisson(6, 240)) * (rng.random(240) < 0.5)
    return pd.DataFrame({"fish": fish, "pond": pond, "x": rng.normal(size=240)})


@pytest.mark.parametrize("function", [pg_poisson, pg_negbin])
@pytest.mark.parametrize(("full", "named"), [("c", "zero: pond[T.c]:"), ("a", "zero: pond[T.b], ")])
def test_a_level_without_zeros_separates_the_inflation(function, full, named):
    data = catches()
    data.loc[(data.pond == full) & (data.fish == 0), "fish"] = 7
    text = said(function, "fish ~ x", data, zero_inflation="~ x + pond")
    assert f"Separation along {named}" in text
    assert "set zero_prior=" in text


def test_zeros_in_every_level_are_no_cause_for_a_warning():
    assert said(pg_poisson, "fish ~ pond", catches(), zero_inflation="~ x + pond") == ""


@pytest.mark.parametrize("option", ["hurdle", "zero_inflation"])
@pytest.mark.parametrize(
    ("empty", "named"),
    [
        ("c", "pond[T.c], as where a level"),
        ("a", "Intercept, pond[T.b], pond[T.c], as where the base"),
    ],
)
def test_a_level_with_only_zeros_is_named(option, empty, named):
    data = catches().assign(fish=lambda d: d.fish * (d.pond != empty))
    text = said(pg_poisson, "fish ~ x + pond", data, **{option: "~ pond"})
    assert f"do not determine {named}" in text


def test_a_mean_that_a_few_draws_decide_is_told_wherever_it_is_given():
    data = catches().assign(fish=lambda d: d.fish * (d.pond != "c"))
    fit = fitted(pg_poisson, "fish ~ pond", data, hurdle="~ pond", draws=500)
    assert "mean count of 80 rows" in heard(fit.predict, data)[1]
    assert "A few draws" in heard(fit.average_predictions, by="pond")[1]
    assert "A few draws" in heard(fit.marginal_effects)[1]
    assert heard(fit.predict, data[data.pond != "c"])[1] == ""
    assert heard(fit.predict, data, part="zero")[1] == ""
