"""A progress bar that appears only once a fit has proved long."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic

from tqdm import tqdm

QUIET_SECONDS = 2.0


class _Bar(tqdm):
    monitor_interval = 0  # tqdm's watchdog thread would outlive the fit


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Callable[[int, int], None] | None]:
    """Give a function of (done, total) for the sampler to call."""
    start, bars = monotonic(), list[_Bar]()

    def report(done: int, total: int) -> None:
        if not bars and done < total and monotonic() - start >= QUIET_SECONDS:
            label = "Sampling" if done else "Starting (the first fit of a kind compiles)"
            bar = _Bar(desc=label, total=total, initial=done, leave=False, mininterval=0.5)
            bars.append(stack.enter_context(bar))
        if bars and done > bars[0].n:
            bars[0].total, bars[0].desc = total, "Sampling"  # warm-up finds its own length
            bars[0].update(done - bars[0].n)

    with ExitStack() as stack:
        yield report if wanted else None
