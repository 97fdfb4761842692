"""From the priors that a user names to a prior for every parameter."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

from pglogit.priors.defaults.coefficients import DataScales, Entry, default_entries
from pglogit.priors.defaults.group_terms import ON_UNIT_SCALE, Centring, default_scales
from pglogit.priors.distributions.horseshoe import Horseshoe
from pglogit.priors.distributions.laplace import Laplace
from pglogit.priors.distributions.lkj import LKJ
from pglogit.priors.distributions.normal import MultivariateNormal, Normal, NormalAtMeans
from pglogit.priors.distributions.positive import (
    HalfStudentT,
    HalfStudentTAtMeans,
    HalfStudentTOnInverseRoot,
    PositivePrior,
)
from pglogit.priors.distributions.prior import CoefficientPrior, Prior
from pglogit.priors.distributions.student_t import StudentT
from pglogit.priors.outline import GroupShape, Outline
from pglogit.priors.resolved import Priors

OTHERS = "*"
_NUMERAL = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?(?![\w.])")
_EXAMPLES = {
    CoefficientPrior: "Normal, MultivariateNormal, StudentT, Laplace or Horseshoe",
    PositivePrior: "Gamma, HalfNormal or HalfStudentT",
}


@dataclass(frozen=True)
class PriorChoice:
    """The prior arguments of the public API, as given."""

    prior: CoefficientPrior | Mapping[str, Any] | None = None
    dispersion_prior: PositivePrior | None = None
    group_prior: PositivePrior | Mapping[str, PositivePrior] | None = None
    smooth_prior: PositivePrior | Mapping[str, PositivePrior] | None = None
    cutpoint_prior: CoefficientPrior | None = None
    more: Mapping[str, Any] = field(default_factory=dict)  # as `prior`, by another design's name

    def resolve(
        self,
        outline: Outline,
        auxiliary: str | None,
        n_cutpoints: int,
        data: Sequence[DataScales],
    ) -> Priors:
        """Match the given priors to the parameters, and fill in the defaults.

        `auxiliary` names the family's parameters, and `data` has an entry for each design.
        """
        designs = outline.designs
        groups = [group.name for design in designs for group in design.groups if not group.smooth]
        smooths = [key for each in designs for keys in _smooth_keys(each) for key in keys]
        if self.dispersion_prior is not None and auxiliary is None:
            raise ValueError("dispersion_prior is given, but r is fixed; drop one of the two")
        if self.group_prior is not None and not groups:
            raise ValueError("group_prior is given, but the formula has no term such as (1 | g)")
        if self.smooth_prior is not None and not smooths:
            raise ValueError("smooth_prior is given, but the formula has no term such as s(x)")
        by_group = _by_name(self.group_prior, groups, "group_prior")
        by_smooth = _by_name(self.smooth_prior, smooths, "smooth_prior")

        def of_design(design: Outline, own: DataScales) -> Priors:
            given = self.more.get(design.name) if design.name else self.prior
            in_units = [terms._replace(sds=own.unit * terms.sds) for terms in own.groups]
            scales = {
                group.name: _scales(group, by_group.get(group.name, by_group.get(OTHERS)), terms)
                for group, terms in zip(design.groups, in_units, strict=True)
                if not group.smooth
            }
            return Priors(
                _coefficients(given, design, own, n_cutpoints > 0 and not design.name),
                {},
                scales,
                {group.name: LKJ() for group in design.groups if group.pairs},
                {keys[0]: _smooth(by_smooth, keys, own.unit) for keys in _smooth_keys(design)},
                rhos={group.name: group.rho_prior for group in design.groups if group.rho_prior},
            )

        first, *others = map(of_design, designs, data)
        of_family = (
            self._cutpoints(n_cutpoints, outline, data[0]) if n_cutpoints else self._dispersion()
        )
        more = {design.name: priors for design, priors in zip(outline.more, others, strict=True)}
        return replace(first, auxiliary={auxiliary: of_family} if auxiliary else {}, more=more)

    def _dispersion(self) -> Prior:
        if self.dispersion_prior is None:
            return HalfStudentTOnInverseRoot()
        _require(self.dispersion_prior, PositivePrior, "dispersion_prior")
        return self.dispersion_prior

    def _cutpoints(self, count: int, outline: Outline, data: DataScales) -> Prior:
        """By default each has the prior of an intercept, of the other sign."""
        if (prior := self.cutpoint_prior) is None:
            ((_, of_intercept),) = default_entries([0], outline, data)
            return replace(of_intercept, mean=0.0 - data.intercept)  # type: ignore[call-arg]
        if type(prior) not in (Normal, StudentT, Laplace):
            raise TypeError(
                f"cutpoint_prior must be pglogit's Normal, StudentT or Laplace; got {prior!r}"
            )
        if any(isinstance(value, tuple) and len(value) != count for value in vars(prior).values()):
            raise ValueError(
                f"cutpoint_prior={prior!r} needs one value, or one for each of {count} cutpoints"
            )
        return prior


def _smooth_keys(outline: Outline) -> list[list[str]]:
    """Each scale's own name, then its curve's and its term's, which stand for all their scales."""
    terms = {j: term for term, columns in outline.terms.items() for j in columns}
    of_term = {smooth.name: terms.get(smooth.columns[0], smooth.name) for smooth in outline.smooths}
    return [
        [scale, smooth.name, of_term.get(smooth.name, smooth.name)]
        for smooth in outline.all_smooths
        for scale in smooth.scales
    ]


