"""The names of the caller's that travel with a formula: to clones, to workers and from files."""

import datetime
import decimal
import numbers
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from pglogit.design.formulas.allow_list import SMOOTH
from pglogit.design.formulas.parsing import code_in
from pglogit.design.formulas.syntax import Program, parse
from pglogit.design.formulas.transforms import TRANSFORMS

RESERVED = {*TRANSFORMS, SMOOTH}  # which only the code that calls the fit can give another meaning
_SCALARS = (
    *(str, bytes, numbers.Real, decimal.Decimal, np.generic, pd.Interval, pd.Period),
    *(datetime.date, datetime.time, datetime.timedelta),
)
_ARRAYS = (np.ndarray, pd.Series, pd.Index, pd.DataFrame, pd.api.extensions.ExtensionArray)


class KeptNames(Mapping[str, Any]):
    """Some of the caller's names. Pickling leaves out a value that cannot be pickled."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = dict(values)

    @classmethod
    def of(
        cls, formulas: Iterable[Any], context: Mapping[str, Any], columns: Container[str] = ()
    ) -> "KeptNames":
        """What the code in these formulas may need of a context."""
        words: set[str] = set()
        for formula in (f for f in formulas if isinstance(f, str) and not isinstance(f, Received)):
            with suppress(ValueError):  # a fault of the formula is for the fit to report
                words.update(*map(_names_in, code_in(formula)))
        found = {word: context[word] for word in words if word in context}
        return cls({k: value for k, value in found.items() if callable(value) or k not in columns})

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __deepcopy__(self, memo: Any) -> "KeptNames":
        return self

    def __getstate__(self) -> tuple[dict[str, bytes]]:
        pickled = {}
        for name, value in self._values.items():
            with suppress(Exception):  # it may be no more than a namesake of a column
                pickled[name] = cloudpickle.dumps(value)
        return (pickled,)

    def __setstate__(self, state: tuple[dict[str, bytes]]) -> None:
        self._values = {}
        for name, pickled in state[0].items():
            with suppress(ImportError, AttributeError):
                self._values[name] = cloudpickle.loads(pickled)


class Received(str):
    """The text of a formula from a file, which stays under the allow-list wherever it is passed."""

    names: Mapping[str, Any] = KeptNames({})  # the file's data, and the functions passed to `load`
    trusted: frozenset[str] = frozenset()  # the pieces of code that the caller vouched for

    def names_in(self, code: str, context: Mapping[str, Any]) -> dict[str, Any]:
        """Only trusted code sees the caller's names, whose values the next file would hold."""
        words = _names_in(code) if code in self.trusted else ()
        return {**self.names, **{word: context[word] for word in words if word in context}}


@lru_cache(maxsize=256)
def _names_in(code: str) -> tuple[str, ...]:
    program = Program.of(parse(code, ()))
    return program.values + program.functions


def is_data(value: Any) -> bool:
    """Whether a value is made of numbers, text and dates alone, and so has no code of its own."""
    if isinstance(value, dict):
        return all(map(is_data, value.items()))
    if isinstance(value, list | tuple | set):
        return all(map(is_data, value))
    if isinstance(value, _ARRAYS):
        array = np.asarray(value)
        return array.dtype != object or all(map(is_data, array.flat))
    return value is None or isinstance(value, _SCALARS)
