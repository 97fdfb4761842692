"""Time short calls against each other."""

import time
import timeit
from collections.abc import Callable, Iterable


def best_times(calls: Iterable[Callable[[], object]], rounds: int, number: int = 1) -> list[float]:
    """The least CPU time of each call in nanoseconds. Calls take turns, to share any noise."""
    timers = [timeit.Timer(call, timer=time.thread_time) for call in calls]
    times = [[timer.timeit(number) for timer in timers] for _ in range(rounds + 1)]
    return [min(column) * 1e9 / number for column in zip(*times[1:], strict=True)]
