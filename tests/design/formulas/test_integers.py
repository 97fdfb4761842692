"""Arithmetic on integers of any width gives the true number."""

import numpy as np
import pandas as pd
import pytest

from tests.design.helpers import build, frame, matrix

DATA = frame().assign(p=lambda d: d.x > 0, q=lambda d: d.z > 2)
YEARS, CODES = np.arange(1990.0, 2050), np.arange(60.0) % 30
WIDE = DATA.assign(day=pd.date_range("1990", periods=60, freq="YS"), f=pd.Categorical(CODES))


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        *((term, YEARS**3) for term in ("I(day.dt.year**3)", "np.power(day.dt.year, 3)")),
        *((term, YEARS**3) for term in ("cube(day.dt.year)", "day.dt.year.pipe(cube)")),
        *((term, YEARS**7) for term in ("I(day.dt.year**7)", "day.dt.year.pow(7)")),
        ("I(day.dt.year * 10**20)", YEARS * 1e20),
        ("I(day.dt.year**-1)", 1 / YEARS),
        ("I(np.power(day.dt.year.max(), 7) * x)", 2049.0**7 * DATA.x),
        ("I(day.dt.isocalendar().week - 60)", WIDE.day.dt.isocalendar().week.astype(float) - 60),
        ("I(f.cat.codes * 100)", CODES * 100),
        ("log1p(f.cat.codes)", np.log1p(CODES)),
        ("exp(p)", np.exp(DATA.p * 1.0)),
        ("I(n**30 * (p & q))", DATA.n**30.0 * (DATA.p & DATA.q)),
        ("np.square(n.astype('int8') * 10**9)", (DATA.n * 1e9) ** 2),
        ("I(n.astype('uint64') - 5)", DATA.n - 5),
        ("I(short * short * x)", 90_000 * DATA.x),
        ("I((n + 2**60) % 2 * (p | ~p))", DATA.n % 2),
    ],
)
def test_integers_do_not_wrap_around(term, expected):
    context = {"cube": lambda v: v**3, "short": np.int16(300)}
    found = matrix(build(f"y ~ 0 + {term}", WIDE, context=context))[:, 0]
    np.testing.assert_allclose(found, expected, rtol=1e-14)
