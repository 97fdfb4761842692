"""What a Dask cluster costs: `python -m benchmarks.cluster` prints the table of docs/dask.md.

The workers are processes on this machine, with as many threads in all as it has cores. So the
cluster has no more power than the fit in memory, and the difference is its overhead.
"""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster, get_client

from benchmarks.large_fits import formula_of, tall_frame
from benchmarks.report import machine, print_header, print_row
from pglogit.design import ResponseRule, RowData, from_formula
from pglogit.design.learning.partitions import from_partitions
from pglogit.families import Binomial, Family
from pglogit.mcmc import sample
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.rows.query import Request
from pglogit.mcmc.rows.summary import Summary
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.stores.threads import Answers, Piece, Result, RowStore, ThreadedStore
from pglogit.priors import PriorChoice

CORES, COLUMNS, RULE = os.cpu_count() or 1, 20, ResponseRule("binomial")
CASES = [
    (10**4, CORES, "gibbs"),
    (10**4, CORES, "auto"),
    (10**5, CORES, "auto"),
    (10**6, CORES, "auto"),
    (10**6, 32 * CORES, "auto"),
]


@dataclass
class CountedStore:
    """A store that counts its round trips."""

    store: RowStore
    n_trips: int = 0

    def summarise(self, family: Family) -> Summary | None:
        self.n_trips += 1
        return self.store.summarise(family)

    def load(self, family: Family, layout: Layout) -> None:
        self.n_trips += 1
        self.store.load(family, layout)

    def answer(self, requests: Sequence[Request]) -> Answers:
        self.n_trips += 1
        return self.store.answer(requests)

    def visit(self, function: Callable[[Piece], Result]) -> list[Result]:
        self.n_trips += 1
        return self.store.visit(function)

    def close(self) -> None:
        self.store.close()


def run(frame: pd.DataFrame, partitions: int | None, sampler: str) -> tuple[float, int]:
    """The seconds and round trips of a fit: on the cluster or, without partitions, in memory."""
    if partitions is None:
        start, rows = (
            time.perf_counter(),
            from_formula(formula_of(frame), frame, RULE, RowData(), {}),
        )
        design, counted = rows.design, CountedStore(ThreadedStore(rows.chunks, CORES))
    else:
        cuts = np.linspace(0, len(frame), partitions + 1).astype(int)
        parts = get_client().scatter([frame[a:b] for a, b in pairwise(cuts)], hash=False)
        start, lazy = time.perf_counter(), dd.from_delayed(parts, meta=frame[:0])
        spread = from_partitions(formula_of(frame), lazy, RULE, RowData(), {})
        design, counted = spread.design, CountedStore(spread.store)
    settings = Settings(sampler=sampler, random_state=1)
    sample(counted, Binomial(), design.structure, PriorChoice(None), settings)
    return time.perf_counter() - start, counted.n_trips


def measure() -> None:
    for partitions in (CORES, None):  # compile
        run(tall_frame(50_000, COLUMNS), partitions, "auto")
    print_header(["rows", "partitions", "sampler", "round trips", "cluster, s", "in memory, s"])
    for rows, partitions, sampler in CASES:
        frame = tall_frame(rows, COLUMNS)
        (there, n_trips), (here, _) = (run(frame, each, sampler) for each in (partitions, None))
        print_row([rows, partitions, sampler, n_trips, there, here])


def main() -> None:
    print(machine("dask", "distributed"))
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=CORES, **options) as cluster, Client(cluster):
        measure()


if __name__ == "__main__":
    main()
