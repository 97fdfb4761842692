"""Lift the smooths out of a formula, and give each its straight part as ordinary terms.

s(x) is x and a bend in x. s(x, by=g) is g, x:g and a bend for each level, and if it is shared its
straight part is (x || g). So what a formula has twice, as in x + s(x), it has once, and the default
priors treat a slope as they do any other.
"""

import ast
from collections.abc import Callable, Iterator
from dataclasses import replace

from pglogit.design.formulas.allow_list import SMOOTHS
from pglogit.design.formulas.expansion import Atom, Term
from pglogit.design.formulas.expression import Expression
from pglogit.design.formulas.parsing import GroupTerm, Parsed
from pglogit.design.formulas.smooth_calls import Find, SmoothCall, read_smooth
from pglogit.design.formulas.syntax import parse
from pglogit.design.frames.table import Frame


def lift_smooths(
    parsed: Parsed, frame: Frame, find: Find, is_callers: Callable[[Atom, str], bool]
) -> tuple[Parsed, tuple[SmoothCall, ...]]:
    """The formula with straight parts in the place of its smooths, and those smooths."""
    ours = {a for a in parsed.atoms() if (name := _smooth_called(a)) and not is_callers(a, name)}
    if not ours:
        return parsed, ()
    crossed = [term for term in parsed.terms if len(term) > 1]
    for term in (*crossed, *(term for group in parsed.groups for term in group.terms)):
        for atom in ours.intersection(term):
            raise ValueError(
                f"{atom.text} can only be added, with +. For a curve in each level of g, write "
                "s(x, by=g), and for a surface s(x, y)."
            )
    read = {term: read_smooth(term[0], frame, find) for term in parsed.terms if ours & {*term}}
    calls = {term: each for term, each in read.items() if isinstance(each, SmoothCall)}
    groups = [*parsed.groups, *(each for each in read.values() if isinstance(each, GroupTerm))]
    for term, call in calls.items():
        if call.group:
            lines = _lines_by_level(call, find(call.group), groups, find)
            calls[term] = replace(call, group=lines.keys[0])
            groups += [lines] if lines.terms else []
    parsed = replace(parsed, groups=tuple(groups))

    alone = [term[0] for term in parsed.terms if len(term) == 1 and term not in read]
    with_means = {without_c(find(atom)) for atom in (*alone, *with_group_intercepts(parsed))}

    def straight_part(call: SmoothCall | None) -> Iterator[Term]:
        if call is None or call.group:
            return
        if call.by and (factor := without_c(find(call.by))) not in with_means:
            with_means.add(factor)
            yield (call.by,)
        yield from ((*slope, call.by) if call.by else slope for slope in call.slopes)

    terms: dict[frozenset[Atom], Term] = {}
    for term in parsed.terms:
        for each in straight_part(calls.get(term)) if term in read else [term]:
            terms.setdefault(frozenset(each), each)
    return replace(parsed, terms=tuple(sorted(terms.values(), key=len))), tuple(calls.values())


def _smooth_called(atom: Atom) -> str | None:
    match not atom.is_name and atom.text.startswith(SMOOTHS) and parse(atom.text, ()):
        case ast.Call(func=ast.Name(id=name)) if name in SMOOTHS:
            return name
    return None


def _lines_by_level(
    call: SmoothCall, by: Expression, groups: list[GroupTerm], find: Find
) -> GroupTerm:
    """The means and slopes of a shared smooth's curves, but for those that the groups have."""
    name = without_c(by)
    same = [g for g in groups if len(g.keys) == 1 and without_c(find(g.keys[0])) == name]
    keys = same[0].keys if same else (Atom(name, bool(by.is_column or by.categorised)),)
    had = {frozenset(term) for group in same for term in group.terms}
    terms = tuple(term for term in [(), *call.slopes] if frozenset(term) not in had)
    return GroupTerm(keys, terms, is_correlated=False, is_centred=True)


def with_group_intercepts(parsed: Parsed) -> list[Atom]:
    """The factors whose levels have their means as group effects."""
    return [group.keys[0] for group in parsed.groups if len(group.keys) == 1 and () in group.terms]


def without_c(expression: Expression) -> str:
    """The same name for g and C(g)."""
    return expression.categorised or expression.name
