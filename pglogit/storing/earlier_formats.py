"""What formats 1 and 2 lack, or hold in another way."""

import ast
import copy
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pglogit.compiled.jit import Floats
from pglogit.design import Design, Rows, warn
from pglogit.design.formulas.allow_list import STATISTICS
from pglogit.design.formulas.expression import Expression
from pglogit.design.frames.table import Table, is_numeric
from pglogit.design.terms.factor import probe_rowwise
from pglogit.design.terms.matrices import FramePredictors
from pglogit.results.fingerprint import fingerprint, has_callers_code


def earlier_family(model: Mapping[str, Any], design: Design) -> dict[str, Any]:
    """They held only what the kind of response left open."""
    counts = "poisson" if model.get("is_poisson") else "negative_binomial"
    name = {"count": counts, "category": "multinomial"}.get(kind := design.response.kind, kind)
    options = {"r": model["fixed_r"]} if name == "negative_binomial" else {}
    return {
        "name": name,
        "options": options,
        "parts": [model["zeros"]] if model.get("zeros") else [],
    }


def late_fingerprint(rows: Rows) -> Floats | None:
    """They held none, but a function that changes after loading can still be noticed."""
    with suppress(ValueError):  # which whatever uses the rows will meet again
        return fingerprint(rows.assign({})) if has_callers_code(rows.design) else None
    return None


def complete_format_1(design: Design, rows: Rows | None) -> None:
    """Format 1 held no types, and no statistic but single numbers: learn them from its rows."""
    for expression in design.expressions(with_offset=True, with_groups=True):
        is_lacking = not expression.is_column and _lacks_a_statistic(expression)
        if rows is not None and isinstance(rows.predictors, FramePredictors):
            table = rows.predictors.table
            if is_lacking or not all(is_numeric(table.get(name)) for name in expression.columns):
                _learn_again(expression, table)
        elif is_lacking:
            warn(
                f"The file lacks a statistic that {expression.name!r} took of the training rows, "
                "so a new row's value will depend on the other new rows. Fit the model again."
            )


def _learn_again(expression: Expression, table: Table) -> None:
    anew = replace(copy.deepcopy(expression), types=None)
    probe_rowwise(anew, anew.evaluate(table), table)  # which drops what is no statistic after all
    expression.statistics = anew.statistics
    types = (anew.types or {}).items()  # floats were all taken in double precision
    expression.types = {name: own for name, own in types if "float" not in own.dtype}


def _lacks_a_statistic(expression: Expression) -> bool:
    return any(
        isinstance(call.func, ast.Attribute)
        and call.func.attr in STATISTICS
        and number not in expression.statistics
        and "axis" not in [keyword.arg for keyword in call.keywords]
        for call, number in expression.program.calls.items()
    )
