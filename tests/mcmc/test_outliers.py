"""One far outlier is predicted perfectly, but that is no separation."""

import numpy as np
import pytest
from scipy.special import expit

from pglogit.families import Binomial, NegBinomial
from pglogit.mcmc.setup.identification import diagnose
from pglogit.mcmc.setup.start import find_mode
from tests.mcmc.harness import Problem, probe_of


def separated(matrix, y, family):
    probe = probe_of(Problem(matrix, y, family).model())
    return diagnose(probe, find_mode(probe))[1]


@pytest.mark.parametrize("family", [Binomial(), NegBinomial(2.0)], ids=["logit", "counts"])
@pytest.mark.parametrize("slope", [-1, 0, 1])
@pytest.mark.parametrize(("far", "power"), [(1e6, 1), (1e9, 1), (1e4, 2), (1e4, 3)])
@pytest.mark.parametrize("n", [300, 5000])
def test_only_a_column_that_separates_is_named(n, far, power, slope, family):
    rng = np.random.default_rng(0)
    x, flag = rng.normal(size=n), np.arange(n) >= n - 12
    y = rng.random(n) < expit(slope * x)
    x[0], y[0] = far, False
    matrix = x[:, None] ** np.unique([0, 1, power])
    assert separated(matrix, y, family) == ()
    if far**power < 1e9:  # beyond that, rounding hides all else
        assert separated(np.c_[matrix, flag], y * ~flag, family) == (matrix.shape[1],)
