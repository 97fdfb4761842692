"""Markdown tables, stored records, and the machine that their figures come from."""

import argparse
import json
import os
import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

Record = dict[str, Any]
BUILD = Path("build")


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(_text(cell) for cell in cells) + " |", flush=True)


def print_header(columns: Sequence[str]) -> None:
    print()
    print_row(columns)
    print("|---" * len(columns) + "|", flush=True)


def append_record(path: Path, record: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        print(json.dumps(record), file=file)


def read_records(path: Path) -> list[Record]:
    return [json.loads(line) for line in path.read_text().splitlines()]


class Table:
    """A table whose rows are printed, and appended to build/<name>.jsonl, as they come."""

    def __init__(self, name: str, columns: Sequence[str]) -> None:
        self.path, self.columns = BUILD / f"{name}.jsonl", columns
        print_header(columns)

    def add(self, *cells: object) -> None:
        print_row(cells)
        record = dict(zip(self.columns, cells, strict=True))
        append_record(self.path, record | {"machine": machine()})


def chosen(
    parser: argparse.ArgumentParser, words: Sequence[str], cases: Iterable[str]
) -> list[str]:
    """Give the cases that the words name, or all if there is none. A mapping gives each a kind."""
    kinds = cases if isinstance(cases, Mapping) else {name: name for name in cases}
    if unknown := set(words) - {*kinds, *kinds.values()}:
        parser.error(f"no case or kind is named {', '.join(sorted(unknown))}")
    return [name for name, kind in kinds.items() if not words or name in words or kind in words]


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
