import shutil
import signal
import sys
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _headless_figures(monkeypatch):
    """Draw without a window, and leave no figure open for the next test."""
    monkeypatch.setenv("MPLBACKEND", "Agg")
    if "matplotlib" in sys.modules:
        sys.modules["matplotlib"].use("Agg")
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture
def ctrl_c_raises():
    """A shell starts its background jobs with SIGINT ignored."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


@pytest.fixture
def scratch_folder(tmp_path, monkeypatch):
    """Work in an empty folder that holds `data/`, as the docs and the examples assume."""
    shutil.copytree(Path(__file__).parents[1] / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    return tmp_path
