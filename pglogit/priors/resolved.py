"""The priors in force in a fit: a mapping by parameter name that survives as plain JSON."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pglogit.migration import prior_fields
from pglogit.priors.distributions.horseshoe import Horseshoe
from pglogit.priors.distributions.laplace import Laplace
from pglogit.priors.distributions.lkj import LKJ
from pglogit.priors.distributions.normal import (
    MultivariateNormal,
    Normal,
    NormalAtMeans,
    NormalOnResiduals,
)
from pglogit.priors.distributions.positive import (
    Gamma,
    HalfNormal,
    HalfStudentT,
    HalfStudentTAtMeans,
    HalfStudentTOnInverseRoot,
    PositivePrior,
)
from pglogit.priors.distributions.prior import CoefficientPrior, Prior
from pglogit.priors.distributions.rho import Beta, RhoPrior, Uniform
from pglogit.priors.distributions.student_t import StudentT

# Saved fits hold these keys, so they never change.
_KINDS: dict[str, type[Prior]] = {
    "normal": Normal,
    "normal_at_means": NormalAtMeans,
    "normal_on_residuals": NormalOnResiduals,
    "multivariate_normal": MultivariateNormal,
    "student_t": StudentT,
    "laplace": Laplace,
    "horseshoe": Horseshoe,
    "gamma": Gamma,
    "half_normal": HalfNormal,
    "half_student_t": HalfStudentT,
    "half_student_t_at_means": HalfStudentTAtMeans,
    "half_student_t_on_inverse_root": HalfStudentTOnInverseRoot,
    "lkj": LKJ,
    "uniform": Uniform,
    "beta": Beta,
}
_KEYS = {kind: key for key, kind in _KINDS.items()}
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(Priors(*prior_fields(state))))  # only released pickles come here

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

    def to_json(self) -> dict[str, Any]:
        """Plain lists and dicts, which `from_json` reads."""
        return {
            "coefficients": [[list(names), prior_to_json(p)] for names, p in self.coefficients],
            "own": _all_written(self.auxiliary),
            "scales": {group: _all_written(terms) for group, terms in self.scales.items()},
            "correlations": _all_written(self.correlations),
            "smooths": _all_written(self.smooths),
            "more": {name: other.to_json() for name, other in self.more.items()},
            "rhos": _all_written(self.rhos),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Priors":
        """Restore what `to_json` wrote."""
        return cls(
            tuple((tuple(names), prior_from_json(p)) for names, p in stored["coefficients"]),
            _all_read(stored["own"]),
            {group: _all_read(terms) for group, terms in stored["scales"].items()},
            _all_read(stored["correlations"]),
            _all_read(stored.get("smooths", {})),
            {name: cls.from_json(other) for name, other in stored.get("more", {}).items()},
            _all_read(stored.get("rhos", {})),
        )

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
        yield from ((f"rho_{prefix}{group}", prior) for group, prior in self.rhos.items())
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


def prior_to_json(prior: Prior) -> dict[str, Any]:
    """One prior as a plain dict."""
    return {"kind": _KEYS[type(prior)], **vars(prior)}


def prior_from_json(stored: Mapping[str, Any]) -> Any:
    """Restore what `prior_to_json` wrote."""
    arguments = dict(stored)
    return _KINDS[arguments.pop("kind")](**arguments)


def _all_written(priors: Mapping[str, Prior]) -> dict[str, Any]:
    return {name: prior_to_json(prior) for name, prior in priors.items()}


def _all_read(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {name: prior_from_json(prior) for name, prior in stored.items()}


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(names) if len(names) <= 5 else f"{names[0]}, ..., {names[-1]} ({len(names)})"
