"""What a formula read from a file may contain: transforms and plain arithmetic."""

import ast
from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from pglogit.design.formulas.transforms import TRANSFORMS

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


def is_allowed(tree: ast.AST, columns: Container[str], context: Mapping[str, Any]) -> bool:
    """Whether a tree uses only the listed functions, these columns and these given values."""

    def check(node: ast.AST) -> bool:
        match node:
            case ast.Call(func=ast.Name(id=name)):
                is_function = _is_listed(name) or callable(context.get(name))
                return is_function and all(map(check, (*node.args, *node.keywords)))
            case ast.Attribute(value=ast.Name(id=name)) if name not in columns:
                return node.attr in _MODULES.get("np" if context.get(name) is np else name, ())
            case ast.Attribute():
                return node.attr in _OF_A_COLUMN and check(node.value)
            case ast.Name(id=name):
                return name in columns or _is_listed(name) or context.get(name, np) is not np
            case ast.BinOp():
                return is_bounded(node) and check(node.left) and check(node.right)
        is_known = isinstance(node, _STRUCTURE + _LEAVES)
        return is_known and all(map(check, ast.iter_child_nodes(node)))

    def is_bounded(node: ast.BinOp) -> bool:
        """Rule out 9**9**9 and the like, which Python's integers would take for ever over."""
        match node:
            case ast.BinOp(ast.Constant() | ast.Name(), ast.Pow(), ast.Constant(int(n))) if n < 100:
                return True
            case ast.BinOp(op=ast.Pow()):
                return any(isinstance(n, ast.Name) and n.id in columns for n in ast.walk(node))
        return not isinstance(node.op, ast.LShift)

    return check(tree)


def _is_listed(name: str) -> bool:
    return (name in TRANSFORMS and name not in _MODULES) or name in BUILTINS
