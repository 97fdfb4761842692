"""Held-out scores against quadrature, fits made by hand, and ArviZ."""

import pickle
import tracemalloc
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import expit, logsumexp, softmax
from sklearn.exceptions import ConvergenceWarning

from pglogit import HalfNormal, Normal, load, pg_logit, pg_multinomial, pg_ordinal, pg_poisson
from pglogit.results.checks.psis import leave_one_out
from pglogit.results.inference_data import bridge
from pglogit.results.inference_data.bridge import arviz, groups_of
from pglogit.results.predictions.predictor import Predictor
from tests.results.families import COMPLETE, DATA, MODELS, shared
from tests.results.fits import fresh, short_chains, simulated

IS_ARVIZ_0 = arviz().__version__.startswith("0.")
OPTIONS = {"n_jobs": 1, "random_state": 0}


def pointwise(result):
    return result["loo_i" if IS_ARVIZ_0 else "elpd_i"]


def exact_scores(log_prior, log_likelihood, folds):
    """By quadrature on a grid, with an array of (point, row). Also the relative sd of a density."""
    scores, spreads = np.empty((2, len(folds)))
    for fold in np.unique(folds):
        out = folds == fold
        posterior = softmax(log_prior + log_likelihood[:, ~out].sum(axis=1))
        mean, square = (posterior @ np.exp(k * log_likelihood[:, out]) for k in (1, 2))
        scores[out], spreads[out] = np.log(mean), np.sqrt(square / mean**2 - 1)
    return scores, spreads


def assert_within_error(scores, exact, spreads, n_effective=1000):
    assert (np.abs(scores - exact) < 4.5 * spreads / np.sqrt(n_effective)).all()


def plane(reach=9.0, n=241):
    return [each.ravel()[:, None] for each in np.meshgrid(*[np.linspace(-reach, reach, n)] * 2)]


def test_a_fold_that_lacks_a_level_leaves_it_to_the_prior():
    data = pd.DataFrame({"f": list("aaaaaaab"), "k": [1, 2, 0, 3, 1, 1, np.nan, 4], "n": 4})
    data["w"] = [1, 2, 1, 1, 0, 1, 1, 1]
    with pytest.warns(UserWarning, match="missing|Separation"):
        fit = pg_logit(
            "k ~ f", data, trials="n", sample_weight="w", prior=Normal(0, 1.5), **OPTIONS
        )
    scores, (a, b) = pointwise(fit.kfold(3)), plane()
    assert list(scores["row"]) == [0, 1, 2, 3, 5, 7]
    used = data.iloc[scores["row"]]
    chances = expit(a + b * (used.f == "b").to_numpy())
    each = used.w.to_numpy() * stats.binom.logpmf(used.k, 4, chances)
    prior = -(a**2 + b**2)[:, 0] / (2 * 1.5**2)
    exact, spreads = exact_scores(prior, each, scores["fold"].values)
    assert_within_error(scores.values, exact, spreads)
    seen = np.log(softmax(prior + each.sum(axis=1)) @ np.exp(each))
    with pytest.raises(AssertionError):
        assert_within_error(scores.values, seen, spreads)


