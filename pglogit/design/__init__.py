"""Frames and formulas into checked arrays, replayable on new rows."""

from pglogit.design.caller import caller_context, warn
from pglogit.design.formulas.names import KeptNames
from pglogit.design.frames.row_data import RowData
from pglogit.design.learning.entry import from_formula, from_matrix
from pglogit.design.learning.replay import replay
from pglogit.design.learning.structures import structures_of, with_structures
from pglogit.design.structures.ar1 import AR1
from pglogit.design.structures.bym2 import BYM2
from pglogit.design.structures.known_covariance import KnownCovariance
from pglogit.design.structures.structure import GroupStructure
from pglogit.design.terms.design import Design, Variable
from pglogit.design.terms.model_rows import Rows
from pglogit.design.terms.response import ResponseRule

__all__ = [
    "AR1",
    "BYM2",
    "Design",
    "GroupStructure",
    "KeptNames",
    "KnownCovariance",
    "ResponseRule",
    "RowData",
    "Rows",
    "Variable",
    "caller_context",
    "from_formula",
    "from_matrix",
    "replay",
    "structures_of",
    "warn",
    "with_structures",
]
