"""The problems on which we are compared with NUTS.

Priors are fixed so that every sampler has the same target. Coefficients, the intercept too, and
cutpoints are Normal(0, prior_sd); another part's coefficients are Normal(0, 2.5); r without a
formula is Gamma(2, rate 0.1); group scales are HalfNormal(1). A structure's rho keeps its default.
"""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from benchmarks import frames
from benchmarks.frames import Loader, from_folder, from_glmmtmb, from_r, numbered_model

DISPERSION_SHAPE, DISPERSION_RATE, GROUP_SCALE = 2.0, 0.1, 1.0
SLAB_SCALE, SLAB_DF = 2.0, 4.0
PART_PRIOR_SD = 2.5


def _group_terms(groups: tuple[str, ...]) -> str:
    return "".join(f" + (1 | {group})" for group in groups)


@dataclass(frozen=True)
class Part:
    option: Literal["zero_inflation", "hurdle", "dispersion"]
    terms: str
    groups: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return "dispersion" if self.option == "dispersion" else "zero"

    @property
    def formula(self) -> str:
        return f"~ {self.terms}{_group_terms(self.groups)}"


@dataclass(frozen=True)
class Case:
    family: str
    model: str  # the formula without its offset and group terms
    frame: Loader
    prior_sd: float = 10.0
    trials: str | None = None
    exposure: str | None = None
    groups: tuple[str, ...] = ()
    signals: int = 0  # if any, so many leading slopes are not zero, and all get a horseshoe
    order: tuple[str, ...] | None = None  # of an ordinal response that is text
    link: str = "logit"
    variance: str = "quadratic"
    dispersion: Part | None = None
    zero: Part | None = None
    structure: str | None = None  # of the only factor; for "a:b", over b within each level of a
    relations: Loader | None = None  # its neighbours, its matrix or its coordinates

    @property
    def formula(self) -> str:
        offset = f" + offset(log({self.exposure}))" if self.exposure else ""
        return self.model + offset + _group_terms(self.groups)

    @property
    def kind(self) -> str:
        if self.structure:
            is_field = self.structure in ("RandomWalk", "ICAR", "Matern") or ":" in self.groups[0]
            return "fields" if is_field else "structures"
        if self.link != "logit" or self.variance != "quadratic" or self.dispersion:
            return "links"
        grouped_choice = self.family == "multinomial" and self.groups
        if self.family in ("ordinal", "poisson") or self.zero or grouped_choice:
            return "families"
        return "horseshoe" if self.signals else "groups" if self.groups else "plain"


_VISITS = partial(
    Case,
    "negbin",
    "visits ~ health + chronic + gender + school + insurance",
    from_r("AER::NMES1988"),
)
_NO_VISIT = "chronic + insurance + school + gender"
_SALAMANDERS = partial(
    Case, model="count ~ spp + mined", frame=from_glmmtmb("Salamanders"), groups=("site",)
)
_WINE = partial(Case, "ordinal", "rating ~ temp + contact", from_r("ordinal::wine"))
_COUNTIES = partial(Case, frame=from_folder("sids"), exposure="births", groups=("county",))

