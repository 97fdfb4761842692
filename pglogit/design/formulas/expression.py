"""One Python expression of a formula, with what it learnt from the rows it was fitted to."""

import ast
import builtins
import copy
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from pglogit.design.formulas.allow_list import BUILTINS, is_allowed
from pglogit.design.formulas.syntax import CALL_HOOK, Program, compile_tree, hint_for_r_users, parse
from pglogit.design.formulas.transforms import TRANSFORMS
from pglogit.design.frames.labels import require_numbers
from pglogit.design.frames.table import EVERY_ROW, Frame, Table, Values, is_numeric, suggestion

# Their namesakes of our transforms take no columns, or keep no state.
_NOT_OVERRIDING = {"formulaic", "math", "patsy", "sklearn"}
_NEEDS_INTEGERS = (ast.BitAnd, ast.BitOr, ast.Invert, ast.RShift)


class _NotFinite(Exception):
    """Its arguments are a row and the value there."""


@dataclass(eq=False)
class Expression:
    """A column, or Python code over columns."""

    name: str  # the column's name, or the code
    columns: tuple[str, ...]
    is_column: bool = False
    context: dict[str, Any] = field(default_factory=dict)  # the caller's names that it uses
    state: dict[int, Any] = field(default_factory=dict)  # by call: a transform's, or a statistic

    @classmethod
    def of_column(cls, name: str) -> "Expression":
        return cls(name, (name,), is_column=True)

    @classmethod
    def of_code(cls, code: str, frame: Frame, context: Mapping[str, Any]) -> "Expression":
        """Find each name in the frame, among the caller's, or among the transforms."""
        tree = parse(code, frame)
        if isinstance(tree, ast.Name):
            return cls.of_column(tree.id)
        program = compile_tree(tree)
        columns = [
            name
            for name in program.values
            if name in frame or is_row_vector(context.get(name), frame.n_rows)
        ]
        wanted = [name for name in program.values if name not in columns]
        found = {name: context[name] for name in wanted if name in context}
        found |= {name: context[name] for name in program.functions if callable(context.get(name))}
        for name in (*wanted, *program.functions):
            is_builtin = name in (BUILTINS if name in wanted else vars(builtins))
            if name not in found and name not in TRANSFORMS and not is_builtin:
                near = suggestion(name, frame.names) if name in wanted else hint_for_r_users(code)
                raise ValueError(
                    f"{name!r} in {code!r} is not a column, a transform or a name of yours.{near}"
                )
        own = {name: _snapshot(value) for name, value in found.items() if _overrides(name, value)}
        return cls(code, tuple(columns), context=own)

    def tree(self) -> ast.expr:
        return parse(self.name, self.columns)

    @cached_property
    def is_plain(self) -> bool:
        """Whether the allow-list covers it, so that each row's value depends on that row alone."""
        data = {name: value for name, value in self.context.items() if not callable(value)}
        if self.is_column or len(data) < len(self.context):
            return self.is_column
        return is_allowed(self.tree(), self.columns, data)

    def evaluate(
        self, table: Table, span: slice = EVERY_ROW, call: Callable[..., Any] | None = None
    ) -> Any:
        """The value on a span of rows. The first evaluation, on all rows, sets the state."""
        if self.is_column:
            return table.get(self.name, span)
        names = {name: self._series(table.get(name, span)) for name in self.columns}
        names = {**self._names, **names, CALL_HOOK: call or self.call}
        try:
            with np.errstate(all="ignore"):  # what is not finite is reported with its row
                return eval(self._program.code, names)
        except _NotFinite as error:
            row, value = error.args
            where = table.where(row + (span.start or 0))
            raise ValueError(
                f"In {self.name!r}, a transform is given {value} at {where}."
            ) from None
        except (MemoryError, NotImplementedError, Warning):
            raise
        except Exception as error:
            message = f"{self.name!r} could not be evaluated: {type(error).__name__}: {error}"
            raise ValueError(message + self._text_hint(table)) from error

    def call(self, key: int, function: Any, /, *args: Any, **options: Any) -> Any:
        """Make one call of the code, with the state that belongs to it."""
        if getattr(function, "__is_stateful_transform__", False):
            require_finite_input(args[0] if args else None)
            return function(*args, _state=self.state.setdefault(key, {}), **options)
        if key in self.state:
            return self.state[key]
        result = function(*args, **options)
        if isinstance(result, numbers.Real):  # such as x.mean(), which new rows must not change
            self.state[key] = result
        return result

    @cached_property
    def _program(self) -> Program:
        return compile_tree(self.tree())

    @cached_property
    def _names(self) -> dict[str, Any]:
        known = {**vars(builtins), **TRANSFORMS}
        values = {**known, **self.context}
        functions = known | {name: own for name, own in self.context.items() if callable(own)}
        names = {name: values[name] for name in self._program.values if name not in self.columns}
        return names | {name + CALL_HOOK: functions.get(name) for name in self._program.functions}

    @cached_property
    def _integer_type(self) -> type:
        """Floats where they can stand for integers, which overflow in silence."""
        has_bit_operator = any(isinstance(node, _NEEDS_INTEGERS) for node in ast.walk(self.tree()))
        makes_labels = "C" in self._program.functions or "str" in self._program.values
        return float if self.is_plain and not (has_bit_operator or makes_labels) else np.int64

    def _series(self, values: Values) -> pd.Series:
        if values.dtype.kind in "iuf":
            values = np.asarray(values, float if values.dtype.kind == "f" else self._integer_type)
        return pd.Series(values, copy=False)

    def _text_hint(self, table: Table) -> str:
        for name in self.columns:
            values = table.get(name)
            try:
                if not is_numeric(values) and values.dtype.kind not in "mM":
                    require_numbers(values, name, table)
            except ValueError as error:
                return f". For arithmetic, {error}"
        return ""

    def __getstate__(self) -> tuple[Any, ...]:
        # Plain pickle refuses modules, lambdas and local functions.
        return self.name, self.columns, self.is_column, cloudpickle.dumps(self.context), self.state

    def __setstate__(self, stored: tuple[Any, ...]) -> None:
        self.name, self.columns, self.is_column, context, self.state = stored
        self.context = cloudpickle.loads(context)


def require_finite_input(values: Any) -> None:
    """Stop one bad row from spoiling a transform's state, and with it every other row."""
    is_floats = isinstance(values, pd.Series | np.ndarray) and values.dtype.kind == "f"
    if is_floats and not (is_finite := np.isfinite(np.asarray(values))).all():
        first = tuple(np.argwhere(~is_finite)[0])
        raise _NotFinite(int(first[0]), np.asarray(values)[first])


def columns_of(expressions: Iterable[Expression]) -> list[str]:
    """The columns that these expressions read, each once."""
    return list(dict.fromkeys(name for each in expressions for name in each.columns))


def is_row_vector(value: Any, n_rows: int) -> bool:
    """Whether a variable of the caller's has a value for each row, and so acts as a column."""
    return isinstance(value, np.ndarray | pd.Series | pd.Categorical) and value.shape == (n_rows,)


def _overrides(name: str, value: Any) -> bool:
    library = str(getattr(value, "__module__", "")).partition(".")[0]
    return name not in TRANSFORMS or not (value is TRANSFORMS[name] or library in _NOT_OVERRIDING)


def _snapshot(value: Any) -> Any:
    return copy.deepcopy(value) if isinstance(value, list | dict | set | np.ndarray) else value