def _smooth(named: Mapping[str, Any], keys: Sequence[str], unit: float) -> PositivePrior:
    prior = next((named[key] for key in (*keys, OTHERS) if key in named), None)
    if prior is None:
        return replace(ON_UNIT_SCALE, scale=unit * ON_UNIT_SCALE.scale)
    _require(prior, PositivePrior, "smooth_prior")
    return prior


def _scales(group: GroupShape, prior: Any, centring: Centring) -> dict[str, PositivePrior]:
    if prior is None:
        return default_scales(group, centring)
    _require(prior, PositivePrior, "group_prior")
    if isinstance(prior, HalfStudentTAtMeans):  # from another fit's prior_, whose means are its own
        prior = HalfStudentT(prior.df, prior.scale)
    return dict.fromkeys(group.terms, prior)


def _coefficients(
    given: Any, outline: Outline, data: DataScales, has_cutpoints: bool
) -> tuple[tuple[tuple[str, ...], CoefficientPrior], ...]:
    names = outline.coefficients
    argument = f"{outline.name}_prior" if outline.name else "prior"
    free = dict.fromkeys(outline.unpenalised[has_cutpoints:])  # cutpoints replace the intercept
    position = {names[j]: j for j in free}
    terms = {term: [j for j in columns if j in free] for term, columns in outline.terms.items()}
    known = [term for term, columns in terms.items() if columns or not outline.terms[term]]
    named = _by_name(given, [*known, *position], argument)
    # The most specific key goes first: coefficients, then terms, then all the others.
    keys = sorted(named, key=lambda key: (key not in position, key == OTHERS))
    entries: list[Entry] = []
    for key in keys:
        prior = named[key]
        _require(prior, CoefficientPrior, argument if key == OTHERS else f"{argument}[{key!r}]")
        if key == OTHERS:
            first = int(outline.has_intercept and not prior.covers_intercept)
            columns = [j for j in free if j >= first]
        else:
            columns = [position[key]] if key in position else terms[key]
        entries += _claim(columns, prior, free, key, outline.has_intercept)
    entries += default_entries(list(free), outline, data, entries)
    n_trials = data.n_trials / data.unit**2  # of a logit model that would tell as much
    entries = sorted(_with_one_horseshoe(entries, n_trials), key=lambda entry: entry[0][0])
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
    wanted = spelling(str(key))
    alike = [name for name in names if spelling(name) == wanted]
    if len(alike) != 1:
        nearest = get_close_matches(str(key), names, n=5, cutoff=0.0)
        raise ValueError(f"{argument} names {key!r}, which the model lacks; nearest: {nearest}")
    return alike[0]


def spelling(name: str) -> list[str]:
    """A name without what a formula is free in: spaces, quotes, numerals and the factors' order."""
    text = _NUMERAL.sub(lambda numeral: repr(float(numeral[0])), name.replace("^", "**"))
    return sorted(re.sub(r"[\s`{}]", "", text).replace('"', "'").split(":"))


def _require(prior: Any, kind: type[Prior], argument: str) -> None:
    if not isinstance(prior, kind):
        raise TypeError(f"{argument} must be pglogit's {_EXAMPLES[kind]}; got {prior!r}")
