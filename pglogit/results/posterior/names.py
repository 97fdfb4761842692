"""The names, dimensions and labels under which users meet the parameters."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import Any, Literal, NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Design
from pglogit.families import Family
from pglogit.mcmc.draws import GroupDraws, Parameters

Coords = Mapping[str, Sequence[Any]]


class Named(NamedTuple):
    """One variable of the posterior."""

    name: str
    coords: Coords  # the dimensions after chain and draw
    values: Floats
    is_group_effect: bool = False
    coefficients_of: str | None = None  # the name of a design, if these are its coefficients
    of_smooths: Literal["sd", "weights"] | None = None

    @property
    def columns(self) -> Floats:
        """The draws as (chain, draw, scalar parameter)."""
        return self.values.reshape(*self.values.shape[:2], -1)

    @property
    def labels(self) -> list[str]:
        """One for each scalar parameter."""
        cells = ([str(part) for part in cell] for cell in product(*self.coords.values()))
        if (design := self.coefficients_of) is not None:
            return [": ".join([design, *cell] if design else cell) for cell in cells]
        return [f"{self.name}[{', '.join(cell)}]" if cell else self.name for cell in cells]


def netcdf_name(name: str) -> str:
    """In netCDF and in a DataTree, a slash separates groups."""
    return name.replace("/", "_")


def first_coefficient(design: Design) -> int:
    """Where users' coefficients start: after the intercept, if cutpoints have taken its place."""
    return int(design.response.is_ordered and not design.name)


def qualified(design: Design, name: str) -> str:
    """The name of a design's factor, which another design may have too."""
    return netcdf_name(f"{design.name}_{name}" if design.name else name)


def predictor_prefixes(design: Design) -> list[str]:
    """What stands before a term's name in each of a design's predictors."""
    if design.response.is_nominal:
        return [f"{label}: " for label in design.response.coded_labels[1:]]
    return [design.name and f"{design.name}: "]


def column_labels(design: Design) -> list[str]:
    """The columns of each design in turn, as messages name them."""
    first = first_coefficient(design)
    others = [f"{each.name}: {name}" for each in design.more for name in each.layout.names]
    return ["the cutpoints"] * first + [*design.layout.names[first:], *others]


def named_variables(design: Design, parameters: Parameters) -> Iterator[Named]:
    """List the posterior's variables, as views of the draws."""
    designs = list(zip(design.designs, parameters.designs, strict=True))
    for each, draws in designs:
        yield from _coefficients(each, draws)
    for name, values in parameters.auxiliary.items():
        yield Named(name, _auxiliary_coords(design), values)
    for each, draws in designs:
        yield from _smooths(each, draws)
        yield from _groups(each, draws)


def _coefficients(design: Design, parameters: Parameters) -> Iterator[Named]:
    shown = slice(first_coefficient(design), design.n_unpenalised)
    suffix = design.name and f"_{design.name}"
    if names := design.outline.coefficients[shown]:
        coords = {f"coef{suffix}": names}
        beta = _by_category(design, f"beta{suffix}", coords, parameters.beta[..., shown])
        yield beta._replace(coefficients_of=design.name)


def _smooths(design: Design, parameters: Parameters) -> Iterator[Named]:
    if not design.smooths:
        return
    name, start = qualified(design, "smooth"), design.n_unpenalised
    coords: Coords = {name: design.outline.smooth_scales}
    sd = _by_category(design, f"{name}_sd", coords, np.stack(parameters.smooth_sds, axis=-1))
    yield sd._replace(of_smooths="sd")
    if design.curves:
        coords = {f"{name}_column": design.layout.names[start:]}
        weights = _by_category(design, f"{name}_weights", coords, parameters.beta[..., start:])
        yield weights._replace(of_smooths="weights")


def _groups(design: Design, parameters: Parameters) -> Iterator[Named]:
    factors = zip(design.outline.groups, design.group_levels, parameters.groups, strict=True)
    for group, levels, draws in factors:
        name = qualified(design, group.name)
        terms: Coords = {f"{name}_term": group.terms}
        if not group.smooth:
            yield _by_category(design, f"sd_{name}", terms, draws.sd)
        if group.pairs:
            pairs = [f"{group.terms[i]}, {group.terms[j]}" for i, j in group.pairs]
            yield _by_category(design, f"corr_{name}", {f"{name}_pair": pairs}, draws.corr)
        if group.rho_prior and draws.rho is not None:
            yield _by_category(design, f"{group.rho_prior.parameter}_{name}", {}, draws.rho)
        coords = {f"{name}_level": levels, **terms}
        effects = _by_category(design, f"u_{name}", coords, draws.effects)
        yield effects._replace(is_group_effect=True, of_smooths="weights" if group.smooth else None)


def _by_category(design: Design, name: str, coords: Coords, values: Floats) -> Named:
    """Name the axis of predictors, or drop it where a design has only one."""
    if not design.response.is_nominal:
        return Named(name, coords, values[:, :, 0])
    return Named(name, {"category": design.response.coded_labels[1:], **coords}, values)


def _auxiliary_coords(design: Design) -> Coords:
    if not design.response.is_ordered:
        return {}
    return {"cutpoint": [f"{low}|{high}" for low, high in pairwise(design.response.coded_labels)]}


def require_distinct_names(design: Design) -> None:
    """Refuse two factors whose variables would have one name."""
    names = Counter(qualified(each, g.name) for each in design.designs for g in each.groups)
    if repeated := [name for name, count in names.items() if count > 1]:
        raise ValueError(
            f"Two grouping factors would both be reported as sd_{repeated[0]}. Rename a column."
        )


def parameters_from(design: Design, family: Family, arrays: Mapping[str, Any]) -> Parameters:
    """Undo `named_variables`, checking each shape against the design."""
    lead = next((each.shape[:2] for each in arrays.values() if len(each.shape) > 1), ())

    def read(name: str, *shape: int) -> Floats:
        if not all(shape):
            return np.empty((*lead, *shape))
        return np.asarray(arrays[name], dtype=float).reshape(*lead, *shape)

    def of_design(design: Design, n: int) -> Parameters:
        outline, groups = design.outline, []
        sds = read(f"{qualified(design, 'smooth')}_sd", n, len(outline.smooth_scales))
        smooth_sds = tuple(np.moveaxis(sds, -1, 0))
        for group in outline.groups:
            name, terms = qualified(design, group.name), len(group.terms)
            effects = read(f"u_{name}", n, group.n_levels, terms)
            corr = read(f"corr_{name}", n, len(group.pairs))
            rho = read(f"{group.rho_prior.parameter}_{name}", n) if group.rho_prior else None
            if group.smooth:
                sd = group.smooth.column_sds(outline.scales_by_smooth(smooth_sds)[group.name])
            else:
                sd = read(f"sd_{name}", n, terms)
            groups.append(GroupDraws(effects, sd, corr, rho))
        first, suffix = first_coefficient(design), design.name and f"_{design.name}"
        name, start = qualified(design, "smooth"), design.n_unpenalised
        beta = [
            np.zeros((*lead, n, first)),
            read(f"beta{suffix}", n, start - first),
            read(f"{name}_weights", n, len(design.layout.names) - start),
        ]
        return Parameters(np.concatenate(beta, axis=-1), {}, tuple(groups), smooth_sds)

    name, shape = family.auxiliary_name, map(len, _auxiliary_coords(design).values())
    return replace(
        of_design(design, family.n_predictors),
        auxiliary={name: read(name, *shape)} if name else {},
        more=tuple(of_design(other, 1) for other in design.more),
    )
