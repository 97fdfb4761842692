"""Run chains on threads, a short slice at a time.

The clock sets only the length of a slice, which no draw depends on. Slices keep the chains level,
so that Ctrl-C finds draws in all of them.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Integers
from pglogit.compiled.routines import slot_of
from pglogit.mcmc.chain.state import Chain, Move, advance
from pglogit.mcmc.chain.trace import Trace, new_recorder, record
from pglogit.mcmc.chain.tuning import Tuning
from pglogit.mcmc.stores.barrier import Barrier

# It gets the sweeps done and expected over all chains, and whether the run has had to go on.
Report = Callable[[int, int, bool], None] | None

_SLICE_SECONDS = 0.02
_REPORT_SECONDS = 0.1


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the draws that every chain had made."""

    def __init__(self, trace: Trace) -> None:
        super().__init__()
        self.trace = trace


class Job(NamedTuple):
    """A chain, and the moves of one of its sweeps."""

    chain: Chain
    moves: Sequence[Move]
    tuning: Tuning


def run_here(chain: Chain, moves: Sequence[Move], n_sweeps: int = 1) -> None:
    """Run moves on the calling thread."""
    advance(chain, _table(moves), n_sweeps)


def _table(moves: Sequence[Move]) -> Integers:
    return np.array([(slot_of(run), state.address, *when) for run, state, *when in moves], np.int64)


class Driver:
    """The threads of one fit. `report` is called on the thread that runs it."""

    def __init__(
        self,
        barrier: Barrier | None,
        n_chains: int,
        n_threads: int,
        report: Report,
        n_expected: int,
    ) -> None:
        self.n_sweeps, self._barrier, self._report = 0, barrier, report
        self.n_expected, self._is_going_on = n_expected, False  # sweeps of each chain
        self._n_allowed = min(n_threads, n_chains)
        # Chains that wait at a barrier spend their time there, and all must come.
        self._n_threads = n_chains if barrier else self._n_allowed
        self._pool = ThreadPoolExecutor(self._n_threads, "pglogit-chain")
        self._stop = threading.Event()
        self._slice = 1

    def run(self, jobs: Sequence[Job], n_draws: int, thin: int = 1) -> Trace:
        """Advance every chain, and give the trace."""
        trace = Trace.empty([job.chain for job in jobs], n_draws, list(jobs[0].tuning.tallies))
        if n_draws == 0:
            return trace
        recorders = [
            new_recorder(trace, c, list(job.tuning.tallies.values()), thin, bool(self._barrier))
            for c, job in enumerate(jobs)
        ]
        turns = deque(
            (job.chain, _table([*job.moves, Move(record, recorder)]), n_draws * thin)
            for job, recorder in zip(jobs, recorders, strict=True)
        )
        self._slice = 1
        if self._barrier:
            self._barrier.expect(self._n_threads)
        try:
            held = jobs, recorders
            tasks = [
                self._pool.submit(self._take_turns, turns, held) for _ in range(self._n_threads)
            ]
            while tasks:
                done, running = wait(tasks, _REPORT_SECONDS, FIRST_EXCEPTION)
                for task in done:
                    task.result()
                tasks = list(running)
                if self._report:
                    swept = self.n_sweeps * len(jobs) + sum(each.n_sweeps for each in recorders)
                    self._report(swept, max(swept, self.n_expected * len(jobs)), self._is_going_on)
        except KeyboardInterrupt:
            self.close()
            raise Interrupted(trace[: min(each.n_whole for each in recorders)]) from None
        self.n_sweeps += n_draws * thin
        if self._barrier:
            self._barrier.expect(1)
        return trace

    @property
    def is_closed(self) -> bool:
        """As it is after Ctrl-C."""
        return self._stop.is_set()

    def go_on(self, n_sweeps: int) -> None:
        """Expect so many more than the settings ask for."""
        self.n_expected, self._is_going_on = self.n_sweeps + n_sweeps, True

    def ration_threads(self) -> None:
        """Keep to the threads allowed, for chains that will seldom wait at the barrier."""
        self._n_threads = self._n_allowed

    def close(self) -> None:
        """Stop the chains, and wait for their threads to end."""
        self._stop.set()
        if self._barrier:
            self._barrier.cancel()
        self._pool.shutdown()

    def _take_turns(self, turns: deque[tuple[Chain, Integers, int]], held: object) -> None:
        """`held` keeps alive what the tables of moves point to, whatever becomes of the caller."""
        try:
            while not self._stop.is_set():
                try:
                    chain, moves, left = turns.popleft()
                except IndexError:
                    return
                count, began = min(left, self._slice), time.perf_counter()
                advance(chain, moves, count)
                pace = count / max(time.perf_counter() - began, 1e-6)
                # A few quick sweeps say little, where one in hundreds reads all the rows.
                self._slice = max(min(int(pace * _SLICE_SECONDS), 4 * count), 1)
                if left > count:
                    turns.append((chain, moves, left - count))
        finally:
            if self._barrier:
                self._barrier.leave()
