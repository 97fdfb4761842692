"""The names and shapes of a model's parameters, which priors are matched against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.priors.distributions.lkj import Blocks, correlated_pairs
from pglogit.priors.distributions.rho import RhoPrior
from pglogit.priors.structures.level_structure import LevelStructure


class HigherOrder(NamedTuple):
    """The columns of a power or an interaction, and those of its lower-order terms."""

    columns: tuple[int, ...]
    lower: tuple[int, ...]


class SmoothShape(NamedTuple):
    """Consecutive columns whose coefficients are independent normals with one unknown scale.

    A tensor product has a scale and a penalty for each variable, and the precisions Σ penalty/sd².
    """

    name: str
    columns: range
    penalties: tuple[tuple[str, tuple[float, ...]], ...] = ()

    @property
    def scales(self) -> list[str]:
        """Their names."""
        return [f"{self.name}[{variable}]" for variable, _ in self.penalties] or [self.name]

    def column_sds(self, scales: Floats) -> Floats:
        """From scales along the last axis."""
        if not self.penalties:
            return scales.repeat(len(self.columns), axis=-1)
        return (scales**-2.0 @ np.array([penalty for _, penalty in self.penalties])) ** -0.5


@dataclass(frozen=True)
class GroupShape:
    """The effects of one grouping factor: a vector of terms for each level."""

    name: str
    n_levels: int
    terms: tuple[str, ...]
    blocks: Blocks
    structure: LevelStructure | None = None  # among the levels, which are otherwise independent
    higher_order: tuple[HigherOrder, ...] = ()  # among the terms
    smooth: SmoothShape | None = None  # if the terms are the bends of a shared one

    @property
    def n_copies(self) -> int:
        """How many effects of the sampler's add up to each of the model's."""
        return self.structure.n_copies if self.structure else 1

    @property
    def rho_prior(self) -> RhoPrior | None:
        """That of the structure's parameter, if there is one."""
        return self.structure.rho_prior if self.structure else None

    @property
    def spread(self) -> float:
        """The standard deviation of a typical level's effect, where `sd` is 1."""
        return self.structure.spread if self.structure else 1.0

    @property
    def size(self) -> int:
        """The number of the sampler's effects, for one predictor."""
        return len(self.terms) * self.n_copies * self.n_levels

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return correlated_pairs(self.blocks)


@dataclass(frozen=True)
class Outline:
    """The columns of the design matrix, and the grouping factors."""

    coefficients: tuple[str, ...]
    has_intercept: bool  # if so it is the first column
    terms: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # term -> its columns
    groups: tuple[GroupShape, ...] = ()
    higher_order: tuple[HigherOrder, ...] = ()
    smooths: tuple[SmoothShape, ...] = ()
    name: str = ""  # of a design after the first, such as "zero"
    more: tuple["Outline", ...] = ()  # the model's other designs, each with one predictor

    @property
    def designs(self) -> tuple["Outline", ...]:
        """This design and the others."""
        return self, *self.more

    @property
    def all_smooths(self) -> list[SmoothShape]:
        """The shared ones come last."""
        return [*self.smooths, *(group.smooth for group in self.groups if group.smooth)]

    @property
    def smooth_scales(self) -> list[str]:
        """Their names, in the order that draws hold them."""
        return [name for smooth in self.all_smooths for name in smooth.scales]

    def scales_by_smooth(self, draws: Sequence[Floats]) -> dict[str, Floats]:
        """Gather each smooth's along a last axis."""
        rest = iter(draws)
        return {s.name: np.stack([next(rest) for _ in s.scales], -1) for s in self.all_smooths}

    @property
    def unpenalised(self) -> list[int]:
        """The columns that belong to no smooth's effect block."""
        penalised = {j for smooth in self.smooths for j in smooth.columns}
        return [j for j in range(len(self.coefficients)) if j not in penalised]

    def n_effects(self, n_predictors: int) -> int:
        """The number of coefficients and group effects, with so many predictors on this design."""
        own = len(self.coefficients) + sum(group.size for group in self.groups)
        return n_predictors * own + sum(other.n_effects(1) for other in self.more)
