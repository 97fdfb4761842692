"""Smooths agree with mgcv's REML fits (make_mgcv.py) and with a long NUTS run (make_nuts.py)."""

import json

import numpy as np
import pytest

from pglogit import HalfNormal, Normal, pg_logit, pg_negbin
from pglogit.results.posterior.degrees_of_freedom import smooth_table
from tests.references.problems import _moments
from tests.smooths import problems

MGCV, NUTS = (json.loads(path.read_text()) for path in (problems.OF_MGCV, problems.OF_NUTS))
MOST_ERRORS = 4.5


def against_mgcv(name, **options):
    """Gaps in mgcv's standard errors, ratios of sds to them, and whether its edf are plausible.

    mgcv has errors with and without a correction for the unknown smoothness; between them is 1.
    """
    problem, theirs = (problems.PROBLEMS | problems.AKIN)[name](), MGCV[name]
    function = pg_logit if problem.family == "binomial" else pg_negbin
    fit = function(problem.formula, problem.data, chains=2, random_state=1, **options)
    eta = linear_predictor(fit, problem.grid)
    edf = smooth_table(fit._fit.design, fit._fit.parameters)
    gaps = np.abs(eta.mean(axis=0) - theirs["eta"]) / theirs["unconditional"]
    sd = eta.std(axis=0)
    ratios = sd / np.clip(sd, theirs["se"], theirs["unconditional"])
    its_edf = theirs["edf"] if len(theirs["edf"]) == len(edf) else np.nan
    return gaps, ratios, (edf["lower"] < its_edf) & (its_edf < edf["upper"])


def linear_predictor(fit, rows):
    return np.asarray(fit.predict_draws(rows, kind="link")).reshape(-1, len(rows))


@pytest.mark.parametrize("name", problems.PROBLEMS)
def test_curves_and_bands_are_close_to_mgcvs(name):
    """The two differ by design, since REML takes one smoothness where we average over many."""
    gaps, ratios, has_its_edf = against_mgcv(name)
    assert gaps.max() < 0.5
    assert 0.8 < ratios.min() <= ratios.max() < 1.25
    assert has_its_edf.all()


@pytest.mark.parametrize("name", problems.AKIN)
@pytest.mark.filterwarnings("ignore:k=10 may be too small")
def test_the_other_smooths_lie_within_a_standard_error_of_mgcvs(name):
    gaps, ratios, has_its_edf = against_mgcv(name)
    assert gaps.max() < 1
    assert 0.8 < ratios.min() <= ratios.max() < 1.5
    assert has_its_edf.all() or "tensor" not in name


@pytest.mark.filterwarnings("ignore:k=8 may be too small")
def test_a_tensor_product_that_is_stiff_in_one_variable_is_told_from_mgcvs():
    term = problems.seasons_tensor().formula.partition("~ ")[2]
    assert (
        against_mgcv("seasons_tensor", smooth_prior={f"{term}[time]": HalfNormal(1e-3)})[0].max()
        > 1
    )


@pytest.mark.filterwarnings("ignore:k=10 may be too small")
def test_a_stiff_curve_is_told_from_mgcvs():
    gaps, ratios, has_its_edf = against_mgcv("wells", smooth_prior=HalfNormal(0.03))
    assert gaps.max() > 1
    assert ratios.min() < 0.8
    assert not has_its_edf.all()


def errors_against_nuts(smooth_prior):
    frame, options = problems.election(), {"draws": 2500, "random_state": 1}
    formula = "vote ~ " + " + ".join(f"s({name})" for name in problems.NUTS_VARIABLES)
    fit = pg_logit(formula, frame, prior=Normal(0, 10), smooth_prior=smooth_prior, **options)
    posterior, eta = fit.idata_.posterior, linear_predictor(fit, frame[::80]).reshape(4, 2500, -1)
    draws = {name: posterior["beta"].sel(coef=name) for name in posterior["coef"].values}
    draws |= {
        f"sd of {s}": posterior["smooth_sd"].sel(smooth=s) for s in posterior["smooth"].values
    }
    draws |= {f"eta[{i}]": eta[..., i] for i in range(eta.shape[2])}
    ours, theirs = {k: _moments(np.asarray(v)) for k, v in draws.items()}, NUTS["parameters"]
    assert ours.keys() == theirs.keys()
    return [
        abs(ours[name][moment] - theirs[name][moment])
        / np.hypot(ours[name][f"mcse_{moment}"], theirs[name][f"mcse_{moment}"])
        for name in theirs
        for moment in ("mean", "sd")
    ]


def test_the_posterior_agrees_with_nuts():
    assert max(errors_against_nuts(None)) < MOST_ERRORS
    assert max(errors_against_nuts(HalfNormal(0.5))) > MOST_ERRORS


def test_the_reference_run_was_sound():
    assert NUTS["run"]["divergences"] <= 1e-4 * NUTS["run"]["draws"]
    assert NUTS["run"]["worst_rhat"] < 1.005
