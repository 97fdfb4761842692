"""Correlated slopes and the shrinkage priors agree with long NUTS runs (make_references.py)."""

import json

import numpy as np
import pytest

from pglogit import HalfNormal, Horseshoe, Laplace, Normal, StudentT, pg_logit
from tests.references import problems

REFERENCES = json.loads(problems.STORED.read_text())
MOST_ERRORS = 4.5


def fit_shrunk(prior):
    formula = f"y ~ {problems.SPARSE_TERMS}"
    return pg_logit(formula, problems.sparse_signals(), prior=prior, draws=10_000, random_state=1)


def fit_shrunk_slopes(prior):
    return fit_shrunk({"Intercept": Normal(0, 5), "*": prior})


def fit_contraception(group_scale):
    return pg_logit(
        f"use ~ {problems.CONTRACEPTION_TERMS} + (1 + urban | district)",
        problems.contraception(),
        prior=Normal(0, 10),
        group_prior=HalfNormal(group_scale),
        draws=2000,
        random_state=1,
    )


# Each takes its prior's scale: the reference's own, and another that must be told from it.
PROBLEMS = {
    "student_t": (lambda scale: fit_shrunk(StudentT(3, 0, scale)), 1.0, 1.3),
    "laplace": (lambda scale: fit_shrunk_slopes(Laplace(0, scale)), 0.5, 0.6),
    "horseshoe": (
        lambda scale: fit_shrunk_slopes(Horseshoe(global_scale=scale, slab_scale=2, slab_df=4)),
        0.1,
        0.4,
    ),
    "contraception": (fit_contraception, 1.0, 0.5),
}


def errors(fit, problem):
    """Give each difference from the reference in units of the two runs' joint error."""
    ours, theirs = problems.summarise(fit.idata_.posterior), REFERENCES[problem]["parameters"]
    assert ours.keys() == theirs.keys()
    return {
        f"{moment} of {name}": abs(ours[name][moment] - theirs[name][moment])
        / np.hypot(ours[name][f"mcse_{moment}"], theirs[name][f"mcse_{moment}"])
        for name in theirs
        for moment in ("mean", "sd")
    }


@pytest.mark.parametrize("problem", PROBLEMS)
def test_posterior_agrees_with_nuts(problem):
    fit, scale, _ = PROBLEMS[problem]
    found = errors(fit(scale), problem)
    assert {name: error for name, error in found.items() if not error <= MOST_ERRORS} == {}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_another_prior_scale_is_told_apart(problem):
    fit, _, wrong_scale = PROBLEMS[problem]
    assert max(errors(fit(wrong_scale), problem).values()) > MOST_ERRORS


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_reference_run_was_sound(problem):
    run = REFERENCES[problem]["run"]
    assert run["divergences"] <= 1e-4 * run["draws"]
    assert run["worst_rhat"] < 1.005
