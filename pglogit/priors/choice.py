"""From the priors that a user names to a prior for every parameter."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from pglogit.compiled.jit import Floats
from pglogit.priors.defaults import DataScales, Entry, default_entries
from pglogit.priors.horseshoe import Horseshoe
from pglogit.priors.in_force import Priors
from pglogit.priors.lkj import LKJ
from pglogit.priors.normal import MultivariateNormal, NormalAtMeans
from pglogit.priors.positive import HalfStudentT, HalfStudentTOnInverseRoot, PositivePrior
from pglogit.priors.prior import CoefficientPrior, Prior
from pglogit.priors.structure import GroupShape, Structure

OTHERS = "*"
_NUMERAL = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?(?![\w.])")
_GROUP_SCALE = 2.5
_EXAMPLES = {
    CoefficientPrior: "Normal, MultivariateNormal, StudentT, Laplace or Horseshoe",
    PositivePrior: "Gamma, HalfNormal or HalfStudentT",
}


@dataclass(frozen=True)
class PriorChoice:
    """The three prior arguments of the public API, as given."""

    prior: CoefficientPrior | Mapping[str, Any] | None = None
    dispersion_prior: PositivePrior | None = None
    group_prior: PositivePrior | Mapping[str, PositivePrior] | None = None

    def resolve(self, structure: Structure, own_name: str | None, data: DataScales) -> Priors:
        """Match the given priors to the parameters, and fill in the defaults."""
        if self.dispersion_prior is not None and own_name is None:
            raise ValueError("dispersion_prior is given, but r is fixed; drop one of the two")
        if self.group_prior is not None and not structure.groups:
            raise ValueError("group_prior is given, but the formula has no term such as (1 | g)")
        dispersion = self.dispersion_prior
        if dispersion is None:
            dispersion = HalfStudentTOnInverseRoot()
        _require(dispersion, PositivePrior, "dispersion_prior")
        by_group = _by_name(self.group_prior, [g.name for g in structure.groups], "group_prior")
        scales = {
            group.name: _scales(group, by_group.get(group.name, by_group.get(OTHERS)), spreads)
            for group, spreads in zip(structure.groups, data.group_spreads, strict=True)
        }
        return Priors(
            _coefficients(self.prior, structure, data),
            {own_name: dispersion} if own_name else {},
            scales,
            {group.name: LKJ() for group in structure.groups if group.pairs},
        )


def _scales(group: GroupShape, prior: Any, spreads: Floats) -> dict[str, PositivePrior]:
    if prior is not None:
        _require(prior, PositivePrior, "group_prior")
    defaults = (HalfStudentT(3.0, _GROUP_SCALE / spread) for spread in spreads)
    return {term: prior or default for term, default in zip(group.terms, defaults, strict=True)}


def _coefficients(
    given: Any, structure: Structure, data: DataScales
) -> tuple[tuple[tuple[str, ...], CoefficientPrior], ...]:
    names = structure.coefficients
    position = {name: j for j, name in enumerate(names)}
    named = _by_name(given, [*structure.terms, *names], "prior")
    # The most specific key goes first: coefficients, then terms, then all the others.
    keys = sorted(named, key=lambda key: (key not in position, key == OTHERS))
    free = dict.fromkeys(range(len(names)))
    entries: list[Entry] = []
    for key in keys:
        prior = named[key]
        _require(prior, CoefficientPrior, "prior" if key == OTHERS else f"prior[{key!r}]")
        if key == OTHERS:
            first = int(structure.has_intercept and not prior.covers_intercept)
            columns = [j for j in free if j >= first]
        else:
            columns = [position[key]] if key in position else list(structure.terms[key])
        entries += _claim(columns, prior, free, key, structure.has_intercept)
    entries += default_entries(list(free), structure, data)
    entries = sorted(_with_one_horseshoe(entries, data.n_trials), key=lambda entry: entry[0][0])
    return tuple((tuple(names[j] for j in columns), prior) for columns, prior in entries)


def _claim(
    columns: list[int], prior: CoefficientPrior, free: dict[int, None], key: str, intercept: bool
) -> list[Entry]:
    """Give a prior to those of its columns that are still free, and mark them as taken."""
    if not columns:
        return []
    parts = {
        j: part for j, part in zip(columns, prior.split(len(columns)), strict=True) if j in free
    }
    if isinstance(prior, MultivariateNormal) and len(parts) < len(columns):
        raise ValueError(f"prior[{key!r}] is joint, so no coefficient of it can have its own prior")
    if isinstance(prior, NormalAtMeans) and not (intercept and columns == [0]):
        raise ValueError(f"prior[{key!r}]: {prior!r} is a prior for the intercept alone")
    for j in parts:
        del free[j]
    if parts and all(part is prior for part in parts.values()):
        return [(list(parts), prior)]
    return [([j], part) for j, part in parts.items()]


def _with_one_horseshoe(entries: list[Entry], n_trials: float) -> list[Entry]:
    """Join the entries under the horseshoe, whose coefficients share its global scale."""
    horseshoes = {prior for _, prior in entries if isinstance(prior, Horseshoe)}
    if not horseshoes:
        return entries
    if len(horseshoes) > 1:
        raise ValueError("prior has Horseshoes with different arguments; a model takes one")
    columns = sorted(j for each, prior in entries if isinstance(prior, Horseshoe) for j in each)
    joined = columns, horseshoes.pop().with_global_scale(len(columns), n_trials)
    return [*(entry for entry in entries if not isinstance(entry[1], Horseshoe)), joined]


def _by_name(given: Any, known: Iterable[str], argument: str) -> Mapping[str, Any]:
    if isinstance(given, Priors):
        raise TypeError(f"{argument} takes a prior or a dict of priors, not a fit's whole prior_")
    if not isinstance(given, Mapping):
        return {} if given is None else {OTHERS: given}
    names = dict.fromkeys(known)
    named = {}
    for key, prior in given.items():
        name = key if key == OTHERS or key in names else _as_named(key, names, argument)
        if name in named:
            raise ValueError(f"{argument} names {name!r} twice, in two spellings")
        named[name] = prior
    return named


def _as_named(key: Any, names: Iterable[str], argument: str) -> str:
    """The model's name for what the formula spells otherwise, as I(x ** 2) for I(x^2)."""
    spelling = _spelling(str(key))
    alike = [name for name in names if _spelling(name) == spelling]
    if len(alike) != 1:
        nearest = get_close_matches(str(key), names, n=5, cutoff=0.0)
        raise ValueError(f"{argument} names {key!r}, which the model lacks; nearest: {nearest}")
    return alike[0]


def _spelling(name: str) -> list[str]:
    """A name without what a formula is free in: spaces, quotes, numerals and the factors' order."""
    text = _NUMERAL.sub(lambda numeral: repr(float(numeral[0])), name.replace("^", "**"))
    return sorted(re.sub(r"[\s`{}]", "", text).replace('"', "'").split(":"))


def _require(prior: Any, kind: type[Prior], argument: str) -> None:
    if not isinstance(prior, kind):
        raise TypeError(f"{argument} must be pglogit's {_EXAMPLES[kind]}; got {prior!r}")
