"""What a Dask cluster costs: `python -m benchmarks.cluster` prints the table of docs/dask.md.

The workers are processes on this machine, with as many threads in all as it has cores. So the
cluster has no more power than the fit in memory, and the difference is its overhead.
"""

import argparse
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster, get_client

from benchmarks.large_fits import formula_of, quiet_fit, tall_frame
from benchmarks.processes import warm
from benchmarks.report import Table, chosen, machine
from pglogit.design import ResponseRule, RowData
from pglogit.design.learning.partitions import from_partitions
from pglogit.families import Binomial, Family
from pglogit.mcmc import sample
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.rows.query import Request
from pglogit.mcmc.rows.summary import Summary
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.stores.threads import Answers, Piece, Result, RowStore
from pglogit.priors import PriorChoice

CORES, COLUMNS, RULE = os.cpu_count() or 1, 20, ResponseRule("binomial")
CASES = {  # rows, partitions, sampler
    "gibbs": (10**4, CORES, "gibbs"),
    "small": (10**4, CORES, "auto"),
    "medium": (10**5, CORES, "auto"),
    "large": (10**6, CORES, "auto"),
    "scattered": (10**6, 32 * CORES, "auto"),
}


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


def on_cluster(
    frame: pd.DataFrame, partitions: int, sampler: str, draws: int = 1000
) -> tuple[float, int]:
    """The seconds and round trips from partitions on the workers to draws."""
    cuts = np.linspace(0, len(frame), partitions + 1).astype(int)
    parts = get_client().scatter([frame[a:b] for a, b in pairwise(cuts)], hash=False)
    start, lazy = time.perf_counter(), dd.from_delayed(parts, meta=frame[:0])
    spread = from_partitions(formula_of(frame), lazy, RULE, RowData(), {})
    counted = CountedStore(spread.store)
    settings = Settings(sampler=sampler, draws=draws, random_state=1)
    sample(counted, Binomial(), spread.design.outline, PriorChoice(None), settings)
    return time.perf_counter() - start, counted.n_trips


def measure(names: list[str]) -> None:
    for sampler in {CASES[name][2] for name in names}:  # compiles the kernels on every worker
        on_cluster(tall_frame(10_000, COLUMNS), CORES, sampler, draws=10)
    columns = ["rows", "partitions", "sampler", "round trips", "cluster, s", "in memory, s"]
    table = Table("cluster", columns)
    for rows, partitions, sampler in map(CASES.get, names):
        frame = tall_frame(rows, COLUMNS)
        there, n_trips = on_cluster(frame, partitions, sampler)
        here = warm(partial(quiet_fit, formula_of(frame), frame, sampler=sampler)).seconds
        table.add(rows, partitions, sampler, n_trips, there, here)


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
