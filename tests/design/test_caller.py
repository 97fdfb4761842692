"""The caller's names are found through whatever passes the call on."""

import contextlib
import functools

import numpy as np
import polars as pl
import pytest

from pglogit.design import caller_context, warn
from tests.design.helpers import frame

DATA = frame()
INSTALLED = {}
exec(compile("def call(f, at=0): return f(0)", "/env/site-packages/tool.py", "exec"), INSTALLED)


def as_ours(source):
    """A function that stands where the package's own do."""
    names = {"__name__": "pglogit.models", "caller_context": caller_context, "warn": warn}
    return eval(source, names)


context_of = as_ours("lambda data, **options: caller_context(**options)")


def test_names_are_found_through_libraries_and_lambdas():
    func, obj = np.tanh, 3  # which pandas has names like
    found = [
        DATA.pipe(context_of),
        pl.from_pandas(DATA).pipe(context_of),
        DATA.groupby("b").pipe(context_of),
        DATA.x.to_xarray().pipe(context_of),
        contextlib.contextmanager(lambda: (yield))()(context_of)(DATA),
        functools.singledispatch(context_of)(DATA),
        INSTALLED["call"](context_of),
        DATA.pipe(lambda data: context_of(data)),
        DATA.pipe(lambda data: next(context_of(data) for _ in "1")),
    ]
    assert [(each["func"], each["obj"]) for each in found] == [(func, obj)] * len(found)


def test_an_installed_caller_s_own_names_come_first():
    at = 1  # noqa: F841
    assert INSTALLED["call"](context_of)["at"] == 0


def wrapper(**options):
    return context_of(DATA, **options)


def test_code_further_out_lends_only_functions_that_nothing_else_has():
    def hinge(x):
        return x

    log = abs = hinge  # noqa: F841
    knot = 2  # noqa: F841
    found = wrapper(reserved={"log"})
    assert found["hinge"] is hinge
    assert not {"log", "abs", "knot"} & found.keys()
    assert wrapper(remembered={"hinge": np.tanh})["hinge"] is np.tanh


def test_a_warning_points_past_the_library():
    with pytest.warns(UserWarning, match="odd") as caught:
        DATA.pipe(as_ours("lambda data: warn('odd')"))
    assert caught[0].filename == __file__
