"""The priors in force in a fit: a mapping by parameter name."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pglogit.priors.distributions.lkj import LKJ
from pglogit.priors.distributions.positive import (
    PositivePrior,
)
from pglogit.priors.distributions.prior import CoefficientPrior, Prior
from pglogit.priors.distributions.rho import RhoPrior

_MOST_LINES = 30


@dataclass(frozen=True, repr=False, eq=False)
class Priors(Mapping[str, Prior]):
    """A prior for every parameter. Coefficients in one entry share a prior, joint or not."""

    coefficients: tuple[tuple[tuple[str, ...], CoefficientPrior], ...]
    auxiliary: dict[str, Any]  # of the family's parameters, by name
    scales: dict[str, dict[str, PositivePrior]]  # by factor, then term
    correlations: dict[str, LKJ]  # by factor, where it has any
    smooths: dict[str, PositivePrior] = field(default_factory=dict)  # of their scales
    more: dict[str, "Priors"] = field(default_factory=dict)  # of the other designs, by name
    rhos: dict[str, RhoPrior] = field(default_factory=dict)  # by factor, where it has one

    @property
    def designs(self) -> tuple["Priors", ...]:
        """Those of this design and of the others."""
        return self, *self.more.values()

    def __getitem__(self, name: str) -> Prior:
        return self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        entries = [(_listed(names), prior) for names, prior in self.coefficients]
        lines = [f"{name} ~ {prior!r}" for name, prior in entries[:_MOST_LINES]]
        if len(entries) > _MOST_LINES:
            lines.append(f"... and {len(entries) - _MOST_LINES} more coefficients")
        return "\n".join([*lines, *(f"{name} ~ {prior!r}" for name, prior in self._others)])

    @property
    def _others(self) -> list[tuple[str, Prior]]:
        named = [*self.auxiliary.items(), *self._of_scales("")]
        for design, other in self.more.items():
            named += [(f"{design}: {n}", p) for names, p in other.coefficients for n in names]
            named += other._of_scales(f"{design}_")
        return named

    def _of_scales(self, prefix: str) -> Iterator[tuple[str, Prior]]:
        for group, terms in self.scales.items():
            yield from ((f"sd_{prefix}{group}[{term}]", prior) for term, prior in terms.items())
        yield from ((f"corr_{prefix}{group}", prior) for group, prior in self.correlations.items())
        yield from ((f"{p.parameter}_{prefix}{group}", p) for group, p in self.rhos.items())
        yield from ((f"{prefix}smooth_sd[{name}]", prior) for name, prior in self.smooths.items())

    @cached_property
    def _by_name(self) -> dict[str, Prior]:
        others = dict(self._others)
        named = {
            f"beta[{name}]" if name in others else name: prior
            for names, prior in self.coefficients
            for name in names
        }
        return {**named, **others}


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(names) if len(names) <= 5 else f"{names[0]}, ..., {names[-1]} ({len(names)})"
