"""One Python expression of a formula, with what it learnt from the rows it was fitted to."""

import ast
import builtins
import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from pglogit.design.formulas.allow_list import SIMPLE, SMOOTHS, is_allowed
from pglogit.design.formulas.column_types import ColumnType
from pglogit.design.formulas.integers import without_overflow
from pglogit.design.formulas.interpreter import FullPython, Interpreter
from pglogit.design.formulas.names import is_data
from pglogit.design.formulas.operands import Refused, require_sound_state
from pglogit.design.formulas.r_functions import R_FUNCTIONS, hint_for_r_users
from pglogit.design.formulas.syntax import Program, check_brackets, parse
from pglogit.design.formulas.transforms import TRANSFORMS
from pglogit.design.frames.labels import require_numbers
from pglogit.design.frames.table import (
    EVERY_ROW,
    Frame,
    Table,
    Values,
    as_values,
    is_numeric,
    missing_rows,
)

# Their namesakes of our transforms take no columns, or keep no state.
_NOT_OVERRIDING = {"formulaic", "math", "patsy", "sklearn"}
_QUANTILES = (np.quantile, np.percentile, pd.Series.quantile)
_NEEDS_INTEGERS = (ast.BitAnd, ast.BitOr, ast.Invert, ast.RShift)
_CATEGORISING = ("C", "factor", "as.factor")
_OF_ORDER = {
    *(*_CATEGORISING, "relevel", "pmax", "pmin"),
    *("between", "clip", "min", "max", "minimum", "maximum", "median", "quantile"),
    *("less", "less_equal", "greater", "greater_equal"),
}
_OF_FUNCTIONS = (
    " A function of yours must be known where the estimator is made, cloned or fitted: "
    "a worker, as with n_jobs, sees no others."
)


class Unsupported(NotImplementedError):
    """A refusal by the `call` of an evaluation, which is no fault of the expression."""


class _NotFinite(Exception):
    """Its arguments are a row and the value there."""


