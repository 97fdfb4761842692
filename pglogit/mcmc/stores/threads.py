"""Rows that are too many for each chain to read alone: on this machine's threads, or elsewhere."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import chain, islice, product
from typing import Protocol, TypeVar, runtime_checkable

import numpy as np

from pglogit.compiled.jit import Floats, Integers
from pglogit.compiled.lanes import padded
from pglogit.families import Family
from pglogit.mcmc.observations import Chunk, ChunkSource
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.rows.packing import Rows, pack
from pglogit.mcmc.rows.query import GRADIENT, Request, answer_of, new_query
from pglogit.mcmc.rows.reduction import add_answer, new_workspace
from pglogit.mcmc.rows.summary import Summary, summarise

_PIECE_ROWS = 32_768
_MOST_SEGMENTS = 16
_MOST_CHUNKS_AHEAD = 4
_LARGE_SUMS = 160_000
_WORK_PER_SUM = 10.0  # a segment's rows should cost this many nanoseconds for each sum it returns

Result = TypeVar("Result")
Answers = list[list[Floats]]  # for each request, arrays that add up over rows
Piece = tuple[int, Rows]  # the number keys the rows' random draws, so each has its own
Entry = tuple[int, int]  # a design, and one of the group entries that its rows have


@runtime_checkable
class RowStore(Protocol):
    """Rows that answer all chains at once. Sums are taken in an order that the data alone fix."""

    trip_work: float  # the nanoseconds that an answer takes to travel, if the rows are elsewhere

    def summarise(self, family: Family) -> Summary | None:
        """The first pass: `summarise_chunks` of all the rows."""

    def load(self, family: Family, layout: Layout) -> None:
        """The second pass: keep `pack_pieces` of all the rows."""

    def meetings(self, first: Entry, second: Entry, most: float) -> Integers | None:
        """`pairs_met` in all the rows."""

    def answer(self, requests: Sequence[Request]) -> Answers:
        """The `total` of `answer_pieces` over all the rows. One thread calls it at a time."""

    def visit(self, function: Callable[[Piece], Result]) -> list[Result]:
        """A function of each piece, in their order. It can be pickled."""

    def close(self) -> None:
        """Let go of the rows. It may be called twice, or from another thread during `answer`."""


def summarise_chunks(chunks: Iterable[Chunk], family: Family) -> Summary | None:
    """Summarise chunks, unless none of their rows counts."""
    return merge_summaries(summarise(chunk, family) for chunk in chunks)


def merge_summaries(summaries: Iterable[Summary | None]) -> Summary | None:
    """Add summaries in order."""
    merged = None
    for summary in filter(None, summaries):
        merged = summary if merged is None else merged + summary
    return merged


def pack_pieces(chunks: Iterable[Chunk], family: Family, layout: Layout) -> Iterator[Rows]:
    """Pack chunks into pieces that threads can share out."""
    for chunk in chunks:
        for first in range(0, chunk.response.size, _PIECE_ROWS):
            part = chunk.take(slice(first, first + _PIECE_ROWS)).informative()
            if part.response.size:
                yield pack([part], family, layout)


def pairs_met(pieces: Sequence[Rows], first: Entry, second: Entry, most: float) -> Integers | None:
    """The pairs of effects that share a row, as first · 2³² + second, unless they are too many."""
    high, low = (
        np.concatenate([np.zeros(0, np.int64), *(rows.designs[d].effects[e] for rows in pieces)])
        for d, e in (first, second)
    )
    pairs = np.unique(high << 32 | low)
    return pairs if pairs.size <= most else None


def answer_pieces(
    pieces: Iterable[Piece], family: Family, layout: Layout, requests: Sequence[Request]
) -> Answers:
    """Answer the requests. Whichever is larger, a piece or an answer, is kept in cache."""
    work = new_workspace(family, layout)
    queries = [
        new_query(kind, scope, np.array(points), key) for kind, scope, points, key in requests
    ]
    is_large = any(each.kind > GRADIENT and each.sums.border.size > _LARGE_SUMS for each in queries)
    held = list(pieces)
    for batch in [[query] for query in queries] if is_large else [queries]:
        for (index, rows), query in product(held, batch):
            add_answer(rows, index, query, work)
    return [answer_of(query) for query in queries]


def total(parts: Iterable[Answers]) -> Answers:
    """Add answers in order."""
    rest = iter(parts)
    sums = [[np.array(array) for array in answer] for answer in next(rest)]
    for part in rest:
        for answer, addition in zip(sums, part, strict=True):
            for array, more in zip(answer, addition, strict=True):
                array += more
    return sums


def n_segments(layout: Layout) -> int:
    """How many partial answers are worth adding up: a power of two, for threads to share evenly."""
    return 2 ** int(np.log2(np.clip(worthwhile_segments(layout), 2, _MOST_SEGMENTS)))


def worthwhile_segments(layout: Layout) -> float:
    """Into how many segments the rows can be cut, before adding up their answers costs too much."""
    n_sums = max((d.order.size + d.group_starts[-1]) * padded(d.order.size) for d in layout.designs)
    return (10.0 * layout.n_rows + layout.pass_work) / (_WORK_PER_SUM * max(n_sums, 1))


class ThreadedStore:
    """Rows in this process's memory, in segments that a pool of threads reads."""

    trip_work = 0.0

    def __init__(self, chunks: ChunkSource, n_threads: int) -> None:
        self._chunks, self._n_threads = chunks, n_threads
        self._pool = ThreadPoolExecutor(n_threads, "pglogit-rows")
        self._segments: list[list[Piece]] = []

    def summarise(self, family: Family) -> Summary | None:
        return merge_summaries(self._of_chunks(partial(summarise, family=family)))

    def load(self, family: Family, layout: Layout) -> None:
        packed = self._of_chunks(lambda chunk: list(pack_pieces([chunk], family, layout)))
        pieces = list(enumerate(chain.from_iterable(packed)))
        count = min(n_segments(layout), len(pieces))
        self._segments = [pieces[first::count] for first in range(count)]
        self._answer = partial(answer_pieces, family=family, layout=layout)

    def meetings(self, first: Entry, second: Entry, most: float) -> Integers | None:
        return pairs_met([rows for own in self._segments for _, rows in own], first, second, most)

    def answer(self, requests: Sequence[Request]) -> Answers:
        return total(self._pool.map(partial(self._answer, requests=requests), self._segments))

    def visit(self, function: Callable[[Piece], Result]) -> list[Result]:
        pieces = dict(piece for segment in self._segments for piece in segment)
        return list(self._pool.map(function, sorted(pieces.items())))

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._segments = []

    def _of_chunks(self, function: Callable[[Chunk], Result]) -> Iterator[Result]:
        """This thread makes chunks, never far ahead of the pool, which works on those after one."""
        chunks, waiting = iter(self._chunks()), deque[Future[Result]]()
        yield from map(function, islice(chunks, 1) if self._n_threads > 1 else chunks)
        for chunk in chunks:
            waiting.append(self._pool.submit(function, chunk))
            if len(waiting) > min(self._n_threads, _MOST_CHUNKS_AHEAD):
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
