"""Markdown tables, and the machine that their figures come from."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(_text(cell) for cell in cells) + " |", flush=True)


def print_header(columns: Sequence[str]) -> None:
    print()
    print_row(columns)
    print("|---" * len(columns) + "|", flush=True)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
    if isinstance(cell, int):
        return f"{cell:,}"
    return "" if cell is None else str(cell).replace("|", "\\|")


def machine(*packages: str) -> str:
    """Name the processor, and the versions of Python, NumPy, numba and the given packages."""
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", *packages))
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, {versions}"
    )