@dataclass(eq=False)
class Expression:
    """A column, or Python code over columns."""

    name: str  # the column's name, or the code
    columns: tuple[str, ...]
    is_column: bool = False
    context: dict[str, Any] = field(default_factory=dict)  # the caller's names that it uses
    state: dict[int, Any] = field(default_factory=dict)  # by call: what a transform learnt
    statistics: dict[int, Any] = field(default_factory=dict)  # by call: results such as x.mean()
    types: dict[str, ColumnType] | None = None  # by column; None until the first evaluation
    counts_booleans: bool = True  # fits of format 1 took a + b for "a or b"
    is_trusted: bool = False  # the caller wrote it or vouched for it, so it may be any Python
    encoded: tuple[str, ...] = ()  # categoricals only by their storage, so learnt as their values

    @classmethod
    def of_column(cls, name: str) -> "Expression":
        return cls(name, (name,), is_column=True)

    @classmethod
    def of_code(
        cls, code: str, frame: Frame, context: Mapping[str, Any], is_trusted: bool = True
    ) -> "Expression":
        """Find each name in the frame, among the caller's, or among the transforms."""
        tree = parse(code, frame)
        if isinstance(tree, ast.Name):
            return cls.of_column(tree.id)
        program = Program.of(tree)
        check_brackets(tree, code)
        columns = [
            name
            for name in program.values
            if name in frame or is_row_vector(context.get(name), frame.n_rows)
        ]
        wanted = [name for name in program.values if name not in columns]
        found = {name: context[name] for name in wanted if name in context}
        found |= {name: context[name] for name in program.functions if callable(context.get(name))}
        for name in (*wanted, *program.functions):
            is_builtin = name in (SIMPLE if name in wanted else vars(builtins))
            is_ours = name in TRANSFORMS and not (name in wanted and name in R_FUNCTIONS)
            if name not in found and not is_ours and not is_builtin:
                if name in SMOOTHS and name not in wanted:
                    raise ValueError(
                        f"In {code!r}: a smooth can only be added, as in y ~ s(x) + z."
                    )
                near = hint_for_r_users(name if name in wanted else f"{name}(")
                near = near or (frame.suggestion(name) if name in wanted else _OF_FUNCTIONS)
                raise ValueError(
                    f"{name!r} in {code!r} is not a column, a transform or a name of yours.{near}"
                )
        own = {name: _snapshot(value) for name, value in found.items() if _overrides(name, value)}
        encoded = tuple(name for name in columns if name in frame and frame.is_encoded(name))
        return cls(code, tuple(columns), context=own, is_trusted=is_trusted, encoded=encoded)

    @cached_property
    def program(self) -> Program:
        return Program.of(parse(self.name, self.columns))

    @cached_property
    def is_plain(self) -> bool:
        """Whether the allow-list covers it, with no function of the caller's."""
        data = {name: value for name, value in self.context.items() if not callable(value)}
        if self.is_column or len(data) < len(self.context):
            return self.is_column
        return is_allowed(self.program.tree, self.columns, data)

    @cached_property
    def categorised(self) -> str | None:
        """The column x, if the expression is C(x, ...) or R's like."""
        tree = None if self.is_column else self.program.tree
        match tree:
            case ast.Call(func=ast.Name(id="relevel"), args=[inner, *_]):
                tree = None if "relevel" in self.context else inner
        match tree:
            case ast.Call(func=ast.Name(id=function), args=[ast.Name(id=name), *_]):
                is_ours = function == "C" or function not in self.context
                return name if function in _CATEGORISING and is_ours else None
        return None

    def evaluate_part(self, part: ast.expr, table: Table) -> Any:
        """The value of a node of the tree. What that has to learn is not kept."""
        probe = replace(self, state=copy.deepcopy(self.state), statistics=dict(self.statistics))
        probe.program = replace(self.program, tree=part)
        return probe.evaluate(table)

    def evaluate(
        self, table: Table, span: slice = EVERY_ROW, call: Callable[..., Any] | None = None
    ) -> Any:
        """The value on a span of rows. The first evaluation, on all rows, is the one that learns.

        `call` takes the place of `Expression.learning_call`.
        """
        if self.is_column:
            return table.get(self.name, span)
        given = {name: table.get(name, span) for name in self.columns}
        if self.types is None:
            plain = {
                name: as_values(np.asarray(given[name]), name)
                for name in self.encoded
                if not (given[name].ordered and self._may_use_order)
            }
            # Where values are missing, integers and booleans are given as floats.
            plain |= {name: table.columns[name] for name in given if is_numeric(given[name])}
            self.types = {name: ColumnType.of(values) for name, values in (given | plain).items()}
            if self.columns == (self.categorised,):  # its levels are matched in any spelling
                self.types = {}
            call = call or partial(self.learning_call, len(table))
        for name in given.keys() & self.types:
            given[name] = self.types[name].convert(given[name], name)
        columns = {name: self._series(values, name) for name, values in given.items()}
        narrow = {
            name: column.astype(kind)
            for name, column in columns.items()
            if (kind := self._narrow(name)) and is_numeric(column)
        }
        interpreter = (FullPython if self.is_trusted else Interpreter)(
            self.program,
            columns,
            narrow,
            self.context,
            self.statistics,
            call or self._call,
            self.counts_booleans,
        )
        try:
            with np.errstate(all="ignore"):  # what is not finite is reported with its row
                return interpreter.result()
        except Refused as error:
            raise ValueError(
                f"{self.name!r} comes from a file, so it may not use {error}. If you trust it, "
                f"load with context={{{self.name!r}: True}}."
            ) from None
        except _NotFinite as error:
            row, value = error.args
            where = table.where(row + (span.start or 0))
            raise ValueError(
                f"In {self.name!r}, a transform is given {value} at {where}."
            ) from None
        except (MemoryError, Unsupported, Warning):
            raise
        except Exception as error:
            message = f"{self.name!r} could not be evaluated: {type(error).__name__}: {error}"
            raise ValueError(message + self._hint(table)) from error

    def learning_call(
        self, n_rows: int, number: int, function: Any, /, *args: Any, **options: Any
    ) -> Any:
        """Make one call of the code, and keep its result if that is a statistic of the rows."""
        result = self._call(number, function, *args, **options)
        # There may be just as many quantiles as rows.
        is_quantile = getattr(function, "__func__", function) in _QUANTILES
        is_of_all_rows = is_quantile and len(args) <= 2 and "axis" not in options
        if (is_of_all_rows or not has_rows(result, n_rows)) and is_data(result):
            self.statistics[number] = result
        return result

    def _call(self, number: int, function: Any, /, *args: Any, **options: Any) -> Any:
        if not getattr(function, "__is_stateful_transform__", False):
            return without_overflow(function, *args, **options)
        require_finite_input(args[0] if args else None)
        state = self.state.setdefault(number, {})
        if not self.is_trusted:
            require_sound_state(state)
        return function(*args, _state=state, **options)

    @cached_property
    def _integer_type(self) -> type:
        """Floats where they can stand for integers, which overflow in silence."""
        has_bit_operator = any(
            isinstance(node, _NEEDS_INTEGERS) for node in ast.walk(self.program.tree)
        )
        makes_labels = not {*_CATEGORISING, "relevel"}.isdisjoint(self.program.functions)
        makes_labels |= "str" in self.program.values
        return float if self.is_plain and not (has_bit_operator or makes_labels) else np.int64

    @property
    def _may_use_order(self) -> bool:
        return not self.is_plain or any(
            isinstance(node, ast.Lt | ast.LtE | ast.Gt | ast.GtE)
            or getattr(node, "attr", getattr(node, "id", None)) in _OF_ORDER
            for node in ast.walk(self.program.tree)
        )

    def _narrow(self, name: str) -> str | None:
        """The column's type in the fit, if that was a float of less than double precision."""
        known = (self.types or {}).get(name)
        return known.dtype if known and known.dtype in ("float16", "float32") else None

    def _series(self, values: Values, name: str) -> pd.Series:
        if values.dtype.kind in "iuf":
            is_whole = values.dtype.kind != "f" and missing_rows(values) is None
            values = np.asarray(values, self._integer_type if is_whole else float)
        if (kind := self._narrow(name)) and not self.is_plain and is_numeric(values):
            # The caller's code gets the column as it was, but a small step must not round away.
            values = narrow if np.array_equal(narrow := values.astype(kind), values) else values
        if isinstance(values, np.ndarray) and not self.is_trusted and self.is_plain:
            values = values.view()
            values.flags.writeable = False
        return pd.Series(values, copy=False)

    def _hint(self, table: Table) -> str:
        for name in self.columns:
            values, known = table.get(name), (self.types or {}).get(name)
            if known and known.dtype == "ordered" and (unknown := known.unknown(values, name)):
                return f". {name!r} has the level {unknown[0]!r}, which has no place in its order."
            try:
                if not is_numeric(values) and values.dtype.kind not in "mM":
                    require_numbers(values, name, table)
            except ValueError as error:
                return f". For arithmetic, {error}"
        return (hint := hint_for_r_users(self.name)) and f".{hint}"

    def __getstate__(self) -> dict[str, Any]:
        stored = {each.name: getattr(self, each.name) for each in fields(self)}
        # Plain pickle refuses modules, lambdas and local functions.
        return stored | {"context": cloudpickle.dumps(self.context)}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update(stored, context=cloudpickle.loads(stored["context"]))


def has_rows(value: Any, n_rows: int) -> bool:
    """Whether a value, or a part of it, has an entry for each row."""
    if isinstance(value, Mapping):
        return any(has_rows(part, n_rows) for part in value.values())
    if isinstance(value, list | tuple):
        return len(value) == n_rows or any(has_rows(part, n_rows) for part in value)
    return isinstance(shape := getattr(value, "shape", None), tuple) and n_rows in shape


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