CASES = {
    "pima": Case("logit", "type ~ npreg + glu + bp + skin + bmi + ped + age", frames.pima),
    "wells": Case(
        "logit", "switch ~ arsenic + distance + education + association", from_r("carData::Wells")
    ),
    "default": Case("logit", "default ~ student + balance + income", from_r("ISLR::Default")),
    "caravan": Case("logit", numbered_model(85), frames.caravan, prior_sd=1.0),
    "menarche": Case("logit", "Menarche ~ Age", from_r("MASS::menarche"), trials="Total"),
    "rare": Case("logit", numbered_model(4), partial(frames.correlated, 50_000, 4, -7.5)),
    "tall": Case("logit", numbered_model(20), partial(frames.correlated, 100_000, 20, -1.0)),
    "quine": Case("negbin", "Days ~ Eth + Sex + Age + Lrn", from_r("MASS::quine")),
    "nmes": Case(
        "negbin",
        "visits ~ health + chronic + gender + school + insurance + hospital",
        from_r("AER::NMES1988"),
    ),
    "seatbelts": Case(
        "negbin", "drivers ~ law + PetrolPrice", from_r("datasets::Seatbelts"), exposure="kms"
    ),
    "beps": Case(
        "multinomial",
        "vote ~ age + Blair + Hague + Kennedy + Europe + gender",
        from_r("carData::BEPS"),
    ),
    "glass": Case(
        "multinomial",
        "type ~ scale(RI) + scale(Na) + scale(Mg) + scale(Al) + scale(Ba)",
        from_r("MASS::fgl"),
        prior_sd=2.5,
    ),
    "cbpp": Case(
        "logit", "incidence ~ C(period)", from_r("lme4::cbpp"), trials="size", groups=("herd",)
    ),
    "verbagg": Case(
        "logit",
        "r2 ~ Anger + Gender + btype + situ",
        from_r("lme4::VerbAgg"),
        groups=("id", "item"),
    ),
    "grouseticks": Case(
        "negbin",
        "TICKS ~ C(YEAR) + scale(HEIGHT)",
        from_r("lme4::grouseticks"),
        groups=("BROOD", "LOCATION"),
    ),
    "horseshoe": Case("logit", numbered_model(2000), frames.five_signals, prior_sd=5.0, signals=5),
    "wine": Case("ordinal", "rating ~ temp + contact", from_r("ordinal::wine"), groups=("judge",)),
    "wvs": Case(
        "ordinal",
        "poverty ~ religion + degree + country + age + gender",
        from_r("carData::WVS"),
        order=("Too Little", "About Right", "Too Much"),
    ),
    "soup": Case(
        "ordinal", "SURENESS ~ PROD + C(DAY) + SOUPTYPE", from_r("ordinal::soup"), groups=("RESP",)
    ),
    "vocab": Case(
        "ordinal", "vocabulary ~ scale(year) + sex + scale(education)", from_r("carData::Vocab")
    ),
    "drivers": Case(
        "poisson", "drivers ~ law + PetrolPrice", from_r("datasets::Seatbelts"), exposure="kms"
    ),
    "ticks": Case(
        "poisson",
        "TICKS ~ C(YEAR) + scale(HEIGHT)",
        from_r("lme4::grouseticks"),
        groups=("BROOD", "LOCATION", "INDEX"),
    ),
    "visits_zi": _VISITS(zero=Part("zero_inflation", _NO_VISIT)),
    "visits_hurdle": _VISITS(zero=Part("hurdle", _NO_VISIT)),
    "salamanders": _SALAMANDERS("negbin", zero=Part("zero_inflation", "spp + mined")),
    "salamanders_hurdle": _SALAMANDERS("poisson", zero=Part("hurdle", "spp + mined", ("site",))),
    "owls": Case(
        "poisson",
        "SiblingNegotiation ~ FoodTreatment * SexParent + scale(ArrivalTime)",
        from_glmmtmb("Owls"),
        exposure="BroodSize",
        groups=("Nest",),
        zero=Part("zero_inflation", "1"),
    ),
    "homeless": Case("multinomial", "y ~ C(time) + sec", frames.homeless, groups=("id",)),
    "swiss": Case(
        "logit",
        "participation ~ income + age + I(age ** 2) + education + youngkids + oldkids + foreign",
        from_r("AER::SwissLabor"),
        link="probit",
    ),
    "rossi": Case(
        "logit", "arrest ~ fin + age + prio + log(time)", frames.weeks_free, link="cloglog"
    ),
    "aggression": Case(
        "logit",
        "r2 ~ Gender + btype + situ",
        from_r("lme4::VerbAgg"),
        groups=("id", "item"),
        link="probit",
    ),
    "wine_probit": _WINE(groups=("judge",), link="probit"),
    "wine_cloglog": _WINE(link="cloglog"),
    "owls_linear": Case(
        "negbin",
        "SiblingNegotiation ~ FoodTreatment * SexParent",
        from_glmmtmb("Owls"),
        exposure="BroodSize",
        groups=("Nest",),
        variance="linear",
        zero=Part("zero_inflation", "1"),
    ),
    "mines": _SALAMANDERS("negbin", dispersion=Part("dispersion", "mined")),
    "admissions": Case(
        "logit",
        "Admitted ~ Gender",
        frames.admissions,
        trials="n",
        dispersion=Part("dispersion", "1"),
    ),
    "herds": Case(
        "logit",
        "incidence ~ C(period)",
        from_r("lme4::cbpp"),
        trials="size",
        groups=("herd",),
        dispersion=Part("dispersion", "1"),
    ),
    "soup_scale": Case(
        "ordinal",
        "SURENESS ~ PROD",
        from_r("ordinal::soup"),
        groups=("RESP",),
        link="probit",
        dispersion=Part("dispersion", "PROD"),
    ),
    "items": Case(
        "ordinal",
        "resp ~ Gender",
        frames.some_respondents,
        order=("no", "perhaps", "yes"),
        groups=("id", "item"),
        dispersion=Part("dispersion", "1", ("item",)),
    ),
    "sids": _COUNTIES(
        "poisson",
        "deaths ~ I(nonwhite_births / births)",
        structure="BYM2",
        relations=from_folder("sids_neighbours"),
    ),
    "nyc": Case(
        "poisson",
        "accidents ~ 1",
        from_folder("nyc"),
        exposure="population",
        groups=("tract",),
        structure="BYM2",
        relations=from_folder("nyc_neighbours"),
    ),
    "nearby": _COUNTIES(
        "negbin", "deaths ~ 1", structure="KnownCovariance", relations=frames.county_covariance
    ),
    "discoveries": Case(
        "poisson", "value ~ 1", from_r("datasets::discoveries"), groups=("time",), structure="AR1"
    ),
    "explosions": Case(
        "poisson", "disasters ~ 1", frames.explosions, groups=("year",), structure="RandomWalk"
    ),
    "sids_icar": _COUNTIES(
        "poisson", "deaths ~ 1", structure="ICAR", relations=from_folder("sids_neighbours")
    ),
    "seizures": Case(
        "poisson",
        "y ~ lbase + trt",
        from_r("MASS::epil"),
        groups=("subject:period",),
        structure="AR1",
    ),
    "sids_matern": _COUNTIES(
        "poisson", "deaths ~ 1", structure="Matern", relations=frames.county_places
    ),
}
