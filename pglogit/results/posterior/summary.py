"""The table of a posterior."""

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.results.fit import Fit
from pglogit.results.posterior.diagnostics import diagnose
from pglogit.results.posterior.names import named_variables

_PARAMETERS_AT_ONCE = 256


def tail_probabilities(prob: float) -> list[float]:
    """The quantiles that bound a central interval."""
    if not (isinstance(prob, float | np.floating) and 0 < prob < 1):
        raise ValueError(f"prob must lie between 0 and 1, such as 0.95; got {prob!r}")
    return [(1 - prob) / 2, (1 + prob) / 2]


def describe(draws: Floats, prob: float) -> dict[str, Floats]:
    """The mean, standard deviation, median and central interval along the first axis."""
    lower, upper, median = np.quantile(draws, [*tail_probabilities(prob), 0.5], axis=0)
    sd = draws.std(axis=0, ddof=min(1, len(draws) - 1))
    return {"mean": draws.mean(axis=0), "sd": sd, "median": median, "lower": lower, "upper": upper}


def summary_table(
    fit: Fit, prob: float, exponentiate: bool, group_effects: bool, smooths: bool = True
) -> pd.DataFrame:
    """One row for each scalar parameter, but for smooths' weights, which mean nothing alone."""
    parts, labels = [], []
    for each in named_variables(fit.design, fit.parameters):
        if each.is_group_effect and not group_effects:
            continue
        if each.of_smooths == "weights" or (each.of_smooths and not smooths):
            continue
        as_ratio = exponentiate and (each.coefficients_of is not None or each.is_group_effect)
        columns, names = each.columns, each.labels
        for start in range(0, columns.shape[2], _PARAMETERS_AT_ONCE):
            parts.append(_rows(columns[:, :, start : start + _PARAMETERS_AT_ONCE], prob, as_ratio))
        labels.append(names)
    others = {name for names in labels[1:] for name in names}
    labels[0] = [f"beta[{name}]" if name in others else name for name in labels[0]]
    table = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
    return pd.DataFrame(table, index=[name for names in labels for name in names])


def _rows(draws: Floats, prob: float, as_ratio: bool) -> dict[str, Floats]:
    found = diagnose(draws)
    with np.errstate(over="ignore", invalid="ignore"):  # a ratio can exceed the largest float
        shown = np.exp(draws) if as_ratio else draws
        ess_mean = diagnose(shown).ess_mean if as_ratio else found.ess_mean
        table = describe(shown.reshape(-1, draws.shape[2]), prob)
    return {
        **table,
        "mcse": table["sd"] / np.sqrt(ess_mean),
        "ess_bulk": found.ess_bulk,
        "ess_tail": found.ess_tail,
        "r_hat": found.r_hat,
    }
