"""What a formula read from a file may contain: transforms and plain arithmetic."""

import ast
import operator
from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np

from pglogit.design.formulas.transforms import TRANSFORMS

SMOOTHS = SMOOTH, TENSOR = "s", "te"  # which a formula reads as terms of their own, and never calls
STATISTICS = frozenset({"mean", "median", "std", "var", "min", "max", "quantile", "percentile"})
CONSTANTS = ("pi", "e", "inf")
_OF_NUMPY = (
    "add subtract multiply divide true_divide floor_divide mod remainder fmod power pow "
    "float_power negative positive reciprocal square sqrt cbrt hypot abs absolute fabs sign "
    "signbit copysign heaviside exp exp2 expm1 log log2 log10 log1p logaddexp logaddexp2 "
    "sin cos tan arcsin arccos arctan arctan2 asin acos atan atan2 degrees radians deg2rad rad2deg "
    "sinh cosh tanh arcsinh arccosh arctanh asinh acosh atanh floor ceil trunc rint round "
    "equal not_equal less less_equal greater greater_equal isfinite isinf isnan isnat "
    "logical_and logical_or logical_xor logical_not bitwise_and bitwise_or bitwise_xor "
    "bitwise_not invert left_shift right_shift gcd lcm ldexp nextafter spacing matmul "
    "minimum maximum fmin fmax where clip isin digitize interp"
)
NUMPY = {name: getattr(np, name) for name in (*_OF_NUMPY.split(), *STATISTICS, *CONSTANTS)}
CONTRASTS = {
    name: getattr(TRANSFORMS["contr"], name)
    for name in ("treatment", "SAS", "sum", "helmert", "diff", "poly", "custom")
}
MODULES = {"np": NUMPY, "contr": CONTRASTS}
TYPES = {each.__name__: each for each in (int, float, bool, str)}
SIMPLE: dict[str, Any] = TYPES | {each.__name__: each for each in (round, min, max, len)}
FUNCTIONS = SIMPLE | {name: value for name, value in TRANSFORMS.items() if name not in MODULES}
# Of all that can be called, only these can be passed too.
ARGUMENTS = {*TYPES, *CONSTANTS, *CONTRASTS, "Treatment", "Sum", "Helmert", "Diff", "Poly"}
# Not apply, agg, pipe or transform, which reach any method through its name as text.
METHODS = STATISTICS | {
    *("abs", "round", "clip", "between", "isin", "map", "astype", "lower", "upper", "strip")
}
RENAMED = {"dayofweek": "day_of_week", "dayofyear": "day_of_year"}  # by pandas, since files began
PROPERTIES = frozenset(
    ("str", "dt", "year", "quarter", "month", "day", "hour", "days", *RENAMED, *RENAMED.values())
)
_MOST_NAMES = 400  # in one expression, each of which may stand for a column


def _is_in(item: Any, items: Any) -> bool:
    return item in items


def _is_not_in(item: Any, items: Any) -> bool:
    return item not in items


OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.MatMult: operator.matmul,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.RShift: operator.rshift,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Is: operator.is_,
    ast.IsNot: operator.is_not,
    ast.In: _is_in,
    ast.NotIn: _is_not_in,
}
_STRUCTURE = (ast.List, ast.Tuple, ast.Compare, ast.UnaryOp, ast.BinOp, ast.Constant, ast.Dict)


def members_of(name: str, context: Mapping[str, Any]) -> Mapping[str, Any]:
    """What may follow ``name.``, if the name is that of NumPy or of the contrasts."""
    return NUMPY if context.get(name) is np else MODULES.get(name, {})


def is_allowed(tree: ast.AST, columns: Container[str], context: Mapping[str, Any]) -> bool:
    """Whether a tree uses only the listed functions, these columns and these given values."""

    def check(node: ast.AST) -> bool:
        match node:
            case ast.Call():
                given = [*node.args, *(keyword.value for keyword in node.keywords)]
                return is_function(node.func) and all(map(check, given))
            case ast.Attribute():
                return is_member(node, PROPERTIES) and node.attr in ARGUMENTS | PROPERTIES
            case ast.Name(id=name):
                is_listed = name in FUNCTIONS and (
                    name in ARGUMENTS or not callable(FUNCTIONS[name])
                )
                return name in columns or is_listed or context.get(name, np) is not np
        is_known = isinstance(node, (*_STRUCTURE, ast.expr_context)) or type(node) in OPERATORS
        return is_known and all(map(check, ast.iter_child_nodes(node)))

    def is_function(node: ast.expr) -> bool:
        if isinstance(node, ast.Name):
            return node.id in (*FUNCTIONS, *SMOOTHS) or callable(context.get(node.id))
        return isinstance(node, ast.Attribute) and is_member(node, METHODS)

    def is_member(node: ast.Attribute, of_a_column: Container[str]) -> bool:
        if isinstance(node.value, ast.Name) and node.value.id not in columns:
            return node.attr in members_of(node.value.id, context)
        return node.attr in of_a_column and check(node.value)

    return sum(isinstance(node, ast.Name) for node in ast.walk(tree)) <= _MOST_NAMES and check(tree)
