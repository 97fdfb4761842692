"""Give each level's curve in s(x, by=g) a mean of its own, whatever else the formula has.

The formula is read before its columns are known, and takes any term in g for the levels' means.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pglogit.design.formulas.binding import Plan
from pglogit.design.formulas.expansion import Atom, Term
from pglogit.design.formulas.smooth_calls import with_group_intercepts, without_c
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
        alone = (factors[term[0]] for term in terms if len(term) == 1)
        # A slope in the levels' codes fits two means, and no more.
        if any(without_c(f.expression) == name and (f.levels or n_levels <= 2) for f in alone):
            continue
        if name not in grouped:
            terms.append((call.by,))
        elif not call.cyclic:
            beside_groups += [(x, call.by) for x in call.variables]
    return sorted(terms, key=len) if len(terms) > len(plan.parsed.terms) else terms, beside_groups


def with_centred_slope(layout: Layout, x: int, by: int, factor: Factor, table: Table) -> Layout:
    """Let the levels' lines turn about the middle of x, so that the group effects are their means.

    They would otherwise be the lines' heights at x = 0, which may be far from the data.
    """
    values = checked_numbers(factor.expression.evaluate(table), factor.expression.name, table)
    centre = float(np.unique(values).mean(dtype=float))

    def centred(codings: tuple[Coding, ...]) -> tuple[Coding, ...]:
        if {coding.factor for coding in codings} != {x, by}:
            return codings
        return tuple(replace(each, centre=centre) if each.factor == x else each for each in codings)

    return replace(layout, products=tuple(map(centred, layout.products)))
