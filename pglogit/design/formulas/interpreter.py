"""Evaluate an expression's tree, one operation at a time.

`Interpreter` knows only the operations of the allow-list, and is all that an expression from a file
ever meets. `FullPython` adds the rest of the language, for code that the caller wrote.
"""

import ast
import builtins
import copy
import datetime
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers.types import FactorValues

from pglogit.design.formulas.allow_list import (
    FUNCTIONS,
    METHODS,
    NUMPY,
    OPERATORS,
    PROPERTIES,
    RENAMED,
    members_of,
)
from pglogit.design.formulas.integers import widened, without_overflow
from pglogit.design.formulas.operands import (
    Refused,
    admit,
    is_long_integer,
    require_flat,
    require_table,
)
from pglogit.design.formulas.syntax import OWN_SCOPE, Program
from pglogit.design.formulas.transforms import TRANSFORMS

_WITH_MEMBERS = (pd.Series, np.ndarray, np.generic, str, datetime.date, datetime.timedelta)
_ACCESSORS = (pd.Series.str, pd.Series.dt.__mro__[1:-1])
_MOST_BITS = 2**14
_SUMS = (operator.add, operator.sub, operator.neg, np.add, np.subtract, np.negative)
# Functions whose result jumps, so that the last bit of a float32 matters.
_STEPS = {
    *("C", "between", "isin", "map", "digitize", "round", "rint", "floor", "ceil", "trunc", "sign"),
    *("equal", "not_equal", "less", "less_equal", "greater", "greater_equal", "heaviside"),
    *("factor", "as.factor", "%in%"),
}
_INSEPARABLE = (ast.Slice, ast.Tuple, ast.Starred, ast.FormattedValue, ast.JoinedStr)
_PART = "()"  # a name that no expression can spell


@dataclass
class Interpreter:
    """One evaluation of a program."""

    program: Program
    columns: Mapping[str, pd.Series]
    narrow: Mapping[str, pd.Series]  # those of less than double precision, as they were given
    context: Mapping[str, Any]
    statistics: Mapping[int, Any]  # by call: results that stand in for it
    call: Callable[..., Any]  # makes a call, given its number, the function and the arguments
    counts_booleans: bool

    def result(self) -> Any:
        """The value of the whole program."""
        value = self.value(self.program.tree)
        if not isinstance(value, FactorValues):
            require_table(value)
        return value

    def value(self, node: ast.expr) -> Any:
        """Arithmetic is in double precision, and comparisons in that of the column."""
        if self.narrow and _is_step(node):
            exact = copy.copy(self)
            exact.columns, exact.narrow = {**self.columns, **self.narrow}, {}
            return exact.value(node)
        match node:
            case ast.Constant(value=constant):
                return constant
            case ast.Name(id=name):
                return self.columns[name] if name in self.columns else self._named(name)
            case ast.List(elts=items):
                return self._items(items)
            case ast.Tuple(elts=items):
                return tuple(self._items(items))
            case ast.Dict(keys=keys, values=values) if None not in keys:
                return dict(zip(self._items(keys), self._items(values), strict=True))
            case ast.UnaryOp(op=ast.Invert() as sign, operand=operand):
                return self._operate(sign, self._logical(operand))
            case ast.UnaryOp(op=sign, operand=operand):
                return self._operate(sign, self.value(operand))
            case ast.BinOp(left, ast.BitAnd() | ast.BitOr() as sign, right):
                return self._operate(sign, self._logical(left), self._logical(right))
            case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
                return self._operate(sign, self.value(left), self.value(right))
            case ast.Compare():
                return self._compare(node)
            case ast.Attribute():
                return widened(self._member(node, PROPERTIES))
            case ast.Call():
                return self._call(node)
        return self._other(node)

    def _logical(self, node: ast.expr) -> Any:
        """An operand of ~, & or |, in which a sum of booleans stays their "or"."""
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
            left, right = self._logical(node.left), self._logical(node.right)
            is_union = _is_boolean(left) and _is_boolean(right)
            return self._operate(ast.BitOr() if is_union else node.op, left, right)
        return self.value(node)

    def _items(self, nodes: Sequence[Any]) -> list[Any]:
        items = []
        for item in map(self.value, nodes):
            if isinstance(item, FactorValues):  # of up to a thousand columns
                raise Refused("a basis as an argument")
            items.append(item)
        return items

    def _compare(self, node: ast.Compare) -> Any:
        left, result = self.value(node.left), True
        for sign, operand in zip(node.ops, node.comparators, strict=True):
            if not result:
                break
            right = self.value(operand)
            result, left = self._operate(sign, left, right), right
        return result

    def _operate(self, sign: ast.AST, *operands: Any) -> Any:
        function = OPERATORS[type(sign)]
        _require_small_power(function, operands)
        operands = tuple(_with_midnights(self._counted(function, self._operands(sign, operands))))
        return without_overflow(self._admitted(function, operands, {}), *operands)

    def _operands(self, sign: ast.AST, given: Sequence[Any]) -> Sequence[Any]:
        if isinstance(sign, ast.operator) and any(isinstance(x, list | tuple) for x in given):
            raise Refused("arithmetic on a list")
        return [float(each) if is_long_integer(each) else each for each in given]

    def _call(self, node: ast.Call) -> Any:
        number = self.program.calls[node]
        if number in self.statistics:
            return self.statistics[number]
        function, args = self._function(node.func), self._items(node.args)
        options: dict[str, Any] = {}
        for keyword in node.keywords:
            given = self.value(keyword.value)
            options.update({keyword.arg: given} if keyword.arg else given)
        function = self._admitted(function, args, options)
        return self.call(number, function, *self._counted(function, args), **options)

    def _counted(self, function: Any, operands: Sequence[Any]) -> Sequence[Any]:
        """NumPy takes True + True for True, and pandas takes -True for False."""
        if self.counts_booleans and function in _SUMS and all(map(_is_boolean, operands)):
            return [each * 1 for each in operands]
        return operands

    def _function(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Name):  # never a column, so that one can be called `log` too
            own = self.context.get(node.id)
            return own if callable(own) else self._listed(node.id)
        return self._member(node, METHODS) if isinstance(node, ast.Attribute) else self._other(node)

    def _named(self, name: str) -> Any:
        return self.context[name] if name in self.context else self._listed(name)

    def _listed(self, name: str) -> Any:
        if name not in FUNCTIONS:
            raise Refused(f"the name {name!r}")
        return FUNCTIONS[name]

    def _member(self, node: ast.Attribute, allowed: frozenset[str]) -> Any:
        if isinstance(node.value, ast.Name) and node.value.id not in self.columns:
            if node.attr in (members := members_of(node.value.id, self.context)):
                return members[node.attr]
        elif node.attr in allowed:
            if isinstance(owner := self.value(node.value), _WITH_MEMBERS):
                require_flat(owner)
            if isinstance(owner, (_WITH_MEMBERS, _ACCESSORS)):
                return getattr(owner, RENAMED.get(node.attr, node.attr))
        raise Refused(f".{node.attr}")

    def _admitted(self, function: Any, args: Sequence[Any], options: Mapping[str, Any]) -> Any:
        """The functions that the caller passed to `load` take anything, and can be mapped."""
        if self._is_callers(function):
            return function
        is_map = getattr(function, "__name__", "") == "map"
        args = [each for each in args if not (is_map and self._is_callers(each))]
        return admit(function, args, options, max(map(len, self.columns.values()), default=0))

    def _is_callers(self, function: Any) -> bool:
        is_given = callable(function) and any(function is f for f in self.context.values())
        return is_given and function not in NUMPY.values()

    def _other(self, node: ast.expr) -> Any:
        raise Refused(repr(ast.unparse(node)))


