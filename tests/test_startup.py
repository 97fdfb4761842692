"""What a new process has to import and to compile."""

import subprocess
import sys
from pathlib import Path

import pytest

from pglogit.compiled.cache import writable_folder

FIT = """
import sys
import numpy as np
import pandas as pd
import pglogit
from numba.core import event

voters = pd.read_csv("data/election.csv")
short = {"draws": 20, "chains": 2, "random_state": 0}
structures = (
    pglogit.AR1(),
    pglogit.BYM2([(k, k + 1) for k in range(1, 7)]),
    pglogit.KnownCovariance(pd.DataFrame(np.eye(7) + 1, range(1, 8), range(1, 8))),
)
rng = np.random.default_rng(0)
tall = pd.DataFrame({"x": rng.normal(size=20_000), "y": rng.integers(2, size=20_000)})
with event.install_recorder("numba:compile") as recorder:
    fit = pglogit.pg_negbin("age ~ ideology + (1 + income | party)", voters, draws=50)
    str(fit), fit.summary(), fit.predict(voters)
    pglogit.pg_logit("vote ~ age + income", voters, prior=pglogit.Horseshoe(), draws=50)
    for other in (
        pglogit.pg_ordinal("ideology ~ s(age) + (1 | party)", voters, **short),
        pglogit.pg_multinomial("party ~ age + (1 | education)", voters, **short),
        pglogit.pg_poisson("tv_news ~ s(age, income)", voters, hurdle="~ (1 | party)", **short),
        pglogit.pg_negbin("tv_news ~ age", voters, zero_inflation="~ age", **short),
        *(
            pglogit.pg_logit(
                "vote ~ (1 | education)", voters, group_structure={"education": each}, **short
            )
            for each in structures
        ),
    ):
        str(other), other.average_predictions(), other.predict_interval(voters[:5])
    subsampled = pglogit.pg_logit("y ~ x", tall, **short)
    pglogit.random_polyagamma(3, size=2, method="saddle")
unneeded = {"arviz", "dask", "h5py", "matplotlib", "scipy.stats", "xarray"}
print(len(recorder.buffer), *unneeded & set(sys.modules))
print(fit.idata_["posterior"].sizes["draw"], fit.idata_ is fit.idata_)
print("acceptance_subsampled" in subsampled.idata_["sample_stats"])
"""


def run(*arguments):
    command = [sys.executable, "-W", "ignore", *arguments]
    return subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True)


@pytest.mark.skipif(writable_folder() is None, reason="no folder can hold the compiled code")
def test_after_compile_a_fit_compiles_nothing_and_imports_only_what_it_needs():
    assert str(writable_folder()) in run("-m", "pglogit", "compile")
    assert run("-c", FIT).splitlines() == ["0", "50 True", "True"]
