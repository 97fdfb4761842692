"""Frames and formulas into checked arrays, replayable on new rows."""

from pglogit.design.caller import caller_context, warn
from pglogit.design.learn import from_formula, from_matrix
from pglogit.design.new_rows import replay
from pglogit.design.response import ResponseRule
from pglogit.design.row_data import RowData
from pglogit.design.rows import Rows
from pglogit.design.spec import Design, Variable

__all__ = [
    "Design",
    "ResponseRule",
    "RowData",
    "Rows",
    "Variable",
    "caller_context",
    "from_formula",
    "from_matrix",
    "replay",
    "warn",
]
