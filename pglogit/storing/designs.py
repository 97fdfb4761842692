"""A design as JSON. Reading it evaluates nothing, and admits only code on the allow-list."""

import builtins
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pglogit.design.formulas.allow_list import NUMPY, is_allowed
from pglogit.design.formulas.column_types import ColumnType
from pglogit.design.formulas.expression import Expression, columns_of
from pglogit.design.formulas.names import KeptNames, Received
from pglogit.design.formulas.parsing import code_in
from pglogit.design.formulas.syntax import Program, parse
from pglogit.design.formulas.transforms import TRANSFORMS
from pglogit.design.frames.labels import as_label
from pglogit.design.structures.ar1 import AR1
from pglogit.design.structures.known_covariance import KnownCovariance
from pglogit.design.structures.matern import Matern
from pglogit.design.structures.on_map import BYM2, ICAR
from pglogit.design.structures.random_walk import RandomWalk
from pglogit.design.structures.structure import GroupStructure
from pglogit.design.terms.coding import Coding, Layout
from pglogit.design.terms.design import Design, Variable
from pglogit.design.terms.factor import Factor
from pglogit.design.terms.groups import Group
from pglogit.design.terms.response import Response
from pglogit.design.terms.smooths import Multiplier, Smooth
from pglogit.design.terms.splines import Curve, Surface
from pglogit.design.terms.tensors import Tensor
from pglogit.storing.agreement import check_agreement
from pglogit.storing.checking import NeedsContext, check_type, reading, require
from pglogit.storing.values import Codec, Kind, as_python, can_write

# Saved fits hold these keys and the fields of these classes. A new field needs a default.
RECORDS: dict[str, type] = {
    "design": Design,
    "variable": Variable,
    "response": Response,
    "factor": Factor,
    "group": Group,
    "layout": Layout,
    "coding": Coding,
    "smooth": Smooth,
    "curve": Curve,
    "surface": Surface,
    "tensor": Tensor,
    "multiplier": Multiplier,
    "column_type": ColumnType,
}
STRUCTURES: dict[str, type[GroupStructure]] = {
    "ar1": AR1,
    "bym2": BYM2,
    "icar": ICAR,
    "known_covariance": KnownCovariance,
    "matern": Matern,
    "random_walk": RandomWalk,
}


@dataclass(frozen=True)
class _StoredExpression:
    """An `Expression`, with the caller's names sorted by how a file holds them."""

    name: str
    columns: tuple[str, ...]
    is_column: bool
    state: dict[int, Any]  # in format 1, the statistics too
    data: dict[str, Any]
    numpy: dict[str, str]  # NumPy's own name for each
    callers: tuple[str, ...]  # which must be passed again
    statistics: dict[int, Any] = field(default_factory=dict)
    types: dict[str, ColumnType] = field(default_factory=dict)
    counts_booleans: bool = False
    is_trusted: bool = True  # heeded only in a pickle


def design_to_json(design: Design, kept: list[Any] | None = None) -> dict[str, Any]:
    """Plain lists and dicts. For a pickle, what they cannot hold is appended to `kept`."""
    kinds = _kinds(partial(_stored_expression, in_pickle=kept is not None), None)
    return Codec(kinds, kept).write(design)


def design_from_json(
    written: Any, context: Mapping[str, Any] | None = None, kept: list[Any] | None = None
) -> Design:
    """Restore a design. In a file, code beyond the allow-list must come in `context`."""
    reader = _Reader(context or {}, in_pickle=kept is not None)
    with reading("The saved design"):
        design = Codec(_kinds(None, reader.expression), kept).read(written)
        check_type(design, Design, "design")
        if kept is None:
            design = reader.with_received_formulas(design)
    if reader.needs:
        entries = ", ".join(f"{key!r}: {value}" for key, value in reader.needs.items())
        raise NeedsContext(
            "The saved formula uses code that is not among the transforms, and no code is run "
            f"from a file. If it is yours, or you trust it, load with context={{{entries}}}."
        )
    return design


def _kinds(write_expression: Any, read_expression: Any) -> dict[str, Kind]:
    kinds = {name: Kind(each, _fields, partial(_record, each)) for name, each in RECORDS.items()}
    kinds |= {name: Kind(s, s.__getstate__, s._restored) for name, s in STRUCTURES.items()}
    return kinds | {"expression": Kind(Expression, write_expression, read_expression)}


def _fields(record: Any) -> dict[str, Any]:
    return {each.name: as_python(getattr(record, each.name)) for each in fields(record)}