def test_a_fold_with_more_columns_than_rows_keeps_the_default_priors():
    """The truth comes from draws of the prior, weighted by the likelihood."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(5, 1, (10, 3)), columns=list("abc")).assign(y=[0, 1] * 5)
    with pytest.warns(UserWarning, match="Separation|default prior"):
        fit = pg_logit("y ~ a * b * c", data, **OPTIONS)
    scores = pointwise(fit.kfold(2))
    beta = fit.sample_prior_predictive(draws=100_000)["prior"]["beta"][0]
    columns = [data.assign(Intercept=1)[name.split(":")].prod(axis=1) for name in beta.coef.values]
    each = stats.bernoulli.logpmf(data.y, expit(np.clip(beta.values @ np.array(columns), -30, 30)))
    assert_within_error(scores.values, *exact_scores(0.0, each, scores["fold"].values), 500)


@pytest.mark.parametrize("rare", [0, 1, 2])
@pytest.mark.parametrize("is_ordinal", [False, True])
def test_a_fold_may_lack_a_category(rare, is_ordinal):
    y = np.repeat([0, 1, 2], np.where(np.arange(3) == rare, 1, 5))
    data, (a, b) = pd.DataFrame({"y": y}), plane()
    prior = -(a**2 + b**2)[:, 0] / 8
    if is_ordinal:
        fit = pg_ordinal("y ~ 1", data, cutpoint_prior=Normal(0, 2), **OPTIONS)
        ordered = (a < b)[:, 0]
        chances, prior = np.diff(expit(np.c_[a, b]), prepend=0, append=1)[ordered], prior[ordered]
    else:
        fit = pg_multinomial("y ~ 1", data, prior=Normal(0, 2), **OPTIONS)
        chances = softmax(np.c_[0 * a, a, b], axis=1)
    scores = pointwise(fit.kfold(2))
    exact = exact_scores(prior, np.log(chances[:, y]), scores["fold"].values)
    assert_within_error(scores.values, *exact, n_effective=500)


def test_a_held_out_group_is_drawn_from_the_population():
    data = pd.DataFrame({"g": list("aabbccdd"), "y": [0, 1, 3, 4, 1, 2, 7, 5]})
    priors = {"prior": Normal(0, 1), "group_prior": HalfNormal(1)}
    fit = pg_poisson("y ~ 1 + (1 | g:h)", data.assign(h=1), **priors, **OPTIONS)
    scores = pointwise(fit.kfold(by="g:h"))
    assert len(set(zip(data.g, scores["fold"].values, strict=True))) == 4
    a, sd, z = np.meshgrid(
        np.linspace(-4, 4, 61), np.arange(0.04, 4, 0.08), np.linspace(-5, 5, 161)
    )
    each = stats.poisson.pmf(data.y.to_numpy(), np.exp(a + sd * z)[..., None])
    of_z = softmax(-(z[0, 0] ** 2) / 2)
    of_groups = of_z @ (each[..., ::2] * each[..., 1::2])
    for g in range(4):
        posterior = np.exp(-(a**2 + sd**2)[..., 0] / 2) * np.delete(of_groups, g, -1).prod(-1)
        own = each[..., 2 * g : 2 * g + 2]
        mean, square = (np.tensordot(posterior / posterior.sum(), of_z @ own**k) for k in (1, 2))
        spreads = np.sqrt(square / mean**2 - 1)
        assert_within_error(scores.values[2 * g : 2 * g + 2], np.log(mean), spreads)


@pytest.mark.filterwarnings("ignore::UserWarning")  # of short chains
@pytest.mark.parametrize("name", MODELS)
def test_every_family_is_scored_and_compared(name, tmp_path):
    fit = shared(name)
    fit.save(tmp_path / "fit.nc")
    by_row, by_site = load(tmp_path / "fit.nc").kfold(3), fit.kfold(2, by=DATA.site)
    assert list(pointwise(by_row)["row"]) == list(np.flatnonzero(DATA.x.notna()))
    assert (COMPLETE.assign(k=pointwise(by_site)["fold"]).groupby("site").k.nunique() == 1).all()
    values = next(iter(groups_of(deepcopy(fit).log_likelihood())["log_likelihood"].values())).values
    within = logsumexp(values, axis=(0, 1), b=1 / values[..., 0].size)
    assert 0 < (within - pointwise(by_row).values).sum() < 0.25 * -within.sum()
    assert_allclose(by_row["p_loo" if IS_ARVIZ_0 else "p"], (within - pointwise(by_row)).sum())
    assert np.corrcoef(within, pointwise(by_row))[0, 1] > 0.8
    assert len(arviz().compare({"rows": by_row, "sites": by_site})) == 2
    assert "elpd" in str(by_row)


def test_fits_to_the_same_rows_get_the_same_folds():
    data = simulated(120)
    full, null = (pg_logit(f, data, trials="n", **OPTIONS) for f in ("k ~ x + site", "k ~ 1"))
    results = {"null": null.kfold(4), "full": full.kfold(4)}
    assert list(arviz().compare(results).index) == ["full", "null"]
    assert_array_equal(*(pointwise(each)["fold"] for each in results.values()))
    assert list(np.bincount(pointwise(results["full"])["fold"])) == [30] * 4
    assert_array_equal(pointwise(null.kfold(4)), pointwise(results["null"]))
    other = pointwise(null.kfold(4, random_state=1))["fold"]
    assert (other.values != pointwise(results["null"])["fold"].values).any()


def test_refits_mend_the_rows_that_importance_sampling_fails_on():
    data = pd.DataFrame({"x": [-0.2, -0.1, 0, 0.1, 0.2, 0.3, 4], "y": [3, 2, 4, 3, 2, 4, 30]})
    fit, (a, b) = pg_poisson("y ~ x", data, prior=Normal(0, 1), **OPTIONS), plane(4.0, 601)
    with pytest.warns(UserWarning, match="Pareto"):
        rough = fit.loo()
    mended = fit.loo(refit=True)
    each = stats.poisson.logpmf(data.y, np.exp(a + b * data.x.to_numpy()))
    exact, spreads = exact_scores(-(a**2 + b**2)[:, 0] / 2, each, np.arange(7))
    assert_within_error(pointwise(mended).values, exact, spreads)
    with pytest.raises(AssertionError):
        assert_within_error(pointwise(rough).values, exact, spreads)
    assert (rough.warning, mended.warning, float(mended.pareto_k[-1])) == (True, False, 0.0)
    assert list(arviz().compare({"mended": mended, "rough": rough}).index) == ["rough", "mended"]
    assert "Pareto k" in str(mended)


def test_a_score_that_rests_on_a_few_draws_is_named():
    data = pd.DataFrame({"y": [3, 2, 4, 3, 2, 4, 90]})
    with pytest.warns(UserWarning, match="overdispersed"):
        fit = pg_poisson("y ~ 1", data, **OPTIONS)
    with pytest.warns(ConvergenceWarning, match=r"rows .*6 are so unlikely"):
        assert fit.kfold().warning


@pytest.mark.parametrize("tail", [0.1, 0.6, 1.5])
def test_smoothing_is_that_of_the_paper(tail):
    """Ratios of an exact Pareto law, with the likelihood as their inverse."""
    ratios = stats.pareto.rvs(1 / tail, size=(200, 4000), random_state=0)
    scores, shapes = leave_one_out(-np.log(ratios), 1.0)
    assert abs(shapes.mean() - (190 * tail + 5) / 200) < 4.5 * stats.sem(shapes)
    if tail < 0.5:
        assert abs(scores.mean() - np.log(1 - tail)) < 4.5 * stats.sem(scores)


def test_ties_and_few_draws_are_not_smoothed():
    for values in (np.full((1, 100), -2.0), -np.arange(8.0)[None]):
        scores, shapes = leave_one_out(values, 1.0)
        assert_allclose(scores, -logsumexp(-values, b=1 / values.size))
        assert shapes[0] == np.inf


@pytest.mark.parametrize("name", ["counts", "categories"])
def test_blocks_give_what_arviz_gives_and_the_group_on_demand(name, monkeypatch, tmp_path):
    kept, fit = fresh(name), fresh(name)
    theirs = kept.loo(thin=2)
    monkeypatch.setattr("pglogit.models.checking._MOST_CELLS_KEPT", 0)
    monkeypatch.setattr("pglogit.results.predictions.predictor._CELLS_AT_ONCE", 1)
    ours = fit.loo(thin=2)
    assert type(ours) is type(theirs)
    for key in ("se", "good_k", *(("elpd_loo", "p_loo") if IS_ARVIZ_0 else ("elpd", "p"))):
        assert_allclose(ours[key], theirs[key], rtol=1e-3)
    # 1.x rounds the length of the tail otherwise.
    assert_allclose(pointwise(ours), pointwise(theirs), atol=1e-9 if IS_ARVIZ_0 else 1e-3)
    assert_allclose(ours.pareto_k, theirs.pareto_k, atol=1e-6 if IS_ARVIZ_0 else 0.1)

    def values(fit):
        return next(iter(groups_of(fit.idata_)["log_likelihood"].values()))

    for key in (np.s_[1, 2, 3], np.s_[:, ::3, ::-2], np.s_[0, :, [7, 2, 7]], np.s_[:, :, :0]):
        assert_allclose(values(fit)[key], values(kept)[key])
    assert_allclose(pointwise(bridge.loo(fit.idata_)), pointwise(theirs))
    fit.save(tmp_path / "fit.nc")
    assert b"deferred" not in pickle.dumps(fit)
    for each in (fit, load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert_allclose(values(each), values(kept))


def test_many_rows_need_no_matrix(monkeypatch):
    with short_chains():
        fit = pg_logit("y ~ x", simulated(24_000), draws=200, **OPTIONS)
    n_bytes = 8 * 24_000 * Predictor(fit._fit).n_draws
    assert fit.idata_ is not None
    tracemalloc.start()
    try:
        result = fit.loo()
        assert tracemalloc.get_traced_memory()[1] < n_bytes / 3
    finally:
        tracemalloc.stop()
    assert 1.6 < result["p_loo" if IS_ARVIZ_0 else "p"] < 2.4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "folds must be"),
        ({"folds": 2.5}, "got 2.5"),
        ({"by": "site"}, r"by=data\['site'\]"),
        ({"by": np.zeros(160)}, "two or more"),
        ({"by": np.r_[np.arange(159), np.nan]}, "no value at row 159"),
    ],
)
def test_bad_folds_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        shared("negbin").kfold(**options)
