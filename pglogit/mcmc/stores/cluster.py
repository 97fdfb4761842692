"""Rows that stay on the workers of a Dask cluster.

Each partition's packed rows are an ordinary future, which Dask makes anew if its worker is lost.
Requests go to an actor on each worker, as a round of tasks takes ten times as long. Any actor can
be replaced, and answers are added in the order of the partitions, so where one is changes no bit.
"""

import copy
import pickle
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import CancelledError
from functools import partial
from itertools import chain
from typing import Any

import dask
import distributed
import numpy as np

from pglogit.compiled.jit import Integers
from pglogit.families import Family
from pglogit.mcmc.observations import Chunk
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.rows.query import Request, answer_of, new_query
from pglogit.mcmc.rows.scope import Scope
from pglogit.mcmc.rows.summary import Summary
from pglogit.mcmc.stores.placement import balanced
from pglogit.mcmc.stores.shares import Additions, Share, Submodel
from pglogit.mcmc.stores.threads import (
    Answers,
    Entry,
    Piece,
    Result,
    merge_summaries,
    pack_pieces,
    pairs_met,
    summarise_chunks,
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
    # As data, the function and what it holds go to each worker once, and not with every task.
    shared = dask.delayed(function, name=f"pglogit-{uuid.uuid4().hex}", traverse=False)
    task = dask.delayed(_call, pure=False)
    return active_client().compute([task(shared, part, i) for i, part in enumerate(partitions)])


class ClusterStore:
    """A `RowStore` over delayed partitions, each of which `chunks_of` turns into chunks."""

    trip_work = 2e6

    def __init__(self, partitions: Sequence[Any], chunks_of: ChunksOf) -> None:
        self._client, self._closed = active_client(), threading.Event()
        self._partitions, self._chunks_of = partitions, chunks_of
        self._packed: list[distributed.Future] = []
        self._readers: list[tuple[distributed.Future, Any, list[int]]] = []  # with partitions
        self._scopes: list[Scope | None] = []  # requests name them by number
        self._n_told = 0  # of those, that the readers have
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
        self._places = self._client.gather(self._map(partial(Share.places, layout=layout)))

    def meetings(self, first: Entry, second: Entry, most: float) -> Integers | None:
        found = np.zeros(0, np.int64)
        for future in self._map(partial(_meetings, first, second, most)):
            if (own := future.result()) is None or (found := np.union1d(found, own)).size > most:
                return None
        return found

    def answer(self, requests: Sequence[Request]) -> Answers:
        found: dict[int, Additions | Exception] = {}
        failure = None
        for attempt in range(_MOST_ATTEMPTS):
            try:
                if attempt or time.monotonic() > self._renewal:
                    self._start_readers()
                for future, call in self._send(requests):
                    found |= pickle.loads(self._reply(future, call))
            except Exception as error:  # a lost worker shows in many ways
                failure = error
            if self._closed.is_set():
                raise CancelledError
            for part in found.values():
                if isinstance(part, Exception):
                    raise part
            if len(found) == len(self._partitions):
                return _added(requests, (found[i] for i in sorted(found)))  # type: ignore[misc]
            self._closed.wait(0.05 * 1.5**attempt)  # for the scheduler to learn of the loss
            self._wait_for(self._packed)
        raise RuntimeError("The cluster's workers keep failing to answer.") from failure

    def visit(self, function: Callable[[Piece], Result]) -> list[Result]:
        futures = self._map(partial(_visit, function))
        return [result for results in self._client.gather(futures) for result in results]

    def close(self) -> None:
        self._closed.set()
        self._packed, self._readers = [], []

    def _map(self, function: Callable[[Share], Any]) -> list[distributed.Future]:
        futures = self._client.map(function, self._packed, pure=False)
        self._wait_for(futures)
        return futures

    def _send(self, requests: Sequence[Request]) -> list[tuple[distributed.Future, Any]]:
        """A reader is told a scope once, and of the points only what each partition depends on."""
        scopes = self._scopes
        scopes += [s for s in dict.fromkeys(each.scope for each in requests) if s not in scopes]
        new_scopes, self._n_told = scopes[self._n_told :], len(scopes)
        heads = [(kind, scopes.index(scope), len(x), key) for kind, scope, x, key in requests]
        points, calls = np.concatenate([each.points for each in requests]), []
        for future, reader, partitions in self._readers:
            own = {i: points.take(self._places[i], axis=1) for i in partitions}
            calls.append((future, reader.answer(pickle.dumps((new_scopes, heads, own)))))
        return calls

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
        readers = zip(futures, keys.values(), strict=True)
        self._readers = [(future, future.result(), list(own)) for future, own in readers]
        self._n_told, self._renewal = 0, time.monotonic() + _RENEWAL_SECONDS

    def _even_out(self) -> None:
        holders = self._holders()
        for i, worker in enumerate(balanced(holders, self._sizes, self._client.nthreads())):
            if worker != holders[i]:  # any other may make it anew, should this one be lost
                self._packed[i] = self._client.submit(
                    copy.copy,
                    self._packed[i],
                    workers=[worker],
                    allow_other_workers=True,
                    pure=False,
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
        self._scopes: list[Scope | None] = []
        self._submodels: dict[int, Submodel] = {}

    def answer(self, message: bytes) -> bytes:
        """Answers by partition, without those that are no longer here.

        They travel pickled, since Dask would send each small array with a header of its own.
        """
        new_scopes, heads, points = pickle.loads(message)
        self._scopes += new_scopes

        def answer_one(i: int) -> Additions | Exception | None:
            share: Any = self._worker.data.get(self._keys[i])
            if share is None:
                return None
            requests, end = [], 0
            for kind, scope, n, key in heads:
                own = points[i][end : (end := end + n)]
                requests.append(Request(kind, self._scopes[scope], own, key))
            try:
                if i not in self._submodels:
                    self._submodels[i] = Submodel(share, self._family, self._layout)
                return self._submodels[i].answer(share.pieces, requests)
            except Exception as error:  # returned, so that it is not taken for a lost worker
                return error

        mapper = map if self._worker.state.nthreads == 1 else self._worker.executor.map
        parts = zip(points, mapper(answer_one, points), strict=True)
        return pickle.dumps({i: part for i, part in parts if part is not None})


def _summarise(chunks_of: ChunksOf, family: Family, partition: Any, _: int) -> Summary | None:
    return summarise_chunks(chunks_of(partition), family)


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


def _visit(function: Callable[[Piece], Result], share: Share) -> list[Result]:
    return [function(piece) for piece in share.as_packed()]


def _meetings(first: Entry, second: Entry, most: float, share: Share) -> Integers | None:
    return pairs_met([rows for _, rows in share.as_packed()], first, second, most)


def _pack(chunks_of: ChunksOf, family: Family, layout: Layout, partition: Any, i: int) -> Share:
    pieces = pack_pieces(chunks_of(partition), family, layout)
    return Share.of(list(enumerate(pieces, start=i * _PIECES_PER_PARTITION)), layout)


def _added(requests: Sequence[Request], parts: Iterable[Additions]) -> Answers:
    answers = [answer_of(new_query(kind, scope, x.copy())) for kind, scope, x, _ in requests]
    sums = [array.reshape(-1) for answer in answers for array in answer]
    for part in parts:
        for out, (places, values) in zip(sums, chain.from_iterable(part), strict=True):
            out[places] += values
    return answers
