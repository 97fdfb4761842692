"""Frames and formulas into checked arrays, replayable on new rows."""

from pglogit.design.caller import caller_context, warn
from pglogit.design.formulas.names import KeptNames
from pglogit.design.frames.row_data import RowData
from pglogit.design.learning.entry import from_formula, from_matrix
from pglogit.design.learning.replay import replay
from pglogit.design.storing.document import design_from_json, design_to_json
from pglogit.design.storing.rows import rows_from_arrays, rows_to_arrays
from pglogit.design.terms.design import Design, Variable
from pglogit.design.terms.model_rows import Rows
from pglogit.design.terms.response import ResponseRule

__all__ = [
    "Design",
    "KeptNames",
    "ResponseRule",
    "RowData",
    "Rows",
    "Variable",
    "caller_context",
    "design_from_json",
    "design_to_json",
    "from_formula",
    "from_matrix",
    "replay",
    "rows_from_arrays",
    "rows_to_arrays",
    "warn",
]
