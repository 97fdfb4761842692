"""One BLAS thread while any fit runs: chains have the cores, and sums keep their order."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_n_fits = 0
_usual: dict[Any, int] = {}  # each library's threads before the first of the running fits


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The last fit to end lifts a limit on the process, and each fit one on its own thread."""
    global _n_fits
    with _lock:
        if not _n_fits:
            _usual.update({library: library.num_threads for library in _libraries()})
        _n_fits += 1
    try:
        with _lock:
            for library in _usual:
                _set_threads(library, 1)
        yield
    finally:
        with _lock:
            _n_fits -= 1
            for library, n_threads in _usual.items():
                if not _n_fits or _limits_one_thread(library):
                    _set_threads(library, n_threads)


@cache  # finding them takes milliseconds
def _libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _limits_one_thread(library: Any) -> bool:
    return library.internal_api == "mkl" or getattr(library, "threading_layer", "") == "openmp"


def _set_threads(library: Any, n_threads: int) -> None:
    """Newer threadpoolctl heeds only the thread that last set OpenBLAS's limit, until told."""
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(n_threads)
    release(force=True)
