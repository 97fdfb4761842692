"""Run chains on threads, a short slice at a time.

The clock sets only the length of a slice, which no draw depends on. Slices keep the chains level,
so that Ctrl-C finds draws in all of them.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import slot_of
from pglogit.mcmc.chain.state import RECORDED, SINCE_RECORD, THIN, Chain, advance
from pglogit.mcmc.chain.trace import record
from pglogit.mcmc.model import Model

Moves = Sequence[Callable[..., None]]

_SLICE_SECONDS = 0.02
_REPORT_SECONDS = 0.1


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the draws that every chain had made."""

    def __init__(self, trace: Floats) -> None:
        super().__init__()
        self.trace = trace


def run_here(model: Model, chain: Chain, moves: Moves, n_sweeps: int = 1) -> None:
    """Run moves on the calling thread."""
    if model.meeting:
        model.meeting.speak_for(chain.query)
    advance(chain, np.array([slot_of(move) for move in moves], np.int64), n_sweeps)


class Driver:
    """The chains of one fit, and their threads. `report` gets the sweeps done, over all chains."""

    def __init__(
        self, model: Model, chains: list[Chain], n_threads: int, report: Callable[[int], None]
    ) -> None:
        self.model, self.chains, self.n_sweeps, self._report = model, chains, 0, report
        # Chains that meet at a store spend their time waiting, and all must come.
        self._n_threads = len(chains) if model.meeting else min(n_threads, len(chains))
        self._pool = ThreadPoolExecutor(self._n_threads, "pglogit-chain")
        self._stop = threading.Event()
        self._slice = 1

    def run(self, moves: Moves, n_draws: int, thin: int = 1) -> Floats:
        """Advance every chain, and give the trace."""
        trace, meeting = self.model.new_trace(len(self.chains), n_draws), self.model.meeting
        for chain in self.chains:
            chain.counters[[RECORDED, SINCE_RECORD, THIN]] = 0, 0, thin
        pairs = zip(self.chains, trace, strict=True)
        turns = deque((chain._replace(trace=rows), n_draws * thin) for chain, rows in pairs)
        if n_draws == 0:
            return trace
        self._slice = 1
        if meeting:
            meeting.expect(self._n_threads)
        try:
            tasks = [
                self._pool.submit(self._take_turns, turns, [*moves, record])
                for _ in range(self._n_threads)
            ]
            while tasks:
                done, running = wait(tasks, _REPORT_SECONDS, FIRST_EXCEPTION)
                for task in done:
                    task.result()
                tasks = list(running)
                counts = np.sum([chain.counters for chain in self.chains], axis=0)
                made = int(counts[RECORDED] * thin + counts[SINCE_RECORD])
                self._report(self.n_sweeps * len(self.chains) + made)
        except KeyboardInterrupt:
            self.close()
            made = min(chain.counters[RECORDED] for chain in self.chains)
            raise Interrupted(trace[:, :made]) from None
        self.n_sweeps += n_draws * thin
        if meeting:
            meeting.expect(1)
        return trace

    def close(self) -> None:
        """Stop the chains, and wait for their threads to end."""
        self._stop.set()
        if self.model.meeting:
            self.model.meeting.cancel()
        self._pool.shutdown()

    def _take_turns(self, turns: deque[tuple[Chain, int]], moves: Moves) -> None:
        try:
            while not self._stop.is_set():
                try:
                    chain, left = turns.popleft()
                except IndexError:
                    return
                count, began = min(left, self._slice), time.perf_counter()
                run_here(self.model, chain, moves, count)
                pace = count / max(time.perf_counter() - began, 1e-6)
                self._slice = max(int(pace * _SLICE_SECONDS), 1)
                if left > count:
                    turns.append((chain, left - count))
        finally:
            if self.model.meeting:
                self.model.meeting.leave()
