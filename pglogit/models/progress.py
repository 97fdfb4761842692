"""A progress bar that appears only once a fit has proved long."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from pglogit.compiled.compiling import seconds_compiling
from pglogit.mcmc.running.driver import Report

QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.5
_MOST_SECONDS_BETWEEN_LINES = 60.0
_WIDTH = 79
_GOING_ON = "Not converged, going on"
_COMPILING = "Compiling: only the first fit of a kind does this."


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Report]:
    """Give a function for the sampler to call."""
    bar = _Bar()
    try:
        yield bar.report if wanted else None
    finally:
        bar.erase()


class _Bar:
    """Redraws one line on a terminal or in a notebook, and gives a log a few whole lines."""

    def __init__(self) -> None:
        self._stream, self._redraws, self._is_drawn = sys.stderr, False, False
        with suppress(AttributeError, OSError, ValueError):
            is_notebook = type(self._stream).__module__.startswith(("ipykernel", "google.colab"))
            self._redraws = is_notebook or self._stream.isatty()
        self._compiled_before, self._has_said_why = seconds_compiling(), False
        self._start, self._due = _working_time(), QUIET_SECONDS
        self._first: tuple[int, float] | None = None  # the estimate leaves out the set-up too

    def report(self, done: int, total: int, is_going_on: bool = False) -> None:
        elapsed = _working_time() - self._start
        self._first = self._first or (done, elapsed)
        if done >= total:
            return
        if elapsed >= self._due:
            from tqdm import tqdm

            swept, seconds = done - self._first[0], elapsed - self._first[1]
            rate = swept / seconds if swept > 0 and seconds > 0 else None
            is_ascii = "utf" not in str(getattr(self._stream, "encoding", "")).lower()
            title = _GOING_ON if is_going_on else "Sampling"
            self._show(tqdm.format_meter(done, total, elapsed, _WIDTH, title, is_ascii, rate=rate))
            pause = _REDRAW_SECONDS if self._redraws else min(elapsed, _MOST_SECONDS_BETWEEN_LINES)
            self._due, self._has_said_why = elapsed + pause, True
        elif not self._has_said_why and seconds_compiling() > self._compiled_before + QUIET_SECONDS:
            self._show(_COMPILING)
            self._has_said_why = True

    def erase(self) -> None:
        if self._is_drawn:
            self._write(f"\r{'':{_WIDTH}}\r")

    def _show(self, text: str) -> None:
        self._is_drawn = self._redraws
        self._write(f"\r{text:{_WIDTH}}" if self._redraws else f"{text}\n")

    def _write(self, text: str) -> None:
        with suppress(AttributeError, OSError, ValueError):  # stderr is None, closed or broken
            self._stream.write(text)
            self._stream.flush()


def _working_time() -> float:
    """A clock that stands still during compilation."""
    return monotonic() - seconds_compiling()
