"""What a label stands for, whichever way a file or a library has spelt it."""

import ast
import datetime as dt
import re
import uuid
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pglogit.design.frames.libraries import FIRST_INEXACT

_MAY_BE_TYPED = re.compile(r"[\d+\-.(\[]|P\d+D|(?i:true|false|inf)$")  # a quick first look
_INTEGER = re.compile(r"([+-]?\d{1,100})(\.0*)?")
_FLOAT = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf)", re.IGNORECASE)
_DATE = re.compile(r"\d{4}([-/])\d\d?\1\d\d?([T ]\d\d?:\d\d[\d:.]* ?(Z|UTC|[+-][\d:]+)?)?")
_DURATION = re.compile(r"-?\d+ days?(,? \+?\d\d?:[\d:.]+)?|\d\d?:\d\d:\d\d(\.\d+)?|P\d+DT[\d.HMS]+")
_INTERVAL = re.compile(r"([(\[])([^,(\[]+),([^,(\[]+)([)\]])")
_BYTES = re.compile(r"""b('([^'\\]|\\[\\'nrtx])*'|"([^"\\]|\\[\\nrtx])*")""")
_TRUTH = {"true": 1, "false": 0}
_CLOSED = {"(]": "right", "[)": "left", "[]": "both", "()": "neither"}


class Meaning(NamedTuple):
    """Equal for two spellings of one label."""

    form: str
    value: Hashable


def meaning(label: Any) -> Meaning:
    """Of a number, a boolean, or text, which is how labels of all other types are held."""
    if not isinstance(label, str):
        return _number(label)
    label = decoded(label)
    text = label.strip()
    if not _MAY_BE_TYPED.match(text):
        return Meaning("text", label)
    with suppress(ValueError, OverflowError):
        if text.lower() in _TRUTH:
            return _number(_TRUTH[text.lower()])
        if whole := _INTEGER.fullmatch(text):
            return _number(int(whole[1]))
        if _FLOAT.fullmatch(text):
            return _number(float(text))
        if _DATE.fullmatch(text):
            moment = pd.Timestamp(text)
            return Meaning("date" if moment.tz is None else "zoned date", moment)
        if _DURATION.fullmatch(text):
            return Meaning("duration", pd.Timedelta(text))
        if ends := _INTERVAL.fullmatch(text):
            return Meaning("interval", (ends[1], meaning(ends[2]), meaning(ends[3]), ends[4]))
    return Meaning("text", label)


def rounded(number: float) -> Meaning:
    """A number as far as it survives float32's printing, a spreadsheet or a fast parser."""
    if abs(number) < 2**24 and float(narrow := np.float32(number)) == number:
        number = float(str(narrow))
    return Meaning("rounded", f"{number:.14e}")


def decoded(text: str) -> str:
    """The characters of the text of bytes, such as "b'Y'". Other text is returned as it is."""
    if not text.startswith(("b'", 'b"')):
        return text
    try:
        raw = _bytes(text)
    except ValueError:
        return text
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def type_name(originals: Sequence[Any]) -> str:
    """The name under which `restored` gives these labels back from their text, or else ""."""
    first = originals[0]
    name = f"Period {first.freqstr}" if isinstance(first, pd.Period) else type(first).__name__
    with suppress(ValueError):
        if restored([str(each) for each in originals], name) == list(originals):
            return name
    return ""


def restored(texts: Sequence[str], name: str) -> list[Any]:
    """Labels of the type that `type_name` named."""
    kind, _, frequency = name.partition(" ")
    try:
        if kind == "Period":
            return [pd.Period(text, frequency) for text in texts]
        return [_READERS[kind](text) for text in texts]
    except (ArithmeticError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"The labels are not of the type {name!r}.") from error


def _number(number: float) -> Meaning:
    if isinstance(number, float) and not (number.is_integer() and abs(number) < FIRST_INEXACT):
        return rounded(number)
    return Meaning("number", int(number))


def _bytes(text: str) -> bytes:
    if _BYTES.fullmatch(text):
        with suppress(SyntaxError):
            return ast.literal_eval(text)
    raise ValueError(text)


def _interval(text: str) -> pd.Interval:
    if not (found := _INTERVAL.fullmatch(text)):
        raise ValueError(text)
    return pd.Interval(_end(found[2]), _end(found[3]), _CLOSED[found[1] + found[4]])


def _end(text: str) -> Any:
    form, value = meaning(text)
    if form == "rounded" or (form == "number" and "." in text):
        return float(text)
    return value


_READERS: dict[str, Callable[[str], Any]] = {
    "bytes": _bytes,
    "date": dt.date.fromisoformat,
    "datetime": dt.datetime.fromisoformat,
    "time": dt.time.fromisoformat,
    "timedelta": lambda text: pd.Timedelta(text).to_pytimedelta(),
    "Decimal": Decimal,
    "Interval": _interval,
    "Timedelta": pd.Timedelta,
    "Timestamp": pd.Timestamp,
    "UUID": uuid.UUID,
}
