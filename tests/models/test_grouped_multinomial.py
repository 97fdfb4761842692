"""Group terms in a multinomial, where each category has effects of its own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

from pglogit import HalfNormal, load, pg_multinomial
from tests.results.fits import short_chains, simulated, stacked

DATA = simulated()


@pytest.fixture(scope="module")
def fit():
    options = {"draws": 30, "chains": 2, "random_state": 0, "group_prior": HalfNormal(1)}
    with short_chains():
        return pg_multinomial("pick ~ x + (1 + x | site)", DATA, reference="car", **options)


def test_the_category_comes_first(fit):
    posterior = fit.idata_.posterior
    assert list(posterior["category"].values) == ["bus", "walk"]
    assert posterior["sd_site"].dims[2:] == ("category", "site_term")
    assert posterior["corr_site"].dims[2:] == ("category", "site_pair")
    assert posterior["u_site"].dims[2:] == ("category", "site_level", "site_term")
    assert "sd_site[walk, x]" in fit.summary().index


def test_known_levels(fit, tmp_path):
    u = fit.idata_.posterior["u_site"].sel(site_level=list(DATA.site)).values
    slopes = stacked(fit, "beta")[:, :, None] + u.reshape(-1, *u.shape[2:])
    eta = (slopes[..., 0] + slopes[..., 1] * DATA.x.to_numpy()).swapaxes(1, 2)
    fit.save(tmp_path / "fit.nc")
    for each in (fit, load(tmp_path / "fit.nc")):
        assert_allclose(each.predict_draws(DATA), softmax(np.insert(eta, 1, 0, axis=2), axis=2))
        assert each.group_prior == HalfNormal(1)


def test_new_levels_follow_each_categorys_own_law(fit):
    new = DATA[:200].assign(x=2.0, site=[f"new{i}" for i in range(200)])
    links = fit.predict_draws(new, kind="link")
    effects = (links - fit.predict_draws(new, kind="link", include_groups=False))[..., [0, 2]]
    (a, b), corr = np.moveaxis(stacked(fit, "sd_site"), 2, 0), stacked(fit, "corr_site")[..., 0]
    noise = effects / np.sqrt(a**2 + 4 * b**2 + 4 * corr * a * b)[:, None]
    assert_allclose(np.cov(noise.reshape(-1, 2).T), np.eye(2), atol=0.06)
    assert_array_equal(
        fit.predict_draws(new[7:8], kind="link")[:, 0].round(9), links[:, 7].round(9)
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_too_many_categories_are_refused_before_the_rows_are_packed(monkeypatch):
    monkeypatch.setattr("pglogit.mcmc.memory.available_memory", lambda: 3e8)
    monkeypatch.setattr("pglogit.mcmc.setup.preparation.load", None)
    rows = pd.DataFrame({"pick": np.arange(4000), "x": np.cos(np.arange(4000))})
    with pytest.raises(MemoryError, match=r"4,000 rows .* MB.*categories"):
        pg_multinomial("pick ~ x", rows, draws=1, chains=1)
