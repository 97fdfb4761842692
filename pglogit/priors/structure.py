"""The names and shapes of a model's parameters, which priors are matched against."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple


@dataclass(frozen=True)
class GroupShape:
    """The effects of one grouping factor: a vector of terms for each level."""

    name: str
    n_levels: int
    terms: tuple[str, ...]
    blocks: tuple[int, ...]  # one label a term; terms that share a label are correlated

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The pairs of terms that have a correlation, in the order that draws hold them."""
        every = combinations(range(len(self.terms)), 2)
        return [(i, j) for i, j in every if self.blocks[i] == self.blocks[j]]


class HigherOrder(NamedTuple):
    """The columns of a power or an interaction, and those of its lower-order terms."""

    columns: tuple[int, ...]
    lower: tuple[int, ...]


@dataclass(frozen=True)
class Structure:
    """The columns of the design matrix, and the grouping factors."""

    coefficients: tuple[str, ...]
    has_intercept: bool  # if so it is the first column
    terms: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # term -> its columns
    groups: tuple[GroupShape, ...] = ()
    higher_order: tuple[HigherOrder, ...] = ()

    def n_effects(self, n_predictors: int) -> int:
        """The number of coefficients and group effects."""
        of_groups = sum(group.n_levels * len(group.terms) for group in self.groups)
        return n_predictors * len(self.coefficients) + of_groups
