"""What a Dask cluster costs: `python -m benchmarks.cluster` prints the tables of docs/dask.md.

The workers are processes on this machine, with as many threads in all as it has cores. So the
cluster has no more power than the fit in memory, and the difference is its overhead.
"""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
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
from pglogit.mcmc.stores.threads import Answers, RowStore, ThreadedStore
from pglogit.priors import PriorChoice

CORES, COLUMNS, RULE = os.cpu_count() or 1, 20, ResponseRule("binomial")
SHORT = Settings(draws=40, warmup=40, random_state=1)
PROJECTED_ROWS, ROWS_A_PARTITION = 10**9, 4 * 10**6


@dataclass
class TimedStore:
    """A store, with the seconds that each of its round trips took."""

    store: RowStore
    trips: list[float] = field(default_factory=list)

    def summarise(self, family: Family) -> Summary | None:
        return self.store.summarise(family)

    def load(self, family: Family, layout: Layout) -> None:
        self.store.load(family, layout)

    def answer(self, requests: Sequence[Request]) -> Answers:
        start = time.perf_counter()
        answers = self.store.answer(requests)
        self.trips.append(time.perf_counter() - start)
        return answers

    def close(self) -> None:
        self.store.close()


def trips(frame: pd.DataFrame, partitions: int | None, settings: Settings = SHORT) -> np.ndarray:
    """The round trips of a fit, on the cluster or, without partitions, on threads in memory."""
    if partitions is None:
        rows = from_formula(formula_of(frame), frame, RULE, RowData(), {})
        design, timed = rows.design, TimedStore(ThreadedStore(rows.chunks, CORES))
    else:
        cuts = np.linspace(0, len(frame), partitions + 1).astype(int)
        parts = get_client().scatter([frame[a:b] for a, b in pairwise(cuts)], hash=False)
        lazy = dd.from_delayed(parts, meta=frame[:0])
        spread = from_partitions(formula_of(frame), lazy, RULE, RowData(), {})
        design, timed = spread.design, TimedStore(spread.store)
    sample(timed, Binomial(), design.structure, PriorChoice(None), settings)
    return np.array(timed.trips)


def measure() -> tuple[float, float, float]:
    """Give the seconds of a bare round trip, of one more partition, and of a row on one core."""
    small = tall_frame(2_000, COLUMNS)
    trips(small, CORES), trips(small, None)  # compile
    print_header(["rows", "partitions", "in memory, ms a trip", "on the cluster, ms a trip"])
    overheads = []
    for rows, partitions in ((2_000, CORES), (2_000, 32 * CORES), (10**5, CORES), (10**6, CORES)):
        frame = tall_frame(rows, COLUMNS)
        here, there = (trips(frame, each).mean() for each in (None, partitions))
        print_row([rows, partitions, 1e3 * here, 1e3 * there])
        overheads.append(there - here)
    each_partition = (overheads[1] - overheads[0]) / (31 * CORES)
    return overheads[0], each_partition, here * CORES / rows


def project(bare: float, each_partition: float, row: float) -> None:
    n_trips = len(trips(tall_frame(10**5, COLUMNS), None, Settings(random_state=1)))
    print(
        f"\nA bare round trip takes {1e3 * bare:.1f} ms, each partition {1e3 * each_partition:.2f} "
        f"ms more, and a row {1e9 * row:.0f} ns of one core. A default fit to 100,000 rows makes "
        f"{n_trips:,} round trips."
    )
    print_header(["cores", f"rows from which it beats {CORES} cores", "minutes for 1e9 rows"])
    for cores in (4 * CORES, 32 * CORES, 128 * CORES):
        even = (bare + cores * each_partition) / (row / CORES - row / cores)
        partitions = max(cores, PROJECTED_ROWS // ROWS_A_PARTITION)
        trip = bare + partitions * each_partition + PROJECTED_ROWS * row / cores
        print_row([cores, int(float(f"{even:.2g}")), n_trips * trip / 60])


def main() -> None:
    print(machine("dask", "distributed"))
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=CORES, **options) as cluster, Client(cluster):
        costs = measure()
    project(*costs)


if __name__ == "__main__":
    main()
