"""The parts of benchmarks.scale that measure memory, each in a new process. They need Linux."""

import resource
import signal
import warnings
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import pglogit
from benchmarks.large_fits import formula_of, quiet_fit, tall_frame
from benchmarks.processes import MEGABYTE, in_new_process, once, status_bytes, warm
from benchmarks.report import Table

SHORT = {"warmup": 10, "draws": 10}
CAP, PATIENCE_SECONDS = 2 * 10**9, 30
DENSE_FITS = {
    "default": {},
    "one chain": {"chains": 1},
    "plain Gibbs": {"sampler": "gibbs", "warmup": 2, "draws": 4},
}
# Each request would fit a large machine, but not under the cap.
OVERSIZED = {
    "30,000 columns": ("y ~ x0 + C(a)", {}),
    "5,000 draws of 30,000 levels": ("y ~ x0 + (1 | a)", {"draws": 5000}),
    "100,000,000 draws": ("y ~ x0", {"draws": 10**8}),
}


def dense_growth(rows: int, columns: int, options: dict[str, Any]) -> float:
    frame = tall_frame(rows, columns)
    fit = partial(quiet_fit, formula_of(frame), **options)
    fit(frame[:100_000])  # enough rows for the same kernels
    return once(partial(fit, frame)).megabytes


def memory(size: float) -> None:
    """Peak memory beyond the user's frame, with 20 columns."""
    rows, columns = int(2e6 * size), 20
    design = 8 * rows * (columns + 1) / MEGABYTE
    header = ["rows", "fit", "design matrix, MB", "peak growth, MB", "in design matrices"]
    table = Table("scale_memory", header)
    for name, options in DENSE_FITS.items():
        growth = in_new_process(dense_growth, rows, columns, options)
        table.add(rows, name, design, growth, growth / design)


def sparse_fit(rows: int, columns: int, density: float) -> list[float]:
    rng = np.random.default_rng(1)
    x = sparse.random_array((rows, columns), density=density, format="csr", rng=rng)
    y = rng.logistic(size=rows) < x @ rng.normal(0, 0.5, columns)
    warnings.simplefilter("ignore")  # the run is too short to converge
    model = pglogit.BinomialLogit(random_state=1, progress=False, **SHORT)
    return [x.nnz, warm(partial(model.fit, x, y)).seconds, status_bytes("VmHWM") / MEGABYTE]


def sparse_rows(size: float) -> None:
    """A sparse matrix at 1% density: 4 chains of 20 sweeps."""
    rows, columns = int(1e6 * size), 1000
    header = ["rows", "columns", "non-zeros", "fit, s", "peak of the whole process, MB"]
    Table("scale_sparse", header).add(
        rows, columns, *in_new_process(sparse_fit, rows, columns, 0.01)
    )


def refusal(formula: str, options: dict[str, int]) -> list[object]:
    frame = tall_frame(120_000, 1)
    quiet_fit("y ~ x0", frame[:2000], **SHORT)
    frame["a"] = pd.Categorical(np.arange(len(frame)) % 30_000)
    limit = status_bytes("VmSize") + CAP
    resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    signal.alarm(PATIENCE_SECONDS)

    def ask() -> str:
        try:
            quiet_fit(formula, frame, **options)
        except (MemoryError, ValueError) as error:
            return f"{type(error).__name__}: {error}"
        return "fitted"

    answer, seconds, megabytes = once(ask)
    return [seconds, megabytes, answer]


def refusals(size: float) -> None:
    """Requests that cannot fit, with 2 GB of address space left. They are as large at any size."""
    table = Table("scale_refusals", ["request", "answered in, s", "peak growth, MB", "answer"])
    for name, request in OVERSIZED.items():
        try:
            table.add(name, *in_new_process(refusal, *request))
        except BrokenProcessPool:
            table.add(name, None, None, f"NOT REFUSED: died, or ran for {PATIENCE_SECONDS} s")
