"""What a formula read from a file may contain: transforms and plain arithmetic."""

import ast
from collections.abc import Container

import numpy as np

from pglogit.design.transforms import TRANSFORMS

NUMPY_NAMES = frozenset(
    {name for name, value in vars(np).items() if isinstance(value, np.ufunc)}
    | {"where", "clip", "round", "isin", "digitize", "interp", "pi", "e", "inf"}
    | {"mean", "median", "std", "var", "min", "max", "quantile", "percentile"}
)
_CONTRASTS = {"treatment", "SAS", "sum", "helmert", "diff", "poly", "custom"}
# Not apply, agg, pipe or transform, which reach any method through its name as text.
_OF_A_COLUMN = {
    *("mean", "median", "std", "var", "min", "max", "quantile"),
    *("abs", "round", "clip", "between", "isin", "map", "astype"),
    *("str", "lower", "upper", "strip"),
    *("dt", "year", "quarter", "month", "day", "dayofweek", "dayofyear", "hour", "days"),
}
BUILTINS = ("round", "min", "max", "len", "int", "float", "bool", "str")
_MODULES = {"np": NUMPY_NAMES, "contr": _CONTRASTS}
_STRUCTURE = (ast.List, ast.Tuple, ast.Dict, ast.Compare, ast.UnaryOp, ast.Call, ast.keyword)
_LEAVES = (ast.Constant, ast.operator, ast.unaryop, ast.cmpop, ast.expr_context)


def is_allowed(
    node: ast.AST, columns: Container[str], values: Container[str], numpy: Container[str]
) -> bool:
    """Whether a tree uses only these columns, these values and the listed functions.

    `numpy` holds the caller's own names for that module.
    """

    def check(node: ast.AST) -> bool:
        match node:
            case ast.Attribute(value=ast.Name(id=name)) if name in numpy:
                return node.attr in NUMPY_NAMES
            case ast.Attribute(value=ast.Name(id=name)) if name not in columns:
                return node.attr in _MODULES.get(name, ())
            case ast.Attribute():
                return node.attr in _OF_A_COLUMN and check(node.value)
            case ast.Name(id=name):
                is_function = (name in TRANSFORMS and name not in _MODULES) or name in BUILTINS
                return is_function or name in columns or name in values
            case ast.BinOp():
                return is_bounded(node) and check(node.left) and check(node.right)
        is_known = isinstance(node, _STRUCTURE + _LEAVES)
        return is_known and all(map(check, ast.iter_child_nodes(node)))

    def is_bounded(node: ast.BinOp) -> bool:
        """Rule out 9**9**9 and the like, which Python's integers would take for ever over."""
        if not isinstance(node.op, ast.Pow):
            return not isinstance(node.op, ast.LShift)
        match node.right:
            case ast.Constant(value=int(n) | float(n)) if n <= 100:
                return True
        return any(isinstance(part, ast.Name) and part.id in columns for part in ast.walk(node))

    return check(node)
