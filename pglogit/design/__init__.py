"""Frames and formulas into checked arrays, replayable on new rows."""

from pglogit.design.caller import caller_context, warn
from pglogit.design.frames.row_data import RowData
from pglogit.design.learning.entry import from_formula, from_matrix
from pglogit.design.learning.replay import replay
from pglogit.design.terms.design import Design, Variable
from pglogit.design.terms.model_rows import Rows
from pglogit.design.terms.response import ResponseRule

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
