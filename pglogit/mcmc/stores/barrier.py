"""Where chains wait for each other, so that one pass over a store's rows serves them all."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

from pglogit.compiled.callbacks import callback, callback_address
from pglogit.mcmc.rows.query import Request, answer_of, queries, request_of
from pglogit.mcmc.stores.threads import Piece, Result, RowStore


class Barrier:
    """Collects a request from each thread that attends; the last to come asks the store."""

    def __init__(self, store: RowStore) -> None:
        self._store, self._lock = store, threading.Lock()
        self.trip_work = store.trip_work
        self._attending, self._cancelled = 1, False
        self._waiting: list[tuple[Request, Future[Any]]] = []
        self._callback = callback(self._ask)
        self.address = callback_address(self._callback)

    def expect(self, n_threads: int) -> None:
        """Say how many threads will ask, until each has called `leave`."""
        self._attending = n_threads

    def leave(self) -> None:
        """Stop others from waiting for this thread."""
        with self._lock:
            self._attending -= 1
        self._serve_if_complete()

    def cancel(self) -> None:
        """Make every later request fail, and one that waits for a cluster's workers too."""
        self._cancelled, self._attending = True, 0
        self._serve_if_complete()
        self._store.close()

    def visit(self, function: Callable[[Piece], Result]) -> list[Result]:
        """A function of each piece of the rows, without waiting for other threads."""
        results = self._store.visit(function)
        if self._cancelled:  # and the store may have been empty
            raise CancelledError
        return results

    def _ask(self, number: int) -> None:
        query, answer = queries[number], Future[Any]()
        with self._lock:
            self._waiting.append((request_of(query), answer))
        self._serve_if_complete()
        for out, value in zip(answer_of(query), answer.result(), strict=True):
            out[...] = value
        query.is_answered = True

    def _serve_if_complete(self) -> None:
        with self._lock:
            if not self._waiting or len(self._waiting) < self._attending:
                return
            batch, self._waiting = self._waiting, []
        try:
            if self._cancelled:
                raise CancelledError
            answers = self._store.answer([request for request, _ in batch])
        except BaseException as error:
            for _, future in batch:
                future.set_exception(error)
        else:
            for (_, future), answer in zip(batch, answers, strict=True):
                future.set_result(answer)
