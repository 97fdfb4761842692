"""One BLAS thread while any fit runs: chains have the cores, and sums keep their order."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_n_fits = 0
_limit = ExitStack()
_controller = cache(ThreadpoolController)  # finding the libraries takes milliseconds


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The first fit to start sets the limit, and the last to end lifts it."""
    global _n_fits
    with _lock:
        if not _n_fits:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _n_fits += 1
    try:
        yield
    finally:
        with _lock:
            _n_fits -= 1
            if not _n_fits:
                _limit.close()