def _record(kind: type, values: dict[str, Any]) -> Any:
    require(values.keys() <= {each.name for each in fields(kind)}, f"the fields of {kind.__name__}")
    record = kind(**values)
    check_type(record, kind, kind.__name__.lstrip("_"))
    check_agreement(record)
    return record


def _stored_expression(expression: Expression, in_pickle: bool) -> dict[str, Any]:
    data, numpy, callers = {}, {}, []
    for name, value in expression.context.items():
        own_name = getattr(value, "__name__", None)
        if value is np or (isinstance(own_name, str) and NUMPY.get(own_name) is value):
            numpy[name] = own_name
        elif in_pickle or (not isinstance(value, pd.DataFrame) and can_write(value)):
            data[name] = value
        else:
            callers.append(name)
    types = expression.types or {}
    if not in_pickle:
        types = {name: _storable(known) for name, known in types.items()}
        if not can_write((expression.state, expression.statistics)):
            raise ValueError(
                f"The state of {expression.name!r} is not made of numbers, text and arrays, so a "
                "file cannot hold it. Use pickle for this fit."
            )
    return {
        "name": expression.name,
        "columns": expression.columns,
        "is_column": expression.is_column,
        "state": expression.state,
        "data": data,
        "numpy": numpy,
        "callers": tuple(callers),
        "statistics": expression.statistics,
        "types": types,
        "counts_booleans": expression.counts_booleans,
        "is_trusted": expression.is_trusted and in_pickle,
    }


def _storable(known: ColumnType) -> ColumnType:
    categories = tuple(each if can_write(each) else as_label(each) for each in known.categories)
    return ColumnType(known.dtype, categories, known.zone if can_write(known.zone) else None)


class _Reader:
    """Rebuilds expressions, and notes in `needs` what the caller must still pass for them."""

    def __init__(self, context: Mapping[str, Any], in_pickle: bool) -> None:
        self._context, self._in_pickle = context, in_pickle
        self._read: list[Expression] = []
        self.needs: dict[str, str] = {}

    def expression(self, values: dict[str, Any]) -> Expression:
        stored = _record(_StoredExpression, values)
        names = dict(stored.data)
        for name, own_name in stored.numpy.items():
            # Else exec(...) would pass as an alias, and be the builtin once the text is retyped.
            require(name not in vars(builtins) or name in vars(np), f"NumPy's names, as {name!r},")
            names[name] = np if own_name == "numpy" else NUMPY[own_name]
        # Until a name is passed, any function will do for the check.
        names |= {name: self._context.get(name, len) for name in stored.callers}
        self.needs |= {name: "..." for name in stored.callers if name not in self._context}
        state = {key: value for key, value in stored.state.items() if isinstance(value, dict)}
        expression = Expression(
            *(stored.name, stored.columns, stored.is_column, names, state),
            statistics=stored.statistics
            | {k: v for k, v in stored.state.items() if k not in state},
            types=stored.types,
            counts_booleans=stored.counts_booleans,
            is_trusted=stored.is_trusted if self._in_pickle else self._is_vouched(stored.name),
        )
        check_agreement(expression)
        if not (stored.is_column or self._in_pickle):
            self._vet(stored.name, set(stored.columns), names)
        self._read.append(expression)
        return expression

    def with_received_formulas(self, design: Design) -> Design:
        formula = None if design.formula is None else self._formula(design.formula)
        more = tuple(map(self.with_received_formulas, design.more))
        return replace(design, formula=formula, more=more)

    def _formula(self, text: str) -> Received:
        """The text of the formula, which is evaluated if the loaded model is fitted anew."""
        names = {name: value for each in self._read for name, value in each.context.items()}
        known, pieces = set(columns_of(self._read)), code_in(text)
        for code in pieces:
            free = set(Program.of(parse(code, known)).values) - {*TRANSFORMS, *names}
            self._vet(code, known | free, names)
        formula = Received(text)
        formula.names = KeptNames(names)
        formula.trusted = frozenset(
            filter(self._is_vouched, [*pieces, *(each.name for each in self._read)])
        )
        return formula

    def _vet(self, code: str, columns: set[str], names: Mapping[str, Any]) -> None:
        if not (is_allowed(parse(code, columns), columns, names) or self._is_vouched(code)):
            self.needs[code] = "True"

    def _is_vouched(self, code: str) -> bool:
        return self._context.get(code) is True
