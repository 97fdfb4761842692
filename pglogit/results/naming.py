"""The names, dimensions and labels under which users meet the parameters."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Design
from pglogit.mcmc.draws import GroupDraws, Parameters


class Named(NamedTuple):
    """One variable of the posterior."""

    name: str
    coords: dict[str, Sequence[Any]]  # the dimensions after chain and draw
    values: Floats
    is_group_effect: bool = False

    @property
    def columns(self) -> Floats:
        """The draws as (chain, draw, scalar parameter)."""
        return self.values.reshape(*self.values.shape[:2], -1)

    @property
    def labels(self) -> list[str]:
        """One for each scalar parameter."""
        cells = ([str(part) for part in cell] for cell in product(*self.coords.values()))
        if self.name == "beta":
            return [": ".join(cell) for cell in cells]
        return [f"{self.name}[{', '.join(cell)}]" if cell else self.name for cell in cells]


def netcdf_name(name: str) -> str:
    """In netCDF and in a DataTree, a slash separates groups."""
    return name.replace("/", "_")


def outcome_name(design: Design) -> str:
    """What is observed: the response, or the successes in cbind(successes, failures)."""
    response = design.response
    return response.expressions[0].name if response.expressions else response.name


def named_variables(design: Design, parameters: Parameters) -> Iterator[Named]:
    """List the posterior's variables, as views of the draws."""
    coef: dict[str, Sequence[Any]] = {"coef": design.structure.coefficients}
    if design.response.kind == "category":
        categories = [design.response.labels[i] for i in design.response.order[1:]]
        yield Named("beta", {"category": categories, **coef}, parameters.beta)
    else:
        yield Named("beta", coef, parameters.beta[:, :, 0])
    for name, values in parameters.auxiliary.items():
        yield Named(name, {}, values)
    factors = zip(design.structure.groups, design.group_levels, parameters.groups, strict=True)
    for group, levels, draws in factors:
        name = netcdf_name(group.name)
        terms: dict[str, Sequence[Any]] = {f"{name}_term": group.terms}
        yield Named(f"sd_{name}", terms, draws.sd[:, :, 0])
        if group.pairs:
            pairs = [f"{group.terms[i]}, {group.terms[j]}" for i, j in group.pairs]
            yield Named(f"corr_{name}", {f"{name}_pair": pairs}, draws.corr[:, :, 0])
        yield Named(f"u_{name}", {f"{name}_level": levels, **terms}, draws.effects[:, :, 0], True)


def parameters_from(design: Design, auxiliary: str | None, arrays: Mapping[str, Any]) -> Parameters:
    """Undo `named_variables`, checking each shape against the design."""
    lead = arrays["beta"].shape[:2]

    def read(name: str, *shape: int) -> Floats:
        return np.asarray(arrays[name], dtype=float).reshape(*lead, *shape)

    groups = []
    for group in design.structure.groups:
        name, terms, pairs = netcdf_name(group.name), len(group.terms), len(group.pairs)
        corr = read(f"corr_{name}", 1, pairs) if pairs else np.empty((*lead, 1, 0))
        effects = read(f"u_{name}", 1, group.n_levels, terms)
        groups.append(GroupDraws(effects, read(f"sd_{name}", 1, terms), corr))
    predictors = len(design.response.labels) - 1 if design.response.kind == "category" else 1
    beta = read("beta", predictors, len(design.structure.coefficients))
    return Parameters(beta, {auxiliary: read(auxiliary)} if auxiliary else {}, tuple(groups))
