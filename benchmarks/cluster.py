"""What a Dask cluster costs: `python -m benchmarks.cluster` prints the table of docs/dask.md.

The workers are processes on this machine, with as many threads in all as it has cores. So the
cluster has no more power than the fit in memory, and the difference is its overhead.
"""

import argparse
import os
import time
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from typing import Any
from unittest.mock import patch

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster, get_client

from benchmarks.large_fits import formula_of, grouped_frame, quiet_fit
from benchmarks.processes import warm
from benchmarks.report import Table, chosen, machine
from pglogit.mcmc.stores.cluster import ClusterStore

CORES, COLUMNS = os.cpu_count() or 1, 20
CASES = {  # rows, partitions, sampler, the rows a level of each of some crossed factors
    "gibbs": (10**4, CORES, "gibbs", {}),
    "small": (10**4, CORES, "auto", {}),
    "medium": (10**5, CORES, "auto", {}),
    "large": (10**6, CORES, "auto", {}),
    "scattered": (10**6, 32 * CORES, "auto", {}),
    "grouped": (10**4, CORES, "auto", {"g": 10}),
    "crossed": (10**4, CORES, "auto", {"g": 20, "h": 40}),
    "few_levels": (10**6, CORES, "auto", {"g": 20_000}),
}
TRIPS = "summarise", "load", "meetings", "answer", "visit"


def on_cluster(
    formula: str, frame: pd.DataFrame, partitions: int, **options: object
) -> tuple[float, int]:
    """The seconds of a fit to partitions on the workers, and its sampler's round trips."""
    cuts = np.linspace(0, len(frame), partitions + 1).astype(int)
    parts = get_client().scatter([frame[a:b] for a, b in pairwise(cuts)], hash=False)
    n_trips = 0

    def counted(method: Any) -> Any:
        def call(*arguments: Any) -> Any:
            nonlocal n_trips
            n_trips += 1
            return method(*arguments)

        return call

    with ExitStack() as patches:
        for name in TRIPS:
            method = counted(getattr(ClusterStore, name))
            patches.enter_context(patch.object(ClusterStore, name, method))
        start = time.perf_counter()
        quiet_fit(formula, dd.from_delayed(parts, meta=frame[:0]), **options)
        return time.perf_counter() - start, n_trips


def measure(names: list[str]) -> None:
    columns = ["rows", "partitions", "sampler", "levels", "round trips", "cluster, s"]
    table = Table("cluster", [*columns, "in memory, s"])
    for rows, partitions, sampler, factors in (CASES[name] for name in names):
        frame = grouped_frame(rows, COLUMNS, **factors)
        formula, levels = formula_of(frame, *factors), [str(rows // n) for n in factors.values()]
        on_cluster(formula, frame[:10_000], CORES, sampler=sampler, draws=10)  # loads the kernels
        there, n_trips = on_cluster(formula, frame, partitions, sampler=sampler)
        here = warm(partial(quiet_fit, formula, frame, sampler=sampler)).seconds
        table.add(rows, partitions, sampler, " and ".join(levels), n_trips, there, here)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    names = chosen(parser, parser.parse_args().cases, list(CASES))
    print(machine("dask", "distributed"))
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=CORES, **options) as cluster, Client(cluster):
        measure(names)


if __name__ == "__main__":
    main()