class FullPython(Interpreter):
    """The same meaning for what is on the allow-list, and Python's own for all else."""

    def result(self) -> Any:
        return self.value(self.program.tree)

    def _items(self, nodes: Sequence[Any]) -> list[Any]:
        items: list[Any] = []
        for node in nodes:
            is_starred = isinstance(node, ast.Starred)
            items.extend(self.value(node.value) if is_starred else [self.value(node)])
        return items

    def _function(self, node: ast.expr) -> Any:
        return super()._function(node) if isinstance(node, ast.Name) else self.value(node)

    def _listed(self, name: str) -> Any:
        return TRANSFORMS[name] if name in TRANSFORMS else getattr(builtins, name)

    def _member(self, node: ast.Attribute, allowed: frozenset[str]) -> Any:
        return getattr(self.value(node.value), node.attr)

    def _operands(self, sign: ast.AST, given: Sequence[Any]) -> Sequence[Any]:
        return given

    def _admitted(self, function: Any, args: Sequence[Any], options: Mapping[str, Any]) -> Any:
        return function

    def _other(self, node: ast.expr) -> Any:
        """Python evaluates this node, and comes back for each of its parts that it needs."""
        if isinstance(node, ast.NamedExpr):
            self.context = {**self.context, node.target.id: self.value(node.value)}
            return self.context[node.target.id]
        parts: list[ast.expr] = []
        code = node if isinstance(node, OWN_SCOPE) else _without_parts(node, parts)
        names = {**TRANSFORMS, **self.context, **self.columns}
        names[_PART] = lambda i: self.value(parts[i])
        tree = ast.fix_missing_locations(ast.Expression(code))
        return eval(compile(tree, "<formula>", "eval"), names)


def _without_parts(node: Any, parts: list[ast.expr]) -> Any:
    """A copy of a node, with a call in the place of each operand, which goes into `parts`."""

    def replaced(child: Any) -> Any:
        if isinstance(child, list):
            return [replaced(each) for each in child]
        if isinstance(child, _INSEPARABLE):
            return _without_parts(child, parts)
        if not isinstance(child, ast.expr) or isinstance(child, ast.Constant):
            return child
        parts.append(child)
        return ast.Call(ast.Name(_PART, ast.Load()), [ast.Constant(len(parts) - 1)], [])

    return type(node)(**{name: replaced(child) for name, child in ast.iter_fields(node)})


def _require_small_power(function: Any, operands: Sequence[Any]) -> None:
    """Python's integers would take for ever over 9**9**9."""
    if function is operator.pow and all(isinstance(each, int) for each in operands):
        base, exponent = operands
        if (abs(base).bit_length() - 1) * exponent > _MOST_BITS:
            raise OverflowError("the power is too large")


def _is_step(node: ast.expr) -> bool:
    match node:
        case ast.Call(func=ast.Attribute(attr="astype")):
            return "float" not in ast.unparse(node).rpartition("astype")[2]
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
            return name in _STEPS
    return isinstance(node, ast.Compare) or isinstance(getattr(node, "op", None), ast.FloorDiv)


def _with_midnights(operands: Sequence[Any]) -> Sequence[Any]:
    """Beside a column of times a date is its midnight, as in Arrow; pandas would refuse it."""
    times = [each for each in operands if isinstance(each, pd.Series) and each.dtype.kind == "M"]
    if not times:
        return operands
    zone = times[0].dt.tz
    return [pd.Timestamp(x).tz_localize(zone) if type(x) is datetime.date else x for x in operands]


def _is_boolean(value: Any) -> bool:
    return isinstance(value, pd.Series | np.ndarray | np.generic) and value.dtype.kind == "b"
