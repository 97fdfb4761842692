"""Give each level's curve in s(x, by=g) a mean of its own, whatever else the formula has.

The formula is read before its columns are known, and takes any term in g for the levels' means.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pglogit.design.caller import warn
from pglogit.design.formulas.binding import Plan
from pglogit.design.formulas.expansion import Atom, Term
from pglogit.design.formulas.straight_parts import with_group_intercepts, without_c
from pglogit.design.frames.table import Table
from pglogit.design.terms.coding import Coding, Layout
from pglogit.design.terms.factor import Factor, checked_numbers


def with_level_means(plan: Plan, factors: Mapping[Atom, Factor]) -> tuple[list[Term], list[Term]]:
    """The terms, with g if it is needed; and the slopes, as (x, g), beside group effects."""
    terms, beside_groups = list(plan.parsed.terms), list[Term]()
    grouped = {without_c(plan.keys[atom]) for atom in with_group_intercepts(plan.parsed)}
    for call in plan.smooths:
        if call.by is None:
            continue
        name, n_levels = without_c(plan.factors[call.by]), len(factors[call.by].levels or ())
        alone = [factors[term[0]] for term in terms if len(term) == 1]
        alone = [each for each in alone if without_c(each.expression) == name]
        if not n_levels and (name in grouped or any(each.levels for each in alone)):
            warn(
                f"{call.name} is one curve times the numbers in {name!r}, which elsewhere stand "
                f"for levels. For a curve in each level, write by=C({name}) or shared=True."
            )
        # A slope in the levels' codes fits two means, and no more.
        if any(each.levels or n_levels <= 2 for each in alone):
            continue
        if name in grouped and n_levels:
            beside_groups += [(*slope, call.by) for slope in call.slopes]
        else:
            terms.append((call.by,))
    return sorted(terms, key=len) if len(terms) > len(plan.parsed.terms) else terms, beside_groups


def with_centred_slopes(
    layout: Layout, terms: Iterable[tuple[int, ...]], factors: Sequence[Factor], table: Table
) -> Layout:
    """Let the levels' lines turn about the middle of x, so that the group effects are their means.

    They would otherwise be the lines' heights at x = 0, which may be far from the data.
    """
    chosen = set(map(frozenset, terms))

    def centred(coding: Coding) -> Coding:
        if (factor := factors[coding.factor]).levels is not None:
            return coding
        values = checked_numbers(factor.expression.evaluate(table), factor.expression.name, table)
        return replace(coding, centre=float(np.unique(values).mean(dtype=float)))

    products = [
        tuple(map(centred, codings)) if {c.factor for c in codings} in chosen else codings
        for codings in layout.products
    ]
    return replace(layout, products=tuple(products))
