"""What a formula read from a file may contain: transforms and plain arithmetic."""

import ast
import operator
from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np

from pglogit.design.formulas.transforms import TRANSFORMS

SMOOTH = "s"  # which a formula reads as a term of its own, and never calls
STATISTICS = frozenset({"mean", "median", "std", "var", "min", "max", "quantile", "percentile"})
NUMPY = {
    name: value
    for name, value in vars(np).items()
    if isinstance(value, np.ufunc)
    or name in {*STATISTICS, "where", "clip", "round", "isin", "digitize", "interp"}
    or name in ("pi", "e", "inf")
}
CONTRASTS = {
    name: getattr(TRANSFORMS["contr"], name)
    for name in ("treatment", "SAS", "sum", "helmert", "diff", "poly", "custom")
}
MODULES = {"np": NUMPY, "contr": CONTRASTS}
SIMPLE: dict[str, Any] = {f.__name__: f for f in (round, min, max, len, int, float, bool, str)}
FUNCTIONS = SIMPLE | {name: value for name, value in TRANSFORMS.items() if name not in MODULES}
# Not apply, agg, pipe or transform, which reach any method through its name as text.
METHODS = STATISTICS | {
    *("abs", "round", "clip", "between", "isin", "map", "astype", "lower", "upper", "strip")
}
PROPERTIES = frozenset(
    ("str", "dt", "year", "quarter", "month", "day", "dayofweek", "dayofyear", "hour", "days")
)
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
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
}
_STRUCTURE = (ast.List, ast.Tuple, ast.Compare, ast.UnaryOp, ast.Constant, ast.expr_context)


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
                return is_member(node, PROPERTIES)
            case ast.Name(id=name):
                return name in columns or name in FUNCTIONS or context.get(name, np) is not np
            case ast.BinOp():
                is_known = type(node.op) in OPERATORS and is_bounded(node)
                return is_known and check(node.left) and check(node.right)
        is_known = isinstance(node, (*_STRUCTURE, ast.Dict)) or type(node) in OPERATORS
        return is_known and all(map(check, ast.iter_child_nodes(node)))

    def is_function(node: ast.expr) -> bool:
        if isinstance(node, ast.Name):
            return node.id in (*FUNCTIONS, SMOOTH) or callable(context.get(node.id))
        return isinstance(node, ast.Attribute) and is_member(node, METHODS)

    def is_member(node: ast.Attribute, of_a_column: Container[str]) -> bool:
        if isinstance(node.value, ast.Name) and node.value.id not in columns:
            return node.attr in members_of(node.value.id, context)
        return node.attr in of_a_column and check(node.value)

    def is_bounded(node: ast.BinOp) -> bool:
        """Rule out 9**9**9 and the like at once. `costs` has the limits that hold at run time."""
        match node:
            case ast.BinOp(ast.Constant() | ast.Name(), ast.Pow(), ast.Constant(int(n))) if n < 100:
                return True
            case ast.BinOp(op=ast.Pow()):
                return any(isinstance(n, ast.Name) and n.id in columns for n in ast.walk(node))
        return True

    return check(tree)
