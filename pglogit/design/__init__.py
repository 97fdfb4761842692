"""Frames and formulas into checked arrays, replayable on new rows."""

from pglogit.design.caller import caller_context, warn
from pglogit.design.formulas.names import KeptNames
from pglogit.design.frames.row_data import RowData
from pglogit.design.learning.entry import from_formula, from_matrix
from pglogit.design.learning.replay import replay
from pglogit.design.learning.structures import structures_of, with_structures
from pglogit.design.structures.ar1 import AR1
from pglogit.design.structures.known_covariance import KnownCovariance
from pglogit.design.structures.matern import Matern
from pglogit.design.structures.on_map import BYM2, ICAR
from pglogit.design.structures.random_walk import RandomWalk
from pglogit.design.structures.structure import GroupStructure
from pglogit.design.terms.design import Design, Variable
from pglogit.design.terms.model_rows import Rows
from pglogit.design.terms.response import ResponseRule

__all__ = [
    "AR1",
    "BYM2",
    "ICAR",
    "Design",
    "GroupStructure",
    "KeptNames",
    "KnownCovariance",
    "Matern",
    "RandomWalk",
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
