"""The progress bar, and Ctrl-C."""

import io
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from pglogit import pg_logit
from pglogit.compiled.compiling import compiling
from pglogit.models.progress import progress_bar
from tests.results.fits import simulated

ENDLESS = """
import signal, threading, warnings
import pglogit
from tests.results.fits import simulated

signal.signal(signal.SIGINT, signal.default_int_handler)
data = simulated(300)
pglogit.pg_logit("y ~ x", data)  # compiles
pglogit.models.progress.QUIET_SECONDS = 0.5
with warnings.catch_warnings(record=True) as caught:
    fit = pglogit.pg_logit("y ~ x", data, draws=10**6, thin=20, warmup=50)
draws = fit.idata_.posterior.sizes["draw"]
assert 0 < draws < 10**6 and f"interrupted: the fit holds {draws:,} of" in str(caught[0].message)
assert "interrupted" in str(fit) and 0.3 < fit.coef_[0, 0] < 1.5
assert fit.idata_.sample_stats.sizes["draw"] == draws
assert threading.active_count() == 1, threading.enumerate()
print("kept")
"""


@pytest.mark.parametrize(
    ("quiet_seconds", "progress", "is_shown"),
    [(1e9, True, False), (0, True, True), (0, False, False)],
)
def test_the_bar_shows_on_long_fits_only(quiet_seconds, progress, is_shown, monkeypatch, capsys):
    monkeypatch.setattr("pglogit.models.progress.QUIET_SECONDS", quiet_seconds)
    before = set(threading.enumerate())
    pg_logit("y ~ x", simulated(5000), progress=progress, random_state=0)
    out, err = capsys.readouterr()
    assert (out, "%|" in err, "\r" in err) == ("", is_shown, False)
    assert progress or not err
    assert set(threading.enumerate()) <= before


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("pglogit.models.progress.monotonic", lambda: now[0])
    monkeypatch.setattr("pglogit.compiled.compiling.monotonic", lambda: now[0])
    return now


def test_compilation_is_named_and_left_out_of_the_estimate(clock, monkeypatch):
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    with progress_bar(True) as report:
        with compiling():
            clock[0] += 600
            report(0, 100)
        clock[0] += 10
        report(25, 100)
    _, notice, bar, blank, _ = terminal.getvalue().split("\r")
    assert (notice.split(":")[0], blank.strip()) == ("Compiling", "")
    assert "25/100 [00:10<00:30" in bar


def test_a_log_gets_few_lines(clock, capsys):
    with progress_bar(True) as report:
        for done in range(6000):
            clock[0] += 0.1
            report(done, 6000)
    assert 10 <= capsys.readouterr().err.count("\n") <= 15  # in ten minutes


@pytest.mark.parametrize("is_closed", [False, True])
def test_a_fit_needs_no_stderr(is_closed, monkeypatch):
    (closed := io.StringIO()).close()
    monkeypatch.setattr("sys.stderr", closed if is_closed else None)
    monkeypatch.setattr("pglogit.models.progress.QUIET_SECONDS", 0)
    assert pg_logit("y ~ x", simulated(5000), random_state=0).coef_[0, 0] > 0.5


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one child")
def test_ctrl_c_keeps_the_draws_so_far():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS], cwd=Path(__file__).parents[2], **pipes
    ) as child:
        try:
            bars = 0
            while bars < 2 and (line := child.stderr.readline()):
                bars += "/80000" in line  # the long fit's bar, so it is sampling
            child.send_signal(signal.SIGINT)
            out, err = child.communicate(timeout=30)
        finally:
            child.kill()
    assert (child.returncode, out) == (0, "kept\n"), err
