"""The parts of benchmarks.scale that measure memory, each in a new process. They need Linux."""

import re
import resource
import signal
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import pglogit
from benchmarks.large_fits import formula_of, tall_frame, timed_fit
from benchmarks.report import print_header, print_row

SHORT = {"warmup": 10, "draws": 10}
MEGABYTE, CAP, PATIENCE_SECONDS = 1e6, 2 * 10**9, 30
# Each request would fit a large machine, but not under the cap.
OVERSIZED = {
    "30,000 columns": ("y ~ x0 + C(a)", {}),
    "two crossed factors of 30,000 levels": ("y ~ x0 + (1 | a) + (1 | b)", {}),
    "5,000 draws of 30,000 levels": ("y ~ x0 + (1 | a)", {"draws": 5000}),
    "100,000,000 draws": ("y ~ x0", {"draws": 10**8}),
}


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def status_bytes(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def restart_peak() -> int:
    """Make Linux count the peak of resident memory from now, and give the present size."""
    Path("/proc/self/clear_refs").write_text("5")
    return status_bytes("VmRSS")


def dense_growth(rows: int, columns: int, chains: int) -> int:
    frame = tall_frame(rows, columns)
    timed_fit(formula_of(frame), frame[:2000], **SHORT)
    before = restart_peak()
    timed_fit(formula_of(frame), frame, chains=chains, draws=10)  # with the whole warm-up
    return status_bytes("VmHWM") - before


def memory(size: float) -> None:
    """Peak memory beyond the user's frame."""
    rows, columns = int(2e6 * size), 20
    design = 8 * rows * (columns + 1)
    print_header(["rows", "chains", "design matrix, MB", "peak growth, MB", "in design matrices"])
    for chains in (1, 4):
        growth = in_new_process(dense_growth, rows, columns, chains)
        print_row([rows, chains, design / MEGABYTE, growth / MEGABYTE, growth / design])


def sparse_fit(rows: int, columns: int, density: float) -> list[float]:
    rng = np.random.default_rng(1)
    x = sparse.random_array((rows, columns), density=density, format="csr", rng=rng)
    y = rng.logistic(size=rows) < x @ rng.normal(0, 0.5, columns)
    warnings.simplefilter("ignore")  # the run is too short to converge
    start = time.perf_counter()
    restart_peak()
    pglogit.BinomialLogit(random_state=1, progress=False, **SHORT).fit(x, y)
    return [x.nnz, time.perf_counter() - start, status_bytes("VmHWM") / MEGABYTE]


def sparse_rows(size: float) -> None:
    """A sparse matrix at 1% density: 4 chains of 20 sweeps."""
    rows, columns = int(1e6 * size), 1000
    print_header(["rows", "columns", "non-zeros", "fit, s", "peak of the whole process, MB"])
    print_row([rows, columns, *in_new_process(sparse_fit, rows, columns, 0.01)])


def refusal(formula: str, options: dict[str, int]) -> list[object]:
    frame = tall_frame(120_000, 1)
    timed_fit("y ~ x0", frame[:2000], **SHORT)
    levels = np.arange(len(frame)) % 30_000
    shuffled = np.random.default_rng(1).permutation(levels)
    frame = frame.assign(a=pd.Categorical(levels), b=pd.Categorical(shuffled))
    limit = status_bytes("VmSize") + CAP
    resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    signal.alarm(PATIENCE_SECONDS)
    before, start = restart_peak(), time.perf_counter()
    try:
        timed_fit(formula, frame, **options)
        outcome = "fitted"
    except (MemoryError, ValueError) as error:
        outcome = f"{type(error).__name__}: {error}"
    return [time.perf_counter() - start, (status_bytes("VmHWM") - before) / MEGABYTE, outcome]


def refusals(size: float) -> None:
    """Requests that cannot fit, with 2 GB of address space left. They are as large at any size."""
    print_header(["request", "answered in, s", "peak growth, MB", "answer"])
    for name, request in OVERSIZED.items():
        try:
            print_row([name, *in_new_process(refusal, *request)])
        except BrokenProcessPool:
            print_row([name, None, None, f"NOT REFUSED: died, or ran for {PATIENCE_SECONDS} s"])
