"""A formula's expressions, with each name found in the data or among the caller's."""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pglogit.design.caller import warn
from pglogit.design.formulas.expansion import Atom, Term
from pglogit.design.formulas.expression import Expression, columns_of, is_row_vector
from pglogit.design.formulas.missing import gather_for
from pglogit.design.formulas.names import Received
from pglogit.design.formulas.parsing import Parsed, parse_formula
from pglogit.design.formulas.smooth_calls import SmoothCall
from pglogit.design.formulas.straight_parts import lift_smooths
from pglogit.design.frames.row_data import Gathered, RowData
from pglogit.design.frames.table import Frame, Table, as_values

_OF_IN = " Between terms, %in% nests them. For a test, write I(g %in% c(...))."


@dataclass(frozen=True)
class Plan:
    """What is to be evaluated on the rows of a fit."""

    formula: str | None
    parsed: Parsed
    response: tuple[Expression, ...]
    factors: Mapping[Atom, Expression]
    offsets: tuple[Expression, ...]
    keys: Mapping[Atom, Expression]
    given: RowData
    smooths: tuple[SmoothCall, ...] = ()
    name: str = ""  # of a design after the first
    more: tuple["Plan", ...] = ()  # of the model's other designs

    @property
    def designs(self) -> tuple["Plan", ...]:
        """This plan and the others."""
        return self, *self.more

    @property
    def right_side(self) -> list[Expression]:
        """The expressions of every design."""
        own = [*self.factors.values(), *self.offsets, *self.keys.values()]
        return own + [expression for other in self.more for expression in other.right_side]

    def with_intercept(self) -> "Plan":
        """The same, even if the formula says ``0 +``."""
        terms = tuple(dict.fromkeys([(), *self.parsed.terms]))
        return replace(self, parsed=replace(self.parsed, terms=terms))

    def gather(self, frame: Frame, context: Mapping[str, Any]) -> Gathered:
        """The complete rows of what is read, in which a vector of the caller's may be a column."""
        expressions = [*self.right_side, *(self.response if self.given.y is None else ())]
        columns = {}
        for name in columns_of(expressions):
            is_callers = name not in frame and is_row_vector(context.get(name), frame.n_rows)
            columns[name] = as_values(context[name], name) if is_callers else frame[name]
        return gather_for(expressions, columns, self.given, frame)


def plan_formula(formula: str, frame: Frame, given: RowData, context: Mapping[str, Any]) -> Plan:
    """Parse a formula and find its names."""
    plan = _plan(formula, frame, given, context)
    if not plan.response and given.y is None:
        raise ValueError(f"The formula {formula!r} has no response, and the target y is None.")
    for expression in filter(_has_contrasts, plan.response):
        warn(
            f"The contrasts in {expression.name!r} do nothing on the left side. Order the classes "
            "with C(y, levels=[...]); the first is the reference."
        )
    return plan


def plan_more(
    first: Plan, formulas: Mapping[str, str], frame: Frame, context: Mapping[str, Any]
) -> Plan:
    """Add the model's other designs, by name. Each has a formula with no left side."""
    more = []
    for name, formula in formulas.items():
        plan = _plan(formula, frame, first.given, context, _beside_terms(first))
        if plan.response:
            raise ValueError(
                f"The {name} part's formula {formula!r} must have no left side, as in '~ x'."
            )
        more.append(replace(plan, name=name))
    return replace(first, more=tuple(more))


def plan_columns(frame: Frame, given: RowData, fit_intercept: bool) -> Plan:
    """A term for each column of X that is not named as row data."""
    terms = [(Atom(name, True),) for name in _free_columns(frame, given)]
    return _bind(None, Parsed((), ((),) * fit_intercept + tuple(terms)), frame, given, {})


def without_redundant_y(given: RowData, response: tuple[Expression, ...], frame: Frame) -> RowData:
    """Pass over the y of scikit-learn's tools if the formula derives its response from columns."""
    is_derived = len(response) == 2 or any(not each.is_column for each in response)
    if is_derived and all(name in frame for name in columns_of(response)):
        return replace(given, y=None)
    if len(response) == 2 and given.y is not None:
        raise ValueError("With cbind(...) the successes and failures must be columns of the data.")
    return given


def _beside_terms(plan: Plan) -> list[Expression]:
    """The expressions whose columns a dot does not stand for."""
    return [*plan.response, *plan.offsets, *plan.keys.values()]


