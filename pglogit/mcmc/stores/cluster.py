"""Rows that stay on the workers of a Dask cluster.

Each partition's packed rows are an ordinary future, which Dask makes anew if its worker is lost.
Requests go to an actor on each worker, as a round of tasks takes ten times as long. Actors hold no
state, and answers are added in the order of the partitions, so where a partition is changes no bit.
"""

import pickle
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

import dask
import distributed

from pglogit.families import Family
from pglogit.mcmc.observations import Chunk
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.rows.query import Request
from pglogit.mcmc.rows.summary import Summary
from pglogit.mcmc.stores.placement import balanced
from pglogit.mcmc.stores.threads import (
    Answers,
    Piece,
    Result,
    answer_pieces,
    merge_summaries,
    pack_pieces,
    summarise_chunks,
    total,
)

_PIECES_PER_PARTITION = 2**20
_POLL_SECONDS = 0.2
_MOST_ATTEMPTS = 12
_RENEWAL_SECONDS = 60.0  # a scheduler that sees no task takes the cluster for idle
ChunksOf = Callable[[Any], Iterable[Chunk]]


def active_client() -> distributed.Client:
    """The client that Dask computations go to."""
    try:
        return distributed.get_client()
    except ValueError:
        raise ValueError(
            "A fit to a Dask frame runs on the active client, and there is none. Start one with "
            "dask.distributed.Client(), or call .compute() on the frame to fit it in memory."
        ) from None


def map_partitions(
    function: Callable[[Any, int], Any], partitions: Sequence[Any]
) -> list[distributed.Future]:
    """Start ``function(partition, its number)`` on each delayed partition."""
    task = dask.delayed(function, name=f"pglogit-{uuid.uuid4().hex}", traverse=False)
    return active_client().compute([task(part, i) for i, part in enumerate(partitions)])


