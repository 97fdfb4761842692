"""Signs in a frame's column names that its file was read with the wrong options."""

import re
from collections.abc import Container, Sequence

_SEPARATORS = {";": "';'", "\t": r"'\t'", ",": "','", "|": "'|'", " ": r"r'\s+'"}
_MADE_UP = re.compile(r"Unnamed: \d+|_duplicated_\d+|")  # by pandas, Polars and Arrow
_COUNTED = re.compile(r"(?:column_|f)?(\d+)")
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)*")


def reading_hint(wanted: str, names: Sequence[str], top_cells: Container[str]) -> str:
    """A sentence on how to read the file so that it has the wanted column, or nothing."""
    for name in names:
        if name.startswith(("ÿþ", "þÿ", "ï»¿")):
            encoding = "utf-8-sig" if name.startswith("ï") else "utf-16"
            return f" The column {name[:60]!r} suggests reading the file with {encoding=}."
        for mark, option in _SEPARATORS.items():
            parts = [part.strip(" \"'") for part in name.split(mark)]
            # Ordinary names have spaces and commas too, but then there are other columns.
            if len(parts) > len(names) and wanted in parts:
                return f" The column {name[:60]!r} suggests reading the file with sep={option}."
    counted = [int(found[1]) if (found := _COUNTED.fullmatch(name)) else None for name in names]
    if names and counted in (list(range(len(names))), list(range(1, len(names) + 1))):
        return " The columns are only numbered: if the file has a header row, read it as header=0."
    # One unnamed column at the start is an index that was written with the data.
    n_made_up = sum(bool(_MADE_UP.fullmatch(name)) for name in names[1:])
    is_title = len(names) == 1 and re.search(r"^#|^sep=|\S\s+\S+\s+\S|;|\t", names[0])
    if is_title or wanted in top_cells or 2 * n_made_up >= max(len(names), 1):
        return " If the file has lines above its header row, read it with skiprows= or header=."
    if 2 * sum(bool(_NUMBER.fullmatch(name)) for name in names) >= max(len(names), 1):
        return " If these names are a row of data, read the file with header=None and names=."
    return ""


def content_hint(name: str, levels: Sequence[object]) -> str:
    """A sentence on what a text column's own values show of its file, or nothing."""
    for mark, option in _SEPARATORS.items():
        n_marks = name.count(mark) if mark != " " else 0
        if n_marks and all(str(level).count(mark) >= n_marks for level in levels):
            return f" It looks like several columns in one: read the file with sep={option}."
    if len(name) > 2 and len(levels) > 2 and name in levels:
        return " It holds its own name: see whether the file repeats its header row."
    return ""
