"""Tensor products, varying coefficients and shared smooths, in whole fits."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pglogit
from pglogit import AR1, HalfNormal, pg_logit, pg_multinomial, pg_negbin, pg_ordinal, pg_poisson
from pglogit.design.terms.splines import learn_curve
from pglogit.design.terms.tensors import Tensor
from tests.smooths.test_fits import GRID, QUICK, edf, link, wave

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
SHARED = "s(x, by=g, shared=True, k=8)"
# Each term, and a linear predictor that it can follow.
KINDS = {
    "te(x, z, k=(7, 4))": lambda d: wave(d.x) * (0.5 + d.z),
    "s(x, by=z)": lambda d: 2 * wave(d.x) * d.z,
    SHARED: lambda d: 2 * wave(d.x) * np.cos(2 * d.g),
}


def simulated(curve, n=900):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.random(n), "z": rng.random(n), "g": np.arange(n) % 5})
    eta = curve(frame).to_numpy()
    latent, utility = eta + rng.logistic(size=n), rng.gumbel(size=(n, 3)) + np.outer(eta, [0, 1, 0])
    return frame.assign(
        eta=eta,
        binary=latent > 0,
        grade=np.digitize(latent, [-1, 0, 1]),
        choice=utility.argmax(axis=1),
        count=rng.poisson(np.exp(1 + eta)),
        hurdled=(1 + rng.poisson(3, n)) * (rng.random(n) > expit(eta)),
    )


def test_the_penalties_are_the_squared_curvature_along_each_variable():
    rng = np.random.default_rng(0)
    x, z = rng.gamma(2, size=(2, 200, 1))
    tensor = Tensor((learn_curve(x, 6, None, True), learn_curve(z, 4, None, True)))
    for along, other in ((0, 1), (1, 0)):
        margin, fine = tensor.margins[other], np.linspace(tensor.low, tensor.high, 2000)
        curvature = np.zeros((tensor.width, tensor.width))
        for knot in margin.low + margin.knots * (margin.high - margin.low):
            fine[:, other] = knot
            second = np.diff(tensor(fine), 2, axis=0)
            curvature += second.T @ second
        expected = tensor.penalties[along]
        np.testing.assert_allclose(
            curvature / curvature.max(), np.diag(expected) / expected.max(), atol=1e-4
        )
        alone = expected[tensor.penalties[other] == 0]
        assert (1 / alone).sum() == pytest.approx(1)


@pytest.mark.parametrize("term", KINDS)
@pytest.mark.parametrize(
    ("function", "response"),
    [
        (pg_logit, "binary"),
        (pg_ordinal, "grade"),
        (pg_multinomial, "choice"),
        (pg_negbin, "count"),
        (pg_poisson, "hurdled"),
    ],
)
def test_every_family_and_part_finds_the_truth_and_survives_a_file(
    function, response, term, tmp_path
):
    frame, is_part = simulated(KINDS[term]), response == "hurdled"
    options = {"hurdle": f"~ {term}"} if is_part else {}
    fit = function(f"{response} ~ {1 if is_part else term}", frame, **options, **QUICK)
    draws = link(fit, frame[:60], **({"part": "zero"} if is_part else {}))
    gaps = (draws[..., 1] if response == "choice" else draws) - frame["eta"][:60].to_numpy()
    gaps -= gaps.mean(axis=1, keepdims=True)
    assert np.abs(gaps.mean(axis=0) / gaps.std(axis=0)).max() < 4
    assert gaps.mean(axis=0).std() < 0.6 * frame["eta"].std()
    fit.save(tmp_path / "fit.nc")
    new = frame[:12].assign(g=np.arange(12))
    for restored in (pglogit.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert str(restored) == str(fit)
        np.testing.assert_allclose(restored.predict_draws(new), fit.predict_draws(new), rtol=1e-12)


@pytest.mark.parametrize("term", KINDS)
def test_a_dispersion_formula_finds_the_truth(term):
    frame, rng = simulated(KINDS[term]), np.random.default_rng(1)
    r = np.exp(1 + frame["eta"])
    frame["y"] = rng.negative_binomial(r, r / (r + 30))
    fit = pg_negbin("y ~ 1", frame, dispersion=f"~ {term}", **QUICK)
    draws = link(fit, frame[:60], part="dispersion")
    gaps = draws.mean(axis=0) - np.log(r[:60])
    assert np.abs(gaps / draws.std(axis=0)).max() < 4
    assert gaps.std() < 0.6 * frame["eta"].std()


@pytest.mark.parametrize("term", KINDS)
@pytest.mark.filterwarnings("ignore:The counts are overdispersed")  # those about the line are
def test_effects_plots_and_cross_validation_follow_the_curves(term):
    frame = simulated(KINDS[term], 360)
    fit, line = (pg_poisson(f"count ~ {t}", frame, **QUICK) for t in (term, "x * z + (1 | g)"))
    middle = pd.DataFrame({"x": [0.499, 0.5, 0.501], "z": 0.8, "g": 0})
    slope = np.diff(fit.predict(middle)[::2]).item() / 0.002
    assert fit.marginal_effects(middle[1:2]).at["x", "mean"] == pytest.approx(slope, rel=1e-3)
    assert slope < -5
    assert fit.kfold(3).loo_i.sum() > line.kfold(3).loo_i.sum() + 20
    curves = fit.plot_effect("x", by="g" if term == SHARED else "z").get_lines()
    assert len(curves) == (5 if term == SHARED else 3)


def test_each_variable_of_a_tensor_product_has_its_own_smoothness():
    frame, term = simulated(lambda d: wave(d.x) * d.z), "te(x, z, k=7)"
    fit = pg_poisson(f"count ~ {term}", frame, smooth_prior={f"{term}[z]": HalfNormal(2)}, **QUICK)
    in_x, in_z = (fit.summary().loc[f"smooth_sd[{term}[{name}]]"] for name in "xz")
    assert in_z["upper"] < in_x["lower"]
    assert fit.prior_[f"smooth_sd[{term}[z]]"] == HalfNormal(2) != fit.prior_[in_x.name]
    assert edf(fit)["max_edf"].item() == 48


@pytest.mark.parametrize("term", ["te(x, z, k={})", "s(x, by=z, k={})", "s(x, g, bs='fs', k={})"])
def test_a_small_k_is_reported_and_a_larger_one_is_not(term):
    frame = simulated(lambda d: wave(3 * d.x) * d.z).eval("g = g % 2")
    with pytest.warns(UserWarning, match="k=5 may be too small"):
        pg_poisson(f"count ~ {term.format(5)}", frame, **QUICK)
    pg_poisson(f"count ~ {term.format((20, 4) if 'te' in term else 20)}", frame, **QUICK)


@pytest.fixture(scope="module")
def shared():
    return pg_poisson(f"count ~ {SHARED}", simulated(KINDS[SHARED]), **QUICK | {"draws": 900})


def test_a_new_level_gets_a_curve_from_the_population(shared):
    posterior, rows = shared.idata_.posterior, GRID.assign(g=99)
    assert posterior["smooth"].values.tolist() == [SHARED]
    curves = link(shared, rows) - link(shared, rows, include_groups=False)
    lines = np.vander(GRID["x"], 2)
    bends = curves - np.linalg.lstsq(lines, curves.T)[0].T @ lines.T
    sizes = np.square(bends / posterior["smooth_sd"].values.reshape(-1, 1)).mean(axis=1)
    assert sizes.mean() == pytest.approx(1, abs=0.15)
    alone = link(shared, rows[3:4])
    np.testing.assert_allclose(alone[:, 0], link(shared, rows)[:, 3])
    assert abs(np.corrcoef(alone[:, 0], link(shared, rows[3:4].assign(g=98))[:, 0])[0, 1]) < 0.5


def test_the_bends_of_a_shared_smooth_do_not_pass_for_a_factor(shared):
    names = ["Intercept", f"smooth_sd[{SHARED}]", "sd_g[Intercept]", "sd_g[x]"]
    assert shared.summary().index.tolist() == names
    assert len(shared.summary(group_effects=True)) == len(names) + 2 * 5
    assert "Groups:   g (5 levels)\n" in str(shared)
    assert shared.plot_groups().get_ylabel() == "g"
    prior = shared.sample_prior_predictive(draws=2000).prior
    assert float((prior[f"u_{SHARED}"] / prior["smooth_sd"]).std()) == pytest.approx(1, abs=0.03)
    for option in ({"group_structure": {SHARED: AR1()}}, {"group_prior": {SHARED: HalfNormal()}}):
        with pytest.raises(ValueError, match="names 's"):
            pg_poisson(f"count ~ {SHARED}", simulated(KINDS[SHARED]), **option)
