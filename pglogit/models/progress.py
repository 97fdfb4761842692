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
            bar = _Bar(desc="Sampling", total=total, initial=done, unit=" sweeps", leave=False)
            bars.append(stack.enter_context(bar))
        for bar in bars:
            bar.total = total  # warm-up finds its own length
            bar.update(done - bar.n)

    with ExitStack() as stack:
        yield report if wanted else None
