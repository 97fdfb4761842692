"""A design as JSON. Reading it evaluates nothing, and admits only code on the allow-list."""

from collections.abc import Container, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from pglogit.design.formulas.allow_list import NUMPY_NAMES, is_allowed
from pglogit.design.formulas.expression import Expression
from pglogit.design.formulas.parsing import parse_formula
from pglogit.design.formulas.syntax import compile_tree, parse
from pglogit.design.formulas.transforms import TRANSFORMS

_SCALARS = (str, int, float, bool, type(None))
_COLLECTIONS: dict[str, type] = {"list": list, "set": set}


class _NotData(Exception):
    """A value that only pickle could store."""


def write(value: Any, records: Mapping[str, type]) -> Any:
    """Scalars as they are, tuples as lists, and all else as {its kind: its content}."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        return value.item()
    if isinstance(value, tuple):
        return [write(item, records) for item in value]
    if isinstance(value, list | set):
        return {"list" if isinstance(value, list) else "set": write(tuple(value), records)}
    if isinstance(value, dict):
        return {"dict": write(tuple(value.items()), records)}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        return {"array": value.tolist()}
    if isinstance(value, Expression):
        return {"expression": _write_expression(value)}
    for kind, record in records.items():
        if type(value) is record:
            names = [field.name for field in fields(record)]
            return {kind: {name: write(getattr(value, name), records) for name in names}}
    raise _NotData


def read(written: Any, records: Mapping[str, type], context: Mapping[str, Any]) -> Any:
    """Restore a design from what `write` gave."""
    needs: dict[str, str] = {}
    admitted: set[str | None] = set()

    def restore(item: Any) -> Any:
        if isinstance(item, list):
            return tuple(map(restore, item))
        if not isinstance(item, dict):
            return item
        ((kind, content),) = item.items()
        if kind == "array":
            return np.array(content)
        if kind in ("dict", *_COLLECTIONS):
            return _COLLECTIONS.get(kind, dict)(restore(content))
        restored = {name: restore(value) for name, value in content.items()}
        if kind == "expression":
            admitted.add(None if restored["is_column"] is True else restored["name"])
            return _admit(restored, context, needs)
        return records[kind](**restored)

    try:
        result = restore(written)
        # The text of the formula runs only if the loaded model is fitted anew.
        for code in set(parse_formula(result.formula or "~ 1").code) - admitted:
            columns = set(compile_tree(parse(code, ())).values) - set(TRANSFORMS)
            _vet(code, columns, {}, context, needs)
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError) as error:
        raise ValueError(f"The saved design is damaged: {error!r}.") from error
    if needs:
        entries = ", ".join(f"{key!r}: {value}" for key, value in needs.items())
        raise ValueError(
            "The saved formula uses code that is not among the transforms, and no code is run "
            f"from a file. If it is yours, or you trust it, load with context={{{entries}}}."
        )
    return result


def _write_expression(expression: Expression) -> dict[str, Any]:
    data, numpy, callers = {}, {}, []
    for name, value in expression.context.items():
        own_name = getattr(value, "__name__", None)
        if value is np or (own_name in NUMPY_NAMES and getattr(np, own_name) is value):
            numpy[name] = own_name
            continue
        try:
            write(value, {})
            data[name] = value
        except _NotData:
            callers.append(name)
    content = {
        "name": expression.name,
        "columns": expression.columns,
        "is_column": expression.is_column,
        "state": expression.state,
        "data": data,
        "numpy": numpy,
        "callers": tuple(callers),
    }
    try:
        return {key: write(value, {}) for key, value in content.items()}
    except _NotData:
        raise ValueError(
            f"The state of {expression.name!r} is not made of numbers, text and arrays, so a file "
            "cannot hold it. Use pickle for this fit."
        ) from None


def _admit(stored: dict[str, Any], context: Mapping[str, Any], needs: dict[str, str]) -> Expression:
    """Rebuild an expression, and note in `needs` what the caller must still pass for it."""
    names = dict(stored["data"])
    numpy = {"numpy": np} | {name: getattr(np, name) for name in NUMPY_NAMES}
    names |= {name: numpy[own_name] for name, own_name in stored["numpy"].items()}
    names |= {name: context[name] for name in stored["callers"] if name in context}
    needs |= {name: "..." for name in stored["callers"] if name not in context}
    expression = Expression(
        stored["name"], stored["columns"], stored["is_column"] is True, names, stored["state"]
    )
    if not expression.is_column:
        awaited = dict.fromkeys(stored["callers"], len)  # any function will do for the check
        _vet(expression.name, expression.columns, awaited | names, context, needs)
    return expression


def _vet(
    code: str,
    columns: Container[str],
    names: Mapping[str, Any],
    context: Mapping[str, Any],
    needs: dict[str, str],
) -> None:
    if not is_allowed(parse(code, columns), columns, names) and context.get(code) is not True:
        needs[code] = "True"