def _plan(
    formula: str,
    frame: Frame,
    given: RowData,
    context: Mapping[str, Any],
    beside: Sequence[Expression] = (),
) -> Plan:
    if not isinstance(formula, str):
        raise TypeError(f'The formula must be text such as "y ~ x", not {type(formula).__name__}.')
    plan = _bind(formula, parse_formula(str(formula)), frame, given, context)
    if plan.parsed.has_dot:
        taken = columns_of([*_beside_terms(plan), *beside])
        dot = tuple(name for name in _free_columns(frame, given) if name not in taken)
        plan = _bind(formula, parse_formula(str(formula), dot), frame, given, context)
    for expression in plan.factors.values():
        if not expression.columns:
            is_set = expression.name.startswith("c(")
            near = _OF_IN if is_set else frame.suggestion(expression.name)
            raise ValueError(f"{expression.name!r} uses no column of the data.{near}")
    _warn_of_idle_operators(plan.parsed, frame)
    return plan


def _warn_of_idle_operators(parsed: Parsed, frame: Frame) -> None:
    for term in parsed.self_products:
        warn(
            f"In a formula, {_spelt(term)} times itself is just {_spelt(term)}. "
            f"For a power, write I({_spelt(term)}**2)."
        )
    for term in parsed.not_removed:
        if unknown := [atom.text for atom in term if atom.is_name and atom.text not in frame]:
            near = frame.suggestion(unknown[0])
            warn(f"The formula removes {unknown[0]!r}, which is not a column of the data.{near}")
        elif not (parsed.has_dot and all(atom.is_name for atom in term)):
            warn(
                f"The formula removes {_spelt(term)!r}, which is not among the terms before it. "
                "For a difference, write I(a - b)."
            )


def _has_contrasts(expression: Expression) -> bool:
    match expression.categorised and expression.program.tree:
        case ast.Call(func=ast.Name(id="C"), args=args, keywords=keywords):
            return len(args) > 1 or any(keyword.arg == "contrasts" for keyword in keywords)
    return False


def _spelt(term: Term) -> str:
    return ":".join(atom.text for atom in term)


def _free_columns(frame: Frame, given: RowData) -> list[str]:
    taken = {source for source in given.sources().values() if isinstance(source, str)}
    return [name for name in frame.names if name not in taken]


def _with_trials(
    successes: Atom, trials: Expression, frame: Frame, given: RowData
) -> tuple[tuple[Atom, ...], RowData]:
    """brms's y | trials(n) is trials="n", or cbind(y, n - y) if n is worked out from columns."""
    source: Any = trials.name
    if not trials.columns:
        source = trials.evaluate(Table({}, 0))
    elif not (trials.is_column and trials.name in frame):
        source = None
    if given.trials is not None and (np.ndim(given.trials) or given.trials != source):
        raise ValueError("Give either y | trials(n) or trials=, not both.")
    if source is not None:
        return (successes,), replace(given, trials=source)
    return (successes, Atom(f"({trials.name}) - ({successes.text})", False)), given


def _bind(
    formula: str | None, parsed: Parsed, frame: Frame, given: RowData, context: Mapping[str, Any]
) -> Plan:
    def names_for(atom: Atom) -> Mapping[str, Any]:
        return formula.names_in(atom.text, context) if isinstance(formula, Received) else context

    def find(atom: Atom) -> Expression:
        is_trusted = not isinstance(formula, Received) or atom.text in formula.trusted
        found = (
            Expression.of_column(atom.text)
            if atom.is_name
            else Expression.of_code(atom.text, frame, names_for(atom), is_trusted)
        )
        for name in () if is_trusted else found.columns:
            frame[name]  # which raises, where a vector of the caller's would have stood in
        return found

    parsed, smooths = lift_smooths(
        parsed, frame, find, lambda atom, name: callable(names_for(atom).get(name))
    )
    atoms = [*parsed.atoms(), *(atom for call in smooths for atom in call.atoms)]
    left_side = parsed.response
    if parsed.trials and callable(context.get("trials")) and not isinstance(formula, Received):
        left_side = (Atom(f"({left_side[0].text}) | trials({parsed.trials.text})", False),)
    elif parsed.trials:
        left_side, given = _with_trials(left_side[0], find(parsed.trials), frame, given)
    response = tuple(map(find, left_side))
    return Plan(
        formula,
        parsed,
        response,
        {atom: find(atom) for atom in dict.fromkeys(atoms)},
        tuple(map(find, parsed.offsets)),
        {atom: find(atom) for group in parsed.groups for atom in group.keys},
        without_redundant_y(given, response, frame),
        smooths,
    )
