"""Give the grouping factors of training rows the structures that the user names."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from pglogit.design.structures.structure import GroupStructure
from pglogit.design.terms.design import Design
from pglogit.design.terms.groups import Group
from pglogit.design.terms.matrices import FramePredictors
from pglogit.design.terms.model_rows import Rows
from pglogit.priors.choice import spelling


def with_structures(rows: Rows, given: Any) -> Rows:
    """The same rows under a design that has `group_structure`, in each part that has the factor.

    A structure's further levels follow those of the data, so every row keeps its code.
    """
    structures = _by_factor(given, rows.design)
    if not structures:
        return rows

    def structured(old: FramePredictors, more: list[FramePredictors]) -> FramePredictors:
        groups = tuple(_structured(g, structures.get(g.name)) for g in old.design.groups)
        design = replace(old.design, groups=groups, more=tuple(each.design for each in more))
        return FramePredictors(design, old.table, evaluated=old.evaluate(), more=more)

    assert isinstance(rows.predictors, FramePredictors)
    first, *others = rows.predictors.designs
    return replace(rows, predictors=structured(first, [structured(each, []) for each in others]))


def structures_of(design: Design) -> dict[str, GroupStructure]:
    """The `group_structure` that gave this design."""
    return {g.name: g.structure for each in design.designs for g in each.groups if g.structure}


def _by_factor(given: Any, design: Design) -> dict[str, GroupStructure]:
    if given is None:
        return {}
    names = list(dict.fromkeys(group.name for each in design.designs for group in each.groups))
    if not isinstance(given, Mapping):
        raise TypeError(
            "group_structure must be a dict by grouping factor, such as "
            f"{{{(names or ['year'])[0]!r}: AR1()}}; got {given!r:.60}"
        )
    found: dict[str, GroupStructure] = {}
    for key, structure in given.items():
        alike = [name for name in names if spelling(name) == spelling(str(key))]
        name = alike[0] if key not in names and len(alike) == 1 else key
        if name in found:
            raise ValueError(f"group_structure names {name!r} twice, in two spellings")
        if name not in names:
            nearest = get_close_matches(str(name), names, n=5, cutoff=0.0)
            raise ValueError(
                f"group_structure names {name!r}, but the model has no term such as (1 | {name})"
                + f"; its grouping factors are {nearest}" * bool(names)
            )
        if not isinstance(structure, GroupStructure):
            raise TypeError(
                f"group_structure[{name!r}] must be pglogit's AR1(), BYM2(neighbours) or "
                f"KnownCovariance(matrix); got {structure!r:.60}"
            )
        found[name] = structure
    return found


def _structured(group: Group, structure: GroupStructure | None) -> Group:
    if structure is None:
        return group
    if len(group.keys) > 1:
        raise ValueError(
            f"group_structure cannot take {group.name!r}, which crosses several columns. Make one "
            "column of the labels that the structure has."
        )
    further = structure._other_levels([level for (level,) in group.cells], group.name)
    cells = (*group.cells, *zip(further))
    return replace(group, cells=cells, structure=structure, n_without_data=len(further))
