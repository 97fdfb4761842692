"""Which rows an expression has no value for.

As a rule, those in which it reads a missing value. But R's ifelse, %in%, is.na, and pmax or pmin
with na.rm can do without one, and an expression that uses them follows R's rules for NA.
"""

import ast
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pglogit.design.formulas.expression import Expression
from pglogit.design.frames.row_data import Gathered, RowData, gather
from pglogit.design.frames.table import Frame, Table, Values, missing_rows

Mask = NDArray[np.bool_]


def gather_for(
    expressions: Sequence[Expression], columns: Mapping[str, Values], given: RowData, frame: Frame
) -> Gathered:
    """The rows in which these expressions and the row data all have a value."""
    sparing = [each for each in expressions if _can_spare(each)]
    strict = {name for each in expressions if each not in sparing for name in each.columns}
    table, needed = Table(columns, frame.n_rows, index=frame.index), dict[str, Mask]()
    for expression in sparing:
        names = [name for name in expression.columns if name not in strict]
        if any(missing_rows(columns[name]) is not None for name in names):
            lacking = _missing(expression.program.tree, expression, table)
            needed |= {name: needed.get(name, False) | lacking for name in names}
    return gather(columns, given, frame, frame.n_rows, needed)


def _can_spare(expression: Expression) -> bool:
    calls = () if expression.is_column else expression.program.calls
    return any(_rule(call, expression) for call in calls)


def _rule(node: ast.AST, expression: Expression) -> str | None:
    """The name of a function of R's that this node calls, if it has a rule of its own."""
    match node:
        case ast.Call(func=ast.Name(id=name), keywords=options) if name not in expression.context:
            if name in ("ifelse", "%in%", "is.na") or (name in ("pmax", "pmin") and options):
                return name
    return None


def _missing(node: ast.AST, expression: Expression, table: Table) -> Mask:
    nowhere = np.zeros(len(table), bool)

    def of(part: ast.AST) -> Mask:
        return _missing(part, expression, table)

    def truth(part: ast.expr, is_missing: Mask) -> Mask:
        known, is_true = np.flatnonzero(~is_missing), nowhere.copy()
        if known.size:
            is_true[known] = expression.evaluate_part(part, table.take(known))
        return is_true

    match node, _rule(node, expression):
        case ast.Name(id=name), _ if name in expression.columns:
            return np.asarray(pd.isna(table.get(name)))
        case ast.Call(args=[ast.Compare() | ast.BinOp(op=ast.BitAnd() | ast.BitOr()), *_]), (
            "%in%" | "is.na"
        ):
            pass  # pandas gives False, and not NA, for a test of a missing value
        case _, "%in%" | "is.na":
            return nowhere
        case ast.Call(args=args, keywords=options), "ifelse":
            parts = dict(zip(("test", "yes", "no"), args, strict=False))
            parts |= {str(option.arg): option.value for option in options}
            if parts.keys() == {"test", "yes", "no"}:
                unknown = of(parts["test"])
                is_yes = truth(parts["test"], unknown)
                return unknown | np.where(is_yes, of(parts["yes"]), of(parts["no"]))
        case ast.Call(args=args, keywords=[option]), "pmax" | "pmin":
            if truth(option.value, nowhere).all():
                return reduce(np.logical_and, map(of, args), ~nowhere)
        case ast.BinOp(left, ast.BitAnd() | ast.BitOr() as sign, right), _:
            # One side decides alone if it is FALSE beside &, or TRUE beside |.
            sides = [(side, of(side)) for side in (left, right)]
            decide = [
                ~gap & (truth(side, gap) == isinstance(sign, ast.BitOr)) for side, gap in sides
            ]
            return (sides[0][1] | sides[1][1]) & ~(decide[0] | decide[1])
    return reduce(np.logical_or, map(of, ast.iter_child_nodes(node)), nowhere)
