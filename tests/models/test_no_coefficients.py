"""A model, or a part of one, may have group terms and nothing else."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from pglogit import HalfNormal, load, pg_logit, pg_multinomial, pg_negbin, pg_ordinal, pg_poisson

RNG = np.random.default_rng(0)
GROUP = np.arange(96) % 8
COUNT = RNG.poisson(np.exp(RNG.normal(0.8, 0.5, 8))[GROUP])
DATA = pd.DataFrame({"g": GROUP, "c": COUNT, "y": COUNT > 0, "k": COUNT.clip(0, 2)})
QUIET = {"chains": 2, "n_jobs": 1, "random_state": 0, "progress": False}


def mean_of_sd(likelihood, shift=0.0):
    """By quadrature over each level's effect, and then over their standard deviation."""
    u, sd = np.linspace(-12, 12, 2401), np.linspace(0.02, 5, 500)
    by_level = pd.DataFrame(likelihood(u + shift)).groupby(GROUP).prod().to_numpy()
    density = (by_level @ stats.norm.pdf(u[:, None], 0, sd)).prod(axis=0) * stats.norm.pdf(sd)
    return np.average(sd, weights=density)


@pytest.mark.parametrize("sampler", ["auto", "gibbs"])
@pytest.mark.parametrize(
    ("model", "response", "likelihood"),
    [
        (pg_poisson, "c", lambda eta: stats.poisson.pmf(COUNT[:, None], np.exp(eta))),
        (pg_logit, "y", lambda eta: special.expit(np.where(COUNT[:, None] > 0, eta, -eta))),
    ],
)
def test_the_posterior_is_that_of_quadrature(model, response, likelihood, sampler):
    fit = model(
        f"{response} ~ 0 + (1 | g)", DATA, group_prior=HalfNormal(1), sampler=sampler, **QUIET
    )
    ((mean, error),) = fit.summary()[["mean", "mcse"]].to_numpy()
    assert abs(mean - mean_of_sd(likelihood)) < 4 * error
    assert abs(mean - mean_of_sd(likelihood, shift=0.5)) > 8 * error
    with pytest.raises(ValueError, match=r"no coefficients\. plot_groups"):
        fit.plot_coefficients()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("model", "formula", "options"),
    [
        (pg_multinomial, "k ~ 0 + (1 | g)", {}),
        (pg_ordinal, "k ~ 0 + (1 | g)", {}),
        (pg_negbin, "c ~ 0 + (1 | g)", {"hurdle": "~ 0 + (1 | g)"}),
        (pg_poisson, "c ~ 1", {"zero_inflation": "~ 0 + (1 | g)"}),
    ],
)
def test_every_family_goes_on_and_is_saved(model, formula, options, tmp_path):
    fit = model(formula, DATA, draws=20, **options, **QUIET).sample_more(10)
    fit.save(tmp_path / "fit.nc")
    loaded, new = load(tmp_path / "fit.nc"), {"g": [0, 1, 99]}
    np.testing.assert_array_equal(loaded.predict_draws(new), fit.predict_draws(new))
    assert str(loaded) == str(fit)
    assert loaded.score(DATA, DATA[formula[0]]) == fit.score(DATA, DATA[formula[0]])
