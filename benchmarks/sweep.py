"""Random models at the sampler's defaults, judged by their answers as well as their warnings.

The parameters are drawn from the priors that the fit is given, and the responses from the model.
Then the truth is one more draw from the posterior, so its rank among the fit's draws is uniform
(Talts and others 2018), whatever the model. A seed fixes its model, data and fit.
"""

import argparse
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from benchmarks.report import machine
from benchmarks.sweep_models import CATEGORIES, FAMILIES, REGIMES, Case, Regime, draw_case
from pglogit.mcmc import draw_prior
from pglogit.results.checks.predictive import log_likelihood, posterior_predictive
from pglogit.results.fit import Fit
from pglogit.results.posterior.names import named_variables

LEVEL = 1e-3
_PRIOR_DRAWS = 200
_MOST_COUNT = 1e7
_TAIL = 0.02  # of the ranks, at either end


class Outcome(NamedTuple):
    """What one seed gave."""

    seed: int
    case: Case
    ranks: dict[str, float]  # in (0, 1): of the log-likelihood, and one parameter of each kind
    faults: list[str]  # errors, and warnings about convergence or arithmetic
    seconds: float  # of processor time


def run(
    seed: int, regimes: Mapping[str, Regime] = REGIMES, weight: float = 1.0, **settings: Any
) -> Outcome:
    """Fit one model. A weight other than 1 makes the posterior wrong, as a control."""
    rng = np.random.default_rng(seed)
    while not (drawn := _with_truth(draw_case(rng, regimes), rng)):
        pass
    (case, truths, k), began = drawn, time.process_time()
    weights = {} if weight == 1.0 else {"sample_weight": np.full(len(case.data), weight)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            fit = _fit(case, random_state=seed, **weights, **settings)
        except Exception as error:
            return Outcome(seed, case, {}, [repr(error)], time.process_time() - began)
    seconds = time.process_time() - began
    serious = (w for w in caught if issubclass(w.category, ConvergenceWarning | RuntimeWarning))
    faults = [str(each.message).partition(". ")[0] for each in serious]
    return Outcome(seed, case, _ranks(fit, truths.parameters, k, rng), faults, seconds)


def _fit(case: Case, **settings: Any) -> Fit:
    function = FAMILIES[case.family].function
    options = {"n_jobs": 1, "progress": False, **case.options, **settings}
    return function(case.formula, case.data, **options)._fit


def _with_truth(case: Case, rng: np.random.Generator) -> tuple[Case, Fit, int] | None:
    """The case with simulated responses; some draws from its prior, and which of them is true.

    Data that no one would fit are passed over. As that looks at the data alone, ranks stay uniform.
    """
    response = FAMILIES[case.family].response
    with warnings.catch_warnings(action="ignore"):
        fit = _fit(case, chains=1, draws=1, warmup=0, random_state=0)
        drawn = draw_prior(fit.priors, fit.design.outline, fit.family, rng, _PRIOR_DRAWS)
        truths = replace(fit, parameters=drawn)
        (simulated,) = posterior_predictive(truths, 1, rng)["posterior_predictive"].values()
    # The default on a count's intercept looks at the responses, so it is held as it was here.
    if response == "count":
        others = {"*": case.options["prior"]} if "prior" in case.options else {}
        prior = others | {"Intercept": fit.priors["Intercept"]}
        case = replace(case, options={**case.options, "prior": prior})
    n_values = case.data.y.nunique() if response == CATEGORIES else 2
    for k, y in enumerate(simulated.values[0]):
        if np.unique(y).size >= n_values and y.max() < _MOST_COUNT:
            return replace(case, data=case.data.assign(y=y)), truths, k
    return None


def _ranks(fit: Fit, truths: Any, k: int, rng: np.random.Generator) -> dict[str, float]:
    """One of each kind, so that those of one kind are independent of each other."""
    by_kind = defaultdict(list)
    pairs = (named_variables(fit.design, each) for each in (fit.parameters, truths))
    for draws, true in zip(*pairs, strict=True):
        j = rng.integers(true.columns.shape[-1])
        by_kind[draws.name.split("_")[0]].append((draws.columns[..., j], true.columns[0, k, j]))
    # Draws from the prior would pass on the parameters alone, and fail on this.
    with np.errstate(all="ignore"):
        draws, true = (
            next(iter(log_likelihood(each, 1)["log_likelihood"].values())).values.sum(axis=-1)
            for each in (fit, replace(fit, parameters=truths))
        )
    by_kind["log-likelihood"].append((draws, true[0, k]))
    ranks = {}
    for kind, candidates in by_kind.items():
        draws, value = candidates[rng.integers(len(candidates))]
        below = np.sum(draws < value) + rng.random() * (1 + np.sum(draws == value))
        ranks[kind] = float(below / (draws.size + 1))
    return ranks


def uniformity(outcomes: Iterable[Outcome]) -> dict[str, tuple[int, float]]:
    """By kind: the number of ranks, and one p-value for their law and their share in the tails."""
    by_kind = defaultdict(list)
    for outcome in outcomes:
        for kind, rank in outcome.ranks.items():
            by_kind[kind].append(rank)
    found = {}
    for kind, ranks in by_kind.items():
        n_far = sum(not _TAIL < rank < 1 - _TAIL for rank in ranks)
        of_tails = stats.binom.sf(n_far - 1, len(ranks), 2 * _TAIL)
        found[kind] = len(ranks), min(2 * of_tails, 2 * stats.kstest(ranks, "uniform").pvalue, 1.0)
    return found


def least_p_value(outcomes: Iterable[Outcome]) -> float:
    """That of the worst kind, times the number of kinds."""
    values = [p for _, p in uniformity(outcomes).values()]
    return min(min(values) * len(values), 1.0)


def main() -> int:
    """Print the fits that warn or miss, then the verdict; fail if the ranks are not uniform."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, help="the number of models")
    parser.add_argument("--control", action="store_true", help="count each row 3 times: must fail")
    arguments, outcomes = parser.parse_args(), []
    print(machine())
    for seed in range(arguments.first, arguments.first + arguments.count):
        outcomes.append(each := run(seed, weight=3.0 if arguments.control else 1.0))
        far = [f"{kind} at {r:.4f}" for kind, r in each.ranks.items() if min(r, 1 - r) < LEVEL]
        if notes := each.faults + far:
            print(f"seed {seed}: {each.case}; {each.seconds:.1f} s; {'; '.join(notes)}", flush=True)
    seconds, clean = [each.seconds for each in outcomes], [o for o in outcomes if not o.faults]
    print(f"clean: {len(clean)} of {len(outcomes)} ({len(clean) / len(outcomes):.0%})")
    print(f"processor time: {sum(seconds):.0f} s in all, and {np.median(seconds):.2f} s typically")
    for kind, (count, p_value) in uniformity(outcomes).items():
        print(f"{kind:16}{count:6} ranks, p = {p_value:.3f}")
    # Fits that warn are judged too: leaving them out would choose by the draws.
    print(f"all kinds: p = {(p_value := least_p_value(outcomes)):.3g}")
    return int(p_value < LEVEL)


if __name__ == "__main__":
    sys.exit(main())
