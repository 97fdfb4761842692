"""``python -m pglogit compile``: fill the disk cache, so that no fit has to wait for it."""

import argparse
import pkgutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from joblib import cpu_count

import pglogit
from pglogit.compiled.ahead import compile_everything, compiling_ahead
from pglogit.compiled.cache import folders, unsaved, writable_folder


def compile_package() -> None:
    """Compile every routine, and then the kernels, which learn their types from being called."""
    for module in pkgutil.walk_packages(pglogit.__path__, "pglogit."):
        with suppress(ImportError):  # Dask is an extra
            import_module(module.name)
    with compiling_ahead(cpu_count()), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of chains so short
        _use_distribution()
        compile_everything()
        rows = _rows()
        for fit in _small_fits(rows):
            str(fit)
            fit.predict(rows)
            fit.predict_draws(rows, kind="response")
            fit.marginal_effects()


def _use_distribution() -> None:
    for values in (0.5, [0.5, 0.5]):
        pglogit.random_polyagamma(values)
        pglogit.polyagamma_pdf(values)
        pglogit.polyagamma_cdf(values)
    law = pglogit.polyagamma(1, 0)
    for method in (law.logpdf, law.ppf):
        method(0.5)
    law.mean()


def _rows(n: int = 60) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    whole = {name: rng.integers(size, size=n) for name, size in (("y", 2), ("k", 3), ("g", 5))}
    return pd.DataFrame({"x": rng.normal(size=n), **whole})


def _small_fits(rows: pd.DataFrame) -> Iterator[Any]:
    """A fit of each family."""
    short = {"draws": 10, "chains": 2, "random_state": 0, "progress": False}
    yield pglogit.pg_logit("y ~ x + (1 | g)", rows, **short)
    yield pglogit.pg_negbin("k ~ x + (1 | g)", rows, **short)
    yield pglogit.pg_poisson("k ~ x", rows, zero_inflation="~ 1", **short)
    yield pglogit.pg_negbin("k ~ x", rows, hurdle="~ x", **short)
    yield pglogit.pg_multinomial("k ~ x", rows, **short)
    yield pglogit.pg_ordinal("k ~ x", rows, **short)
    yield pglogit.pg_ordinal("k ~ x", rows, link="probit", dispersion="~ x", **short)
    yield pglogit.pg_logit("cbind(k, y) ~ x", rows, link="cloglog", dispersion="~ 1", **short)
    yield pglogit.pg_negbin("k ~ x", rows, variance="linear", dispersion="~ x", **short)


def main() -> None:
    parser = argparse.ArgumentParser("python -m pglogit")
    parser.add_argument("command", choices=["compile"], help="compile everything ahead of use")
    parser.parse_args()
    if folder := writable_folder():
        compile_package()
    if unsaved or not folder:
        sys.exit(
            f"Cannot write the compiled code to {' or '.join(map(str, folders()))}. Make room "
            "there, or set NUMBA_CACHE_DIR to a folder that can be written to."
        )
    print(f"The compiled code is in {folder}")


if __name__ == "__main__":
    main()
