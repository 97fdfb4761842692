"""What a new process has to import and to compile."""

import subprocess
import sys
from pathlib import Path

import pytest

from pglogit.compiled.cache import writable_folder

FIT = """
import sys
import pandas as pd
import pglogit
from numba.core import event

voters = pd.read_csv("data/election.csv")
with event.install_recorder("numba:compile") as recorder:
    fit = pglogit.pg_negbin("age ~ ideology + (1 + income | party)", voters, draws=50)
    str(fit), fit.summary(), fit.predict(voters)
    pglogit.pg_logit("vote ~ age + income", voters, prior=pglogit.Horseshoe(), draws=50)
    pglogit.random_polyagamma(3, size=2, method="saddle")
print(len(recorder.buffer), *{"arviz", "dask", "h5py", "matplotlib", "xarray"} & set(sys.modules))
print(fit.idata_["posterior"].sizes["draw"], fit.idata_ is fit.idata_)
"""


def run(*arguments):
    command = [sys.executable, "-W", "ignore", *arguments]
    return subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True)


@pytest.mark.skipif(writable_folder() is None, reason="no folder can hold the compiled code")
def test_after_compile_a_fit_compiles_nothing_and_imports_only_what_it_needs():
    assert str(writable_folder()) in run("-m", "pglogit", "compile")
    assert run("-c", FIT).splitlines() == ["0", "50 True"]
