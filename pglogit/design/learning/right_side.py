"""Learn the right side of a model from its rows: levels, state, columns and groups."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pglogit.design.formulas.binding import Plan
from pglogit.design.formulas.expression import columns_of
from pglogit.design.formulas.parsing import GroupTerm, Term
from pglogit.design.frames.labels import factorise
from pglogit.design.frames.table import Frame, Positions, Table, listed
from pglogit.design.learning.level_means import with_centred_slopes, with_level_means
from pglogit.design.learning.smooth_bases import learn_by, with_smooths
from pglogit.design.terms.coding import Layout, lay_out
from pglogit.design.terms.design import Design, Variable
from pglogit.design.terms.factor import check_rowwise, learn_factor
from pglogit.design.terms.groups import Group, find_cells
from pglogit.design.terms.matrices import Evaluated, FramePredictors, summed_offsets
from pglogit.design.terms.response import Response

ROWS_TRIED = 1000  # for values other than 0 and 1


def learn_predictors(plan: Plan, frame: Frame, table: Table, response: Response) -> FramePredictors:
    """The design that these rows give, with the model's other designs, bound to them."""
    more = [learn_predictors(other, frame, table, response) for other in plan.more]
    by_atoms = {call.by for call in plan.smooths}
    learnt = [
        (learn_by if atom in by_atoms else learn_factor)(each, table)
        for atom, each in plan.factors.items()
    ]
    factors, contrasts = tuple(each[0] for each in learnt), [each[2] for each in learnt]
    for expression in (*plan.offsets, *plan.keys.values()):
        if not expression.is_column:
            check_rowwise(expression, expression.evaluate(table), table)
    position = {atom: i for i, atom in enumerate(plan.factors)}

    def numbered(terms: Sequence[Term]) -> list[tuple[int, ...]]:
        return [tuple(position[atom] for atom in term) for term in terms]

    def expand(terms: Sequence[Term]) -> tuple[Layout, dict[str, tuple[int, ...]]]:
        return lay_out(numbered(terms), factors, contrasts, len(table))

    def layout_of(term: GroupTerm) -> Layout:
        centred = numbered(term.terms) if term.is_centred else []
        return with_centred_slopes(expand(term.terms)[0], centred, factors, table)

    by_atom = dict(zip(plan.factors, factors, strict=True))
    fixed, beside_groups = with_level_means(plan, by_atom)
    for outer, nested in plan.parsed.nestings:
        # Where a:b spans a, adding a makes its columns the effects within the levels of a.
        is_spanned = nested in fixed and all(
            by_atom[x].spans_intercept for x in {*nested} - {*outer}
        )
        if is_spanned and outer not in fixed:
            fixed = sorted([*fixed, outer], key=len)
    # Cutpoints set an ordinal's scale, so its other parts lose their intercepts and keep baselines.
    is_relative = bool(plan.name) and response.is_ordered
    layout, terms = expand(list(dict.fromkeys([(), *fixed])) if is_relative else fixed)
    if is_relative:
        layout = Layout(layout.products[1:], layout.names[1:])
        terms = {term: tuple(j - 1 for j in own) for term, own in [*terms.items()][1:]}
    layout, penalised, shared = with_smooths(layout, plan.smooths, factors, position, table)
    layout = with_centred_slopes(layout, numbered(beside_groups), factors, table)
    owner = f"The {plan.name} part" if plan.name else "The model"
    if len(layout.names) == sum(map(len, penalised.values())) and (penalised or not plan.keys):
        remedy = (
            "The cutpoints stand for its intercept, so" if is_relative else "Keep the intercept, or"
        )
        raise ValueError(f"{owner} has no coefficients. {remedy} add a predictor.")
    _refuse_repeats(layout.names, owner)
    by_factor: dict[frozenset[object], list[GroupTerm]] = {}
    for term in plan.parsed.groups:
        by_factor.setdefault(frozenset(term.keys), []).append(term)
    groups = [_group(same, plan, table, layout_of) for same in by_factor.values()]
    for key, bends in shared:
        group, codes = groups[[*by_factor].index(frozenset([key]))]
        groups.append((replace(group, layout=bends, blocks=tuple(range(len(bends.names)))), codes))
    every_factor = [*(f for other in more for f in other.design.factors), *factors]
    variables = _variables(plan, table, {f.expression.name: f.levels for f in every_factor})
    features = tuple(frame.names if plan.formula is None else variables)
    design = Design(
        plan.formula,
        features if plan.formula is not None or frame.is_named else None,
        len(features),
        response,
        plan.given.sources(),
        variables,
        layout,
        terms | penalised,
        has_intercept=() in plan.parsed.terms and not is_relative,
        factors=factors,
        offsets=plan.offsets,
        groups=tuple(group for group, _ in groups),
        name=plan.name,
        more=tuple(other.design for other in more),
    )
    held = {i: each[1] for i, each in enumerate(learnt)}
    evaluated = Evaluated(held, summed_offsets(design, table), tuple(codes for _, codes in groups))
    columns = {name: table.columns[name] for name in variables}
    return FramePredictors(design, replace(table, columns=columns), evaluated=evaluated, more=more)


def _group(
    terms: Sequence[GroupTerm], plan: Plan, table: Table, layout_of: Callable[..., Layout]
) -> tuple[Group, Positions]:
    keys = tuple(plan.keys[atom] for atom in terms[0].keys)
    layout, blocks = Layout((), ()), list[int]()
    for term in terms:
        own, first = layout_of(term), len(set(blocks))
        blocks += [first + (0 if term.is_correlated else j) for j in range(len(own.names))]
        layout = Layout(layout.products + own.products, layout.names + own.names)
    codes, cells = find_cells(keys, table)
    group = Group(keys, cells, layout, tuple(blocks))
    if not blocks:
        raise ValueError(f"The group term of {group.name!r} has no columns.")
    _refuse_repeats(layout.names, f"The group {group.name!r}", " Write (0 + x | g) for a slope.")
    return group, codes


def _refuse_repeats(names: Sequence[str], owner: str, hint: str = "") -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"{owner} has more than one column named {listed(repeated)}.{hint}")


def _variables(plan: Plan, table: Table, levels: Mapping[str, Any]) -> dict[str, Variable]:
    factors = [expression for each in plan.designs for expression in each.factors.values()]
    keys = [key for each in plan.designs for key in each.keys.values()]
    roles = [set(columns_of(factors)), set(columns_of(keys))]
    marked = {expression.categorised for expression in factors}
    marked |= {key.name for key in keys if key.is_column} - roles[0]
    variables = {}
    for name in columns_of(plan.right_side):
        own = levels.get(name)
        if own is None and (name in marked or table.columns[name].dtype.kind not in "iufmM"):
            own = tuple(factorise(table.get(name))[1])
        some = table.get(name)[:: 1 + len(table) // ROWS_TRIED]
        has_others = some.dtype.kind in "iuf" and not np.isin(some, (0, 1)).all()
        variables[name] = Variable(name, own, name in roles[0], name in roles[1], not has_others)
    return variables
