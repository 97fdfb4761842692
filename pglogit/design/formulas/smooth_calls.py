"""Read the calls of s() in a formula, and give each its straight part as ordinary terms.

s(x) is x and a bend in x. s(x, by=g) is g, x:g and a bend for each level. So what a formula has
twice, as in x + s(x), it has once, and the default priors treat a slope as they do any other.
"""

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from pglogit.design.formulas.allow_list import SMOOTH
from pglogit.design.formulas.expansion import Atom, Term
from pglogit.design.formulas.expression import Expression
from pglogit.design.formulas.parsing import Parsed
from pglogit.design.formulas.syntax import Quoted, parse
from pglogit.design.frames.table import Frame, Table

MOST_K = 300
_OPTIONS = ("k", "cyclic")
_FORMS = "The forms are s(x), s(x, k=20), s(x, by=g), s(x, cyclic=True) and s(x, y)."
_OF_MGCV = " For mgcv's bs='cc' write cyclic=True, and for bs='re' write (1 | g)."


@dataclass(frozen=True)
class SmoothCall:
    """The arguments of one s()."""

    name: str  # the call as it is written
    variables: Term
    by: Atom | None
    options: Expression  # gives `k` and `cyclic`, and holds the caller's names that they use
    k: int | None
    cyclic: bool | tuple[float, float]  # or the two ends of a period

    @property
    def atoms(self) -> Term:
        return self.variables + ((self.by,) if self.by else ())


def lift_smooths(
    parsed: Parsed,
    frame: Frame,
    find: Callable[[Atom], Expression],
    is_callers: Callable[[Atom], bool],
) -> tuple[Parsed, tuple[SmoothCall, ...]]:
    """The formula with straight parts in the place of its smooths, and those smooths."""
    ours = {atom for atom in parsed.atoms() if _is_call(atom) and not is_callers(atom)}
    if not ours:
        return parsed, ()
    crossed = [term for term in parsed.terms if len(term) > 1]
    for term in (*crossed, *(term for group in parsed.groups for term in group.terms)):
        for atom in ours.intersection(term):
            raise ValueError(
                f"{atom.text} can only be added, with +. For a curve in each level of g, write "
                "s(x, by=g), and for a surface s(x, y)."
            )
    calls = {term: _read(term[0], frame, find) for term in parsed.terms if ours.intersection(term)}

    alone = [term[0] for term in parsed.terms if len(term) == 1 and term not in calls]
    with_means = {without_c(find(atom)) for atom in (*alone, *with_group_intercepts(parsed))}

    def straight_part(call: SmoothCall) -> Iterator[Term]:
        if call.by and (factor := without_c(find(call.by))) not in with_means:
            with_means.add(factor)
            yield (call.by,)
        if not call.cyclic:
            yield from ((x, call.by) if call.by else (x,) for x in call.variables)

    terms: dict[frozenset[Atom], Term] = {}
    for term in parsed.terms:
        for each in straight_part(calls[term]) if term in calls else [term]:
            terms.setdefault(frozenset(each), each)
    return replace(parsed, terms=tuple(sorted(terms.values(), key=len))), tuple(calls.values())


def _is_call(atom: Atom) -> bool:
    match not atom.is_name and atom.text.startswith(SMOOTH) and parse(atom.text, ()):
        case ast.Call(func=ast.Name(id=name)):
            return name == SMOOTH
    return False


def _read(atom: Atom, frame: Frame, find: Callable[[Atom], Expression]) -> SmoothCall:
    name, quoted = atom.text, Quoted(atom.text)
    call = ast.parse(quoted.text, mode="eval").body
    assert isinstance(call, ast.Call)
    keywords = {str(each.arg): quoted.restore(ast.unparse(each.value)) for each in call.keywords}
    if unknown := keywords.keys() - {"by", *_OPTIONS}:
        hint = _OF_MGCV if "bs" in unknown else ""
        raise ValueError(f"{name} has an argument {min(unknown)}= that s() lacks. {_FORMS}{hint}")
    if any(text[0] in "'\"" for key, text in keywords.items() if key == "by"):
        raise ValueError(f"In {name}, give by a column's name without quotes.")
    variables = tuple(_atom(quoted.restore(ast.unparse(each)), frame) for each in call.args)
    is_distinct = len(set(variables)) == len(variables)
    if not (0 < len(variables) <= 2 and is_distinct and all(find(x).columns for x in variables)):
        raise ValueError(f"{name} must have one variable, or two different ones. {_FORMS}")
    by = keywords.pop("by", "None")
    if (column := _atom(by, frame)).is_name and frame[column.text].dtype.kind == "b":
        by = f"C({by})"
    options = find(Atom("{" + ", ".join(f"{k!r}: {v}" for k, v in keywords.items()) + "}", False))
    if options.columns:
        raise ValueError(f"In {name}, k and cyclic cannot use the column {options.columns[0]!r}.")
    given = options.evaluate(Table({}, 0))
    k, cyclic = given.get("k"), _cyclic(given.get("cyclic", False), name)
    if cyclic and len(variables) > 1:
        raise ValueError(f"{name} has two variables, and only a smooth of one can be cyclic.")
    least = len(variables) + 2
    if k is not None and (np.ndim(k) or k not in range(least, MOST_K + 1)):
        raise ValueError(f"In {name}, k must be a whole number from {least} to {MOST_K}; got {k!r}")
    factor = None if by == "None" else _atom(by, frame)
    return SmoothCall(name, variables, factor, options, k and int(k), cyclic)


def _cyclic(value: Any, name: str) -> bool | tuple[float, float]:
    match value.tolist() if isinstance(value, np.ndarray | np.generic) else value:
        case bool():
            return bool(value)
        case [Real() as low, Real() as high] if 0 < float(high) - float(low) < np.inf:
            return float(low), float(high)
    raise ValueError(
        f"In {name}, cyclic must be True, False or the two ends of a period, as in "
        f"cyclic=(0, 24); got {value!r}"
    )


def _atom(code: str, frame: Frame) -> Atom:
    tree = parse(code, frame)
    return Atom(tree.id, True) if isinstance(tree, ast.Name) else Atom(code, False)


def with_group_intercepts(parsed: Parsed) -> list[Atom]:
    """The factors whose levels have their means as group effects."""
    return [group.keys[0] for group in parsed.groups if len(group.keys) == 1 and () in group.terms]


def without_c(expression: Expression) -> str:
    """The same name for g and C(g)."""
    return expression.categorised or expression.name
