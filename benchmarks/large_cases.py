"""Problems on which we are compared with point estimates. Priors are our defaults.

Most are of the size at which analysts settle for one. The small ones are mixed models of the kind
that R's packages and textbooks fit to these data.
"""

import re
from dataclasses import dataclass
from functools import partial

import pandas as pd
from sklearn.datasets import load_digits

from benchmarks.frames import (
    Loader,
    correlated,
    from_r,
    numbered_frame,
    numbered_model,
)

GLMMTMB, BOTH, STATSMODELS = ("glmmTMB",), ("glmmTMB", "gpboost"), ("statsmodels",)


@dataclass(frozen=True)
class LargeCase:
    family: str
    formula: str  # which R reads alike
    frame: Loader
    peers: tuple[str, ...] = ()
    link: str | None = None
    given_kind: str = ""

    @property
    def kind(self) -> str:
        return self.given_kind or ("groups" if "|" in self.formula else "no_groups")

    @property
    def fixed_part(self) -> str:
        return re.sub(r" \+ \([^()]*\|[^()]*\)", "", self.formula)

    @property
    def intercept_factors(self) -> list[str]:
        return re.findall(r"\(1 \| (\w+)\)", self.formula)


def _star() -> pd.DataFrame:
    pupils = from_r("mlmRev::star", "math", "sx", "ses")()
    median_of_grade = pupils["gr"].map(pupils.groupby("gr")["math"].median())
    return pupils.assign(top=(pupils["math"] > median_of_grade).astype(int))


def _survey() -> pd.DataFrame:
    voters = from_r("stevedata::TV16", "votetrump", "famincr")()
    return voters.assign(ages=voters["age"] // 15)


def _party() -> pd.DataFrame:
    return from_r("stevedata::TV16", "pid7na", "ideo", "famincr")().astype({"pid7na": int})


def _fertility() -> pd.DataFrame:
    mothers = from_r("AER::Fertility")()
    return mothers.assign(morekids=(mothers["morekids"] == "yes").astype(int))  # for statsmodels


def _digits() -> pd.DataFrame:
    images = load_digits()
    return numbered_frame(images.data[:, images.data.any(axis=0)], images.target)


LARGE_CASES = {
    "guimmun": LargeCase(
        "logit",
        "immun ~ kid2p + mom25p + C(ord) + ethn + momEd + husEd + momWork + rural + pcInd81"
        " + (1 | comm/mom)",
        from_r("mlmRev::guImmun"),
        GLMMTMB,
    ),
    "maximal": LargeCase(
        "logit",
        "r2 ~ Anger + Gender + btype + situ + mode"
        " + (1 + btype + situ + mode | id) + (1 + Gender | item)",
        from_r("lme4::VerbAgg"),
        GLMMTMB,
    ),
    "doctors": LargeCase(
        "negbin",
        "docvis ~ age + female + outwork + hhninc + educ + (1 | id)",
        from_r("COUNT::rwm5yr"),
        GLMMTMB,
    ),
    "murders": LargeCase(
        "negbin",
        "murders ~ percblack + percmale + log(density) + log(rpcpersinc) + offset(log(popul))"
        " + (1 | statefips/countyid) + (1 | year)",
        from_r("wooldridge::countymurders", "rpcpersinc"),
        GLMMTMB,
    ),
    "survey": LargeCase(
        "logit",
        "votetrump ~ female + collegeed + (1 | state) + (1 | racef) + (1 | ages) + (1 | famincr)"
        " + (1 | state:racef) + (1 | racef:collegeed) + (1 | ages:famincr)",
        _survey,
        GLMMTMB,
    ),
    "star": LargeCase(
        "logit", "top ~ gr + cltype + sx + ses + (1 | id) + (1 | tch) + (1 | sch)", _star, BOTH
    ),
    "insteval": LargeCase(
        "logit",
        "I(y > 3) ~ service + C(studage) + C(lectage) + (1 | s) + (1 | d) + (1 | dept)",
        from_r("lme4::InstEval"),
        BOTH,
    ),
    "movielens": LargeCase(
        "logit",
        "I(rating >= 4) ~ scale(year) + (1 | userId) + (1 | movieId)",
        from_r("dslabs::movielens", "year"),
        BOTH,
    ),
    "fertility": LargeCase(
        "logit",
        "morekids ~ gender1 * gender2 + age + afam + hispanic + other + work",
        _fertility,
        STATSMODELS,
    ),
    "million": LargeCase(
        "logit", numbered_model(20), partial(correlated, 10**6, 20, -1.0), STATSMODELS
    ),
    "million_probit": LargeCase(
        "logit", numbered_model(20), partial(correlated, 10**6, 20, -1.0), STATSMODELS, "probit"
    ),
    "ten_million": LargeCase(
        "logit", numbered_model(20), partial(correlated, 10**7, 20, -1.0), STATSMODELS
    ),
    "party": LargeCase(
        "multinomial",
        "pid7na ~ age + female + collegeed + racef + famincr + ideo",
        _party,
        STATSMODELS,
    ),
    "votes": LargeCase(
        "negbin",
        "votes ~ scale(year) + log(length) + rating + Action + Comedy + Drama",
        from_r("ggplot2movies::movies"),
    ),
    "lending": LargeCase("logit", "Class ~ .", from_r("modeldata::lending_club")),
}

_WITHOUT_PEERS = {
    "covid": (
        "multinomial",
        "result ~ gender + pan_day + age + demo_group + patient_class + (1 | clinic_name)",
        from_r("medicaldata::covid_testing", "patient_class"),
    ),
    "chemistry": (
        "ordinal",
        "score ~ gcsecnt + (1 | school) + (1 | lea)",
        from_r("mlmRev::Chem97"),
    ),
    "digits": ("multinomial", "y ~ .", _digits),
}
LARGE_CASES |= {name: LargeCase(*own, given_kind="hard") for name, own in _WITHOUT_PEERS.items()}

_PUBLISHED = {
    "lme4::cbpp": ("logit", "cbind(incidence, size - incidence) ~ C(period) + (1 | herd)"),
    "lme4::VerbAgg": ("logit", "r2 ~ Anger + Gender + btype + situ + (1 | id) + (1 | item)"),
    "lme4::grouseticks": (
        "poisson",
        "TICKS ~ C(YEAR) + cHEIGHT + (1 | BROOD) + (1 | INDEX) + (1 | LOCATION)",
    ),
    "lme4::Arabidopsis": (
        "negbin",
        "total.fruits ~ C(nutrient) * amd + C(rack) + status + (1 | popu) + (1 | gen)",
    ),
    "mlmRev::Contraception": ("logit", "use ~ age + urban + livch + (1 | district)"),
    "mlmRev::Mmmec": ("poisson", "deaths ~ uvb + offset(log(expected)) + (1 | region)"),
    "geepack::ohio": ("logit", "resp ~ age * smoke + (1 | id)"),
    "HSAUR::respiratory": ("logit", "status ~ treatment + sex + age + month + (1 | subject)"),
    "MASS::bacteria": ("logit", "y ~ trt + week + (1 | ID)"),
    "MASS::epil": ("poisson", "y ~ lbase * trt + lage + V4 + (1 | subject)"),
}
LARGE_CASES |= {
    path.partition("::")[2]: LargeCase(*model, from_r(path), GLMMTMB, given_kind="published")
    for path, model in _PUBLISHED.items()
}
