"""What holds while numba compiles or loads code: Ctrl-C waits, and the time is counted."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

import numba
from numba.core.compiler_lock import global_compiler_lock

from pglogit.compiled.heap import collection_paused

# The seconds that finished compilations took, and the start of the one under way.
_clock: tuple[float, float | None] = (0.0, None)


@contextmanager
def compiling() -> Iterator[None]:
    """Hold numba's compiler. Uses may nest."""
    with _interrupts_deferred(), global_compiler_lock, _timed(), jit_enabled(), collection_paused():
        yield


def seconds_compiling() -> float:
    """How long this process has spent compiling and loading code."""
    finished, start = _clock
    return finished if start is None else finished + monotonic() - start


@contextmanager
def jit_enabled() -> Iterator[None]:
    """Leave NUMBA_DISABLE_JIT to the user's own code: ours cannot run interpreted."""
    if not numba.config.DISABLE_JIT:
        yield
        return
    numba.config.DISABLE_JIT = 0
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = 1


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """An exception between two calls to LLVM is lost, or leaves memory to be freed twice."""
    usual, arrived = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    signal.signal(signal.SIGINT, lambda *arguments: arrived.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if arrived:
            usual(*arrived[0])


@contextmanager
def _timed() -> Iterator[None]:
    global _clock
    finished, outer_start = _clock
    if outer_start is None:
        _clock = finished, monotonic()
    try:
        yield
    finally:
        if outer_start is None:
            _clock = seconds_compiling(), None
