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
from pglogit.mcmc.memory import require_memory
from pglogit.priors.choice import spelling

_CELL_BYTES = 2000  # which an effect takes before any draw is kept


def with_structures(rows: Rows, given: Any) -> Rows:
    """The same rows under a design that has `group_structure`, in each part that has the factor.

    A structure's further levels follow those of the data, so every row keeps its code.
    """
    structures = _by_factor(given, rows.design)
    if not structures:
        return rows

    def structured(old: FramePredictors, more: list[FramePredictors]) -> FramePredictors:
        groups = tuple(
            _structured(g, structures[g.name]) if g.name in structures else g
            for g in old.design.groups
        )
        design = replace(old.design, groups=groups, more=tuple(each.design for each in more))
        return FramePredictors(design, old.table, evaluated=old.evaluate(), more=more)

    assert isinstance(rows.predictors, FramePredictors)
    first, *others = rows.predictors.designs
    return replace(rows, predictors=structured(first, [structured(each, []) for each in others]))


def structures_of(design: Design) -> dict[str, Any]:
    """The `group_structure` that gave this design."""
    groups = [group for each in design.designs for group in each.groups if group.structure]
    return {g.name: {g.key_name: g.structure} if len(g.keys) > 1 else g.structure for g in groups}


def _by_factor(given: Any, design: Design) -> dict[str, Any]:
    if given is None:
        return {}
    names = list({g.name: None for each in design.designs for g in each.groups if not g.smooth})
    if not isinstance(given, Mapping):
        raise TypeError(
            "group_structure must be a dict by grouping factor, such as "
            f"{{{(names or ['year'])[0]!r}: AR1()}}; got {given!r:.60}"
        )
    found: dict[str, Any] = {}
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
        found[name] = structure
    return found


def _key_and_structure(group: Group, given: Any) -> tuple[int, GroupStructure]:
    names, owner = [key.name for key in group.keys], f"group_structure[{group.name!r}]"
    by_key = given if isinstance(given, Mapping) else {names[0]: given}
    for structure in by_key.values():
        if not isinstance(structure, GroupStructure):
            raise TypeError(
                f"{owner} must be pglogit's AR1(), RandomWalk(), BYM2(neighbours), "
                "ICAR(neighbours), Matern(coordinates) or KnownCovariance(matrix); "
                f"got {structure!r:.60}"
            )
    along = [
        k for key in by_key for k, name in enumerate(names) if spelling(name) == spelling(str(key))
    ]
    if len(along) != 1 or len(by_key) != 1 or (len(names) > 1 and by_key is not given):
        raise ValueError(
            f"{owner} must name the one of {names} that has the structure, as "
            f"{{{names[-1]!r}: AR1()}} does; got {given!r:.80}. If it crosses several columns, "
            "each level of the others gets an independent copy."
        )
    return along[0], structure


def _structured(group: Group, given: Any) -> Group:
    along, structure = _key_and_structure(group, given)
    group = replace(group, along=along)
    further = structure._other_levels(group.levels, group.key_name)
    units, more = group.by_unit(group.cells), []
    if not structure._IS_PROCESS:
        levels, known = (*group.levels, *further), set(group.cells)
        require_memory(
            _CELL_BYTES * len(units) * len(levels),
            f"{group.name!r}, with {len(levels):,} levels in each of {len(units):,} units,",
            "AR1 and Matern need only the levels at which a unit has data.",
        )
        every = ((*unit[:along], level, *unit[along:]) for unit in units for level in levels)
        more = [cell for cell in every if cell not in known]
    return replace(
        group, cells=(*group.cells, *more), structure=structure, n_without_data=len(more)
    )
