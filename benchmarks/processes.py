"""Time a call and find its peak of memory, in a process of its own. Memory needs Linux."""

import ctypes
import gc
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from numba.core.event import install_timer

MEGABYTE = 1e6
# A first call also imports and loads code, which a long one does not notice.
LONG_SECONDS, MOST_LOADING = 10.0, 0.05


class Timed(NamedTuple):
    result: Any
    seconds: float
    megabytes: float  # the peak of resident memory, beyond what was held before the call


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def status_bytes(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def restart_peak() -> int:
    """Make Linux count the peak of resident memory from now, and give the present size."""
    gc.collect()
    with suppress(AttributeError):  # glibc keeps freed memory, whose reuse would go uncounted
        ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    return status_bytes("VmRSS")


def once(call: Callable[[], Any]) -> Timed:
    before, start = restart_peak(), time.perf_counter()
    result = call()
    return Timed(result, time.perf_counter() - start, (status_bytes("VmHWM") - before) / MEGABYTE)


def warm(call: Callable[[], Any]) -> Timed:
    """Measure a second call, unless the first was long and numba had little to compile in it."""
    loading: list[float] = []
    with install_timer("numba:compiler_lock", loading.append):
        first = once(call)
    if first.seconds > LONG_SECONDS and sum(loading) < MOST_LOADING * first.seconds:
        return first
    del first
    return once(call)
