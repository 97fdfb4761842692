"""Compile on the other cores, ahead of need.

numba compiles one function at a time in a process. So when a fit meets code that is not on disk,
worker processes start on what it is likely to call next, and leave that in the cache. Nothing
depends on them: the fit compiles whatever it does not find.
"""

import inspect
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numba

from pglogit.compiled.cache import writable_folder
from pglogit.compiled.calls import chances
from pglogit.compiled.heap import collection_paused

_MOST_WORKERS = 7  # each takes some 200 MB, and more would mostly compile what is never called
_PATIENCE_SECONDS = 10.0
_STILL_STARTING = 3  # the latest functions to be needed have not shown which branches they take
_WORKER = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from pglogit.compiled.ahead import serve; serve(sys.argv[2:])"
)

# The functions whose types are known before any call, each with the way to compile it.
compilers: dict[Any, Callable[[], object]] = {}
entry_points: set[Any] = set()  # those of them that Python calls, as most fits do
_crews: list["Crew"] = []


@contextmanager
def compiling_ahead(n_cores: int, *expected: Any) -> Iterator[None]:
    """Let workers help, should anything need compiling, first with the routines `expected`."""
    # joblib lowers numba's count of threads in its own workers, which already share the cores.
    crew = Crew(min(n_cores - 1, numba.config.NUMBA_NUM_THREADS - 1, _MOST_WORKERS))
    for routine in expected:
        crew.expect(inspect.unwrap(routine))
    _crews.append(crew)
    try:
        yield
    finally:
        _crews.remove(crew)
        crew.close()


def expect(function: Any) -> None:
    """Note that this function is likely to be called."""
    for crew in _crews[:1]:
        crew.expect(function)


def take_over(function: Any) -> None:
    """Note that this function is needed now, and wait for a worker that is busy with it."""
    for crew in _crews[:1]:
        crew.take_over(function)


def compile_everything() -> None:
    """Compile every function of the imported modules whose types are known."""
    for function in reversed(_of_package()):  # workers begin at the other end
        compilers[function]()


class Crew:
    """Worker processes, each with a thread that hands it the likeliest function not yet begun."""

    def __init__(self, n_workers: int) -> None:
        self._to_start = n_workers
        self._workers: list[tuple[subprocess.Popen[str], threading.Thread]] = []
        self._expected: set[Any] = set()
        self._begun: dict[Any, threading.Event | None] = {}
        self._lock = threading.Lock()

    def expect(self, function: Any) -> None:
        self._expected.add(function)

    def take_over(self, function: Any) -> None:
        if function not in compilers:
            return
        self.expect(function)
        with self._lock:
            finished = self._begun.setdefault(function, None)
            n_workers, self._to_start = self._to_start, 0
            if n_workers > 0 and _runs_python() and writable_folder():
                with suppress(OSError, RuntimeError):  # no process or thread to be had
                    for _ in range(n_workers):
                        self._start_worker()
        if finished:
            finished.wait(_PATIENCE_SECONDS)

    def close(self) -> None:
        with self._lock:
            self._to_start = 0
        for process, thread in self._workers:
            process.kill()
            thread.join()

    def _start_worker(self) -> None:
        modules = sorted({function.__module__ for function in _of_package()})
        process = subprocess.Popen(
            [sys.executable, "-Pc", _WORKER, json.dumps(list(map(str, sys.path))), *modules],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            env={
                **os.environ,
                "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,
                "OPENBLAS_NUM_THREADS": "1",  # idle threads spin as the library loads
            },
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        thread = threading.Thread(target=self._feed, args=[process], name="pglogit-compile")
        thread.start()
        self._workers.append((process, thread))

    def _feed(self, process: Any) -> None:
        finished = threading.Event()
        try:
            with suppress(OSError), process:
                while process.stdout.readline():  # the worker is free
                    finished.set()
                    finished = threading.Event()
                    if (function := self._choose(finished)) is None:
                        return
                    print(_name(function), file=process.stdin, flush=True)
        finally:
            finished.set()

    def _choose(self, finished: threading.Event) -> Any:
        known = _of_package()
        needed = [function for function, busy in self._begun.copy().items() if busy is None]
        chance = chances(known, self._expected | entry_points, needed[:-_STILL_STARTING])
        with self._lock:
            waiting = [function for function in known if function not in self._begun]
            if not waiting:
                return None
            function = max(waiting, key=chance.__getitem__)
            self._begun[function] = finished
            return function


def serve(modules: list[str]) -> None:
    """Be a worker: say when free, and compile each function that is named on standard input."""
    answers, sys.stdout = sys.stdout, sys.stderr
    with collection_paused():
        for module in modules:
            import_module(module)
    by_name = {_name(function): build for function, build in compilers.items()}
    print(file=answers, flush=True)
    for line in sys.stdin:
        with suppress(Exception):  # the fit will meet the error itself, if it needs the function
            by_name[line.strip()]()
        print(file=answers, flush=True)


def _of_package() -> list[Any]:
    return [function for function in list(compilers) if function.__module__.startswith("pglogit.")]


def _name(function: Any) -> str:
    return f"{function.__module__}.{function.__qualname__}"


def _runs_python() -> bool:
    """In a frozen or embedding program, `sys.executable` would start that program again."""
    is_frozen = getattr(sys, "frozen", False)
    return not is_frozen and Path(sys.executable or "").name.lower().startswith("python")
