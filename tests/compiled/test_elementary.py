import mpmath
import numba
import numpy as np
import pytest

from pglogit.compiled import elementary

WIDE = np.r_[np.linspace(-700, 700, 501), np.linspace(-2, 2, 501)]
CASES = {
    "exp": (mpmath.exp, WIDE),
    "log": (mpmath.log, np.r_[np.geomspace(1e-300, 1e300, 500), np.linspace(0.5, 2, 500)]),
    "log1p_unit": (mpmath.log1p, np.r_[np.geomspace(1e-300, 1, 500), np.linspace(0.01, 1, 500)]),
    "softplus": (lambda x: mpmath.log1p(mpmath.exp(x)), WIDE),
    "logistic": (mpmath.sigmoid, WIDE),
    "logistic_slope": (lambda x: mpmath.sigmoid(x) * mpmath.sigmoid(-x), WIDE),
}


@pytest.mark.parametrize("name", CASES)
def test_values_agree_with_mpmath(name):
    (exact, points), function = CASES[name], getattr(elementary, name)
    compiled = numba.njit(lambda x: function(x))
    with mpmath.workdps(40):
        errors = [abs(compiled(x) / exact(mpmath.mpf(x)) - 1) for x in points]
    assert max(errors) < 2e-15