class ClusterStore:
    """A `RowStore` over delayed partitions, each of which `chunks_of` turns into chunks."""

    def __init__(self, partitions: Sequence[Any], chunks_of: ChunksOf) -> None:
        self._client, self._closed = active_client(), threading.Event()
        self._partitions, self._chunks_of = partitions, chunks_of
        self._packed: list[distributed.Future] = []
        self._readers: list[tuple[distributed.Future, Any]] = []
        self._renewal = 0.0

    def summarise(self, family: Family) -> Summary | None:
        futures = map_partitions(partial(_summarise, self._chunks_of, family), self._partitions)
        self._wait_for(futures)
        summaries = self._client.gather(futures)
        self._sizes = [summary.n_rows if summary else 0 for summary in summaries]
        return merge_summaries(summaries)

    def load(self, family: Family, layout: Layout) -> None:
        self._model = family, layout
        self._packed = map_partitions(
            partial(_pack, self._chunks_of, *self._model), self._partitions
        )
        self._wait_for(self._packed)

    def answer(self, requests: Sequence[Request]) -> Answers:
        message, failure = pickle.dumps(requests), None
        found: dict[int, Answers | Exception] = {}
        for attempt in range(_MOST_ATTEMPTS):
            try:
                if attempt or time.monotonic() > self._renewal:
                    self._start_readers()
                calls = [(future, reader.answer(message)) for future, reader in self._readers]
                for future, call in calls:
                    found |= pickle.loads(self._reply(future, call))
            except Exception as error:  # a lost worker shows in many ways
                failure = error
            if self._closed.is_set():
                raise CancelledError
            for part in found.values():
                if isinstance(part, Exception):
                    raise part
            if len(found) == len(self._partitions):
                return total(found[i] for i in sorted(found))  # type: ignore[misc]
            self._closed.wait(0.05 * 1.5**attempt)  # for the scheduler to learn of the loss
            self._wait_for(self._packed)
        raise RuntimeError("The cluster's workers keep failing to answer.") from failure

    def visit(self, function: Callable[[Piece], Result]) -> list[Result]:
        futures = self._client.map(partial(_visit, function), self._packed, pure=False)
        self._wait_for(futures)
        return [result for results in self._client.gather(futures) for result in results]

    def close(self) -> None:
        self._closed.set()
        self._packed, self._readers = [], []

    def _start_readers(self) -> None:
        """Give the partitions of each worker a reader there."""
        self._even_out()
        keys = defaultdict[str, dict[int, Any]](dict)
        for i, worker in enumerate(self._holders()):
            keys[worker][i] = self._packed[i].key
        futures = []
        for worker, own in keys.items():
            task = pickle.dumps((own, *self._model))
            futures.append(
                self._client.submit(_Reader, task, workers=[worker], actor=True, pure=False)
            )
        self._wait_for(futures, needing=keys)
        self._readers = [(future, future.result()) for future in futures]
        self._renewal = time.monotonic() + _RENEWAL_SECONDS

    def _even_out(self) -> None:
        holders = self._holders()
        for i, worker in enumerate(balanced(holders, self._sizes, self._client.nthreads())):
            if worker != holders[i]:  # any other may make it anew, should this one be lost
                self._packed[i] = self._client.submit(
                    list, self._packed[i], workers=[worker], allow_other_workers=True, pure=False
                )
        self._wait_for(self._packed)

    def _holders(self) -> list[str]:
        held = self._client.who_has(self._packed)
        return [held[future.key][0] for future in self._packed]

    def _reply(self, reader: distributed.Future, call: Any) -> bytes:
        while reader.status == "finished" and not self._closed.is_set():
            try:
                return call.result(_POLL_SECONDS)
            except TimeoutError:
                if call.done():
                    return call.result()
        raise ConnectionError("A worker was lost.")

    def _wait_for(
        self, futures: Sequence[distributed.Future], needing: Collection[str] = ()
    ) -> None:
        """Wait until the futures are done, the store is closed, or a needed worker is gone."""
        for future in futures:
            while not future.done():
                if self._closed.is_set():
                    raise CancelledError
                try:
                    distributed.wait(future, _POLL_SECONDS)
                except TimeoutError:
                    if needing and not set(needing) <= set(self._client.nthreads()):
                        raise ConnectionError("A worker was lost.") from None
            if future.status in ("error", "cancelled"):
                future.result()


class _Reader:
    """The actor that answers for some partitions of its worker, on that worker's threads."""

    def __init__(self, task: bytes) -> None:
        self._keys, self._family, self._layout = pickle.loads(task)
        self._worker = distributed.get_worker()

    def answer(self, message: bytes) -> bytes:
        """Answers by partition, without those that are no longer here.

        They travel pickled, since Dask would send each small array with a header of its own.
        """
        requests = pickle.loads(message)

        def answer_one(key: Any) -> Answers | Exception | None:
            pieces: Any = self._worker.data.get(key)
            if pieces is None:
                return None
            try:
                return answer_pieces(pieces, self._family, self._layout, requests)
            except Exception as error:  # returned, so that it is not taken for a lost worker
                return error

        mapper = map if self._worker.state.nthreads == 1 else self._worker.executor.map
        parts = zip(self._keys, mapper(answer_one, self._keys.values()), strict=True)
        return pickle.dumps({i: part for i, part in parts if part is not None})


def _summarise(chunks_of: ChunksOf, family: Family, partition: Any, _: int) -> Summary | None:
    return summarise_chunks(chunks_of(partition), family)


def _visit(function: Callable[[Piece], Result], pieces: list[Piece]) -> list[Result]:
    return [function(piece) for piece in pieces]


def _pack(
    chunks_of: ChunksOf, family: Family, layout: Layout, partition: Any, i: int
) -> list[Piece]:
    pieces = pack_pieces(chunks_of(partition), family, layout)
    return list(enumerate(pieces, start=i * _PIECES_PER_PARTITION))
