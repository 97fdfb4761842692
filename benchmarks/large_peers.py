"""Fit a large case by each tool. Each function is meant for a new process, and loads its own rows.

pglogit is imported late, since it may have to come from another checkout.
"""

import io
import re
import sys
import warnings
from contextlib import redirect_stdout
from functools import partial
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from joblib import cpu_count

from benchmarks.efficiency import Draws, scalar_draws
from benchmarks.frames import run_r
from benchmarks.large_cases import LARGE_CASES
from benchmarks.processes import LONG_SECONDS, warm
from benchmarks.report import Record

Name = tuple[str, ...]
Estimates = dict[Name, float]


def by_pglogit(name: str, checkout: Path, draws: int) -> tuple[Record, Draws]:
    """The whole pg_* call, its checks of convergence included."""
    sys.path.insert(0, str(checkout))
    import pglogit

    if not Path(pglogit.__file__).is_relative_to(checkout):
        raise ImportError(f"pglogit came from {pglogit.__file__}, and not from {checkout}")
    case = LARGE_CASES[name]
    function, frame = getattr(pglogit, f"pg_{case.family}"), case.frame()
    function = partial(function, link=case.link) if case.link else function
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit, seconds, megabytes = warm(
            lambda: function(case.formula, frame, draws=draws, random_state=1, progress=False)
        )
    said = [each for each in caught if issubclass(each.category, UserWarning)]
    return {
        "rows": len(frame),
        "draws": draws,
        "seconds": seconds,
        "megabytes": megabytes,
        "warnings": sorted({f"{each.category.__name__}: {each.message}" for each in said}),
    }, scalar_draws(fit.idata_.posterior)


def by_glmmtmb(name: str) -> tuple[Record, Estimates]:
    """The glmmTMB call alone, which includes standard errors."""
    case, script = LARGE_CASES[name], str(Path(__file__).with_name("glmmtmb.R"))
    with TemporaryDirectory() as folder:
        case.frame().to_csv(file := f"{folder}/rows.csv", index=False)
        printed = run_r(script, file, case.formula, case.family, str(LONG_SECONDS))
    table = pd.read_csv(io.StringIO(printed))
    found = {variable: dict(rows.to_numpy()[:, 1:]) for variable, rows in table.groupby("variable")}
    about = found.pop("about")
    about["version"] = run_r("-e", 'cat(format(packageVersion("glmmTMB")))')
    return about, {
        (variable, label) if variable == "beta" or len(values) > 1 else (variable,): value
        for variable, values in found.items()
        for label, value in values.items()
    }


def by_gpboost(name: str) -> tuple[Record, Estimates]:
    """Its model and fit at the defaults, from a ready matrix and without standard errors."""
    import gpboost

    case = LARGE_CASES[name]
    frame, factors = case.frame(), case.intercept_factors
    y, x = formulaic.model_matrix(case.fixed_part, frame)
    arrays = y.to_numpy(float)[:, -1], x.to_numpy(float)

    def fit() -> Any:
        model = gpboost.GPModel(likelihood="bernoulli_logit", group_data=frame[factors].to_numpy())
        model.fit(*arrays)
        return model

    with redirect_stdout(sys.stderr):  # keeps its messages out of the table
        model, seconds, megabytes = warm(fit)
    names = [("beta", column) for column in x.columns] + [(f"sd_{each}",) for each in factors]
    values = [*np.ravel(model.get_coef()), *np.sqrt(np.ravel(model.get_cov_pars()))]
    return _about("gpboost", seconds, megabytes), dict(zip(names, values, strict=True))


def by_statsmodels(name: str) -> tuple[Record, Estimates]:
    """From the formula to the standard errors."""
    import statsmodels.formula.api as smf

    case = LARGE_CASES[name]
    models = {"logit": smf.logit, "probit": smf.probit, "multinomial": smf.mnlogit}
    frame, model = case.frame(), models[case.link or case.family]

    def fit() -> tuple[Any, Any, bool]:
        result = model(case.formula, frame).fit(disp=False)
        return result.params, result.bse, result.mle_retvals["converged"]

    (beta, _, converged), seconds, megabytes = warm(fit)
    about = _about("statsmodels", seconds, megabytes) | {"converged": bool(converged)}
    if case.family == "logit":
        return about, {("beta", label): value for label, value in beta.items()}
    beta.columns = np.unique(frame[case.formula.split(" ~ ")[0]])[1:].astype(str)
    return about, {("beta", *labels): value for labels, value in beta.unstack().items()}


PEERS = {"glmmTMB": by_glmmtmb, "gpboost": by_gpboost, "statsmodels": by_statsmodels}


def _about(package: str, seconds: float, megabytes: float) -> Record:
    """These packages take every core by default."""
    figures = {"seconds": seconds, "megabytes": megabytes}
    return figures | {"threads": cpu_count(), "version": version(package)}


def misses(draws: Draws, estimates: Estimates) -> list[Record]:
    """Set each estimate beside the posterior, with their distance in posterior sds."""
    ours = {_spelling(name): name for name in draws}
    found = []
    for theirs, estimate in estimates.items():
        name = ours[_spelling(theirs)]
        mean, sd = float(draws[name].mean()), float(draws[name].std())
        figures = {"estimate": float(estimate), "mean": mean, "sd": sd}
        found.append({"name": name, **figures, "miss": float(estimate - mean) / sd})
    return found


def _spelling(name: Name) -> Name:
    """R writes sex[T.male] as sexmale, Intercept in brackets, and the factor a/b as b:a."""
    variable, *labels = name
    factors = sorted(variable.removeprefix("sd_").split(":"))
    return *factors, *(re.sub(r"\[T\.|[][()]", "", label) for label in labels)
